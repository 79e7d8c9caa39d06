package newton

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/anderson"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// roomOf gives the history at least three fifths of a control's rows. In a small flock single
// encounters make the cost rough, and it takes more iterations to learn that.
func roomOf(size method.Size) anderson.Room {
	depth := 5
	if size.Particles <= smallFlock {
		depth = anderson.MaxDepth
	}
	return anderson.NewRoom(size, depth, size.Rows()*3/5)
}

// accelerate shifts the model's minimum, and mixes it with as much history as there is room for.
func (s *solver) accelerate(p *proposal, solved method.Tally, shifts []shift) (err error) {
	record := recordStep{Shifts: shifts, Unit: anderson.Unit(&s.goal), Depth: s.fitHistory(solved.Maxima[maxSlots:], len(shifts))}
	if s.goal.HasRate && shifts != nil { // the steps are scaled before they are recorded
		record.Shifts = nil
		if _, err := s.space.Apply(addShifts{shifts}); err != nil {
			return err
		}
	}
	record.Scale, err = s.keepLimits(solved, p.tau)
	if err != nil {
		return err
	}
	tally, err := s.space.Apply(record)
	if err != nil {
		return err
	}
	if record.Depth >= 0 {
		p.gram = s.With(tally, sumProducts)
	}
	coefficients := s.Mixture(p.gram, s.Sigma, record.Unit)
	if coefficients != nil {
		tally, err = s.space.Apply(mixSteps{coefficients})
	}
	p.scale = 1
	if err == nil && (coefficients != nil || record.Shifts != nil) {
		p.scale, err = s.keepLimits(tally, p.tau)
	}
	return err
}

// fitHistory takes the most slots that any block needs at each depth. A shift may add a row to the step and to the move.
func (s *solver) fitHistory(slots []float64, shifts int) (depth int) {
	needed := make([]float64, len(slots))
	for depth := range needed {
		needed[depth] = min(slots[depth]+float64(2*shifts), float64(2*(depth+1)*s.goal.Rows()))
	}
	return s.Fit(roomOf(s.goal.Size), needed)
}

// record stages the step f at age 0.
func (p *passes) record(m recordStep) (method.Tally, error) {
	if err := p.checkShifts(m.Shifts); err != nil {
		return method.Tally{}, err
	}
	if err := p.history.Stage(m.Depth, m.Unit); err != nil {
		return method.Tally{}, err
	}
	return p.each(sums, maxima, func(t *thread, block int) {
		p.shift(block, m.Shifts)
		p.scale(block, m.Scale)
		p.history.Trim(block)
		var products anderson.Sums
		p.eachMoved(block, func(row int, w, u []float64) { p.history.SetStep(block, row, w, u, &products) })
		products.AddTo(t.tally, sumProducts)
		if m.Shifts != nil {
			p.spend(t, block)
		}
	}), nil
}

// remember adds the move of u to the staged step.
func (p *passes) remember(block int) {
	p.eachMoved(block, func(row int, w, u []float64) { p.history.SetMove(block, row, w, u) })
}

// eachMoved visits the rows in which the trial or the iterate is not zero, if a step is staged.
func (p *passes) eachMoved(block int, visit func(row int, w, u []float64)) {
	for row := 0; row < p.now.rows && p.history.IsStaged(); row++ {
		if p.now.facts(block)[row].live || p.next.facts(block)[row].live {
			visit(row, p.part(p.next, row, block), p.part(p.now, row, block))
		}
	}
}

func (p *passes) mix(coefficients []float64) (method.Tally, error) {
	if !p.history.Fits(coefficients) {
		return method.Tally{}, method.ErrMessage
	}
	return p.each(sums, maxima, func(t *thread, block int) {
		var spent simd.Partial
		bound := p.shard.Species(block).Bound
		for row, facts := range p.next.facts(block) {
			if !facts.live {
				continue
			}
			w := p.part(p.next, row, block)
			t.views[0][0] = w
			change := t.descent.Like(t.views[0][:1])[0]
			clear(change)
			p.history.AddMixture(change, block, row, coefficients)
			changeWithinSignsOn(p.shard.Set, w, change, &spent, p.weight(row, block), bound)
			p.next.facts(block)[row].live = !kernel.IsZero(w)
		}
		t.tally.Sums[method.SumSpent].Add(spent.Sum())
	}), nil
}

// changeWithinSigns zeroes what is zero in w, or would get the other sign, and leaves what is at the bound.
//
//drover:vectorise
func changeWithinSigns(w, change []float64, spent *simd.Partial, weight, bound float64) {
	for i := range w {
		mixed := simd.Pick(math.Abs(w[i]) > 0.999999*bound, w[i], simd.Max(-bound, simd.Min(bound, w[i]+change[i])))
		mixed = simd.Pick(w[i] > 0 && mixed > 0 || w[i] < 0 && mixed < 0, mixed, 0)
		w[i] = mixed
		spent[i&7] += float64(weight * math.Abs(mixed))
	}
}
