package newton

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// part returns a block's part of a row of a control, without touching its memory if it is zero.
func (p *passes) part(of *point, row, block int) []float64 {
	if !of.facts(block)[row].live {
		return kernel.Zeros(p.shard.Lanes(block))
	}
	return p.shard.Part(of.control, row, block)
}

func (p *passes) scale(block int, factor float64) {
	for row := range p.next.rows {
		p.scaleRow(block, row, factor)
	}
}

func (p *passes) scaleRow(block, row int, factor float64) {
	if facts := &p.next.facts(block)[row]; facts.live && factor != 1 {
		w := p.part(p.next, row, block)
		multiplyOn(p.shard.Set, w, factor, p.shard.Species(block).Bound)
		facts.live = !kernel.IsZero(w)
	}
}

//drover:vectorise
func multiply(w []float64, factor, bound float64) {
	for i := range w {
		w[i] = simd.Max(-bound, simd.Min(bound, factor*w[i])) + 0
	}
}

func (p *passes) evaluate(scale, level float64) (method.Tally, error) {
	p.shard.Pool.Run(p.shard.Blocks(), func(_, block int) { p.scale(block, scale) })
	cost, err := p.shard.Sweep(method.Sweep{Control: p.next.control, Work: p.next.q, Coupling: p.next.coupling})
	if err != nil {
		return method.Tally{}, err
	}
	tally := p.each(sums, maxima, func(t *thread, block int) {
		p.describe(t, block)
		p.measure(t, block, constraint.Thresholds{Common: level})
	})
	tally.Sums[method.SumState] = cost
	return tally, nil
}

// describe finds the facts of the trial's rows.
func (p *passes) describe(t *thread, block int) {
	var spent, square simd.Partial
	s := p.shard
	known := p.next.facts(block)
	allQ := 0.0
	for row := range known {
		if row+2 < len(known) {
			kernel.Prefetch(s.Part(p.next.q, row+2, block))
		}
		var peak, sumQ simd.Partial
		sumUpOn(s.Set, p.part(p.next, row, block), s.Part(p.next.q, row, block), &peak, &sumQ, &spent, &square, s.Goal.Alpha, p.weight(row, block))
		known[row].peak, known[row].sumQ = peak.Max(), sumQ.Sum()
		allQ += known[row].sumQ
	}
	t.tally.Sums[method.SumSpent].Add(spent.Sum())
	t.tally.Sums[method.SumSquare].Add(square.Sum())
	t.tally.Sums[method.SumExcess].Add(0 * allQ) // not finite unless the gradient is
}

//drover:vectorise
func sumUp(u, q []float64, peak, sumQ, spent, square *simd.Partial, alpha, weight float64) {
	for i := range u {
		peak[i&7] = simd.Max(peak[i&7], math.Abs(float64((1-float64(2*alpha))*u[i])-q[i]))
		sumQ[i&7] += q[i]
		spent[i&7] += float64(weight * math.Abs(u[i]))
		square[i&7] += float64(weight * u[i] * u[i])
	}
}

// descend returns the trial's u and u − g at a step, or nil if neither matters there.
func (p *passes) descend(t *thread, step, block int, matters func(facts) bool) (u, descent constraint.Piece) {
	s, dim := p.shard, p.shard.Goal.Dim
	if !slices.ContainsFunc(p.next.facts(block)[step*dim:][:dim], matters) {
		return nil, nil
	}
	u = s.Piece(&t.views[0], p.next.control, step, block)
	descent = t.descent.Like(u)
	for axis := range u {
		method.Descend(s.Set, descent[axis], u[axis], s.Part(p.next.q, step*dim+axis, block), s.Goal.Alpha)
	}
	return u, descent
}

// descentAbove is u − g, or nil if none of it is above a level.
func (p *passes) descentAbove(t *thread, step, block int, level float64) constraint.Piece {
	_, descent := p.descend(t, step, block, func(f facts) bool { return f.peak > level })
	return descent
}

func (p *passes) measure(t *thread, block int, level constraint.Thresholds) {
	for step := range p.shard.Goal.Steps {
		if descent := p.descentAbove(t, step, block, level.At(step)); descent != nil {
			p.shard.Constraint.Measure(p.shard.Place(t.number, step, block), &t.excess, descent, level)
		}
	}
}

func (p *passes) measureSteps(levels []method.StepLevel) (method.Tally, error) {
	return p.shard.MeasurePieces(levels, func(thread, block int, at method.StepLevel) constraint.Piece {
		return p.descentAbove(&p.threads[thread], at.Step, block, at.Level)
	})
}

func (p *passes) judge(t *thread, block int, prices constraint.Thresholds) {
	var distance simd.Partial
	for step := range p.shard.Goal.Steps {
		price := prices.At(step)
		u, descent := p.descend(t, step, block, func(f facts) bool { return f.live || f.peak > price })
		if u == nil {
			continue
		}
		at := p.shard.Place(t.number, step, block)
		p.shard.Constraint.Shrink(at, descent, descent, price)
		for axis := range u {
			addDistanceOn(p.shard.Set, u[axis], descent[axis], &distance, at.Weight)
		}
	}
	t.tally.Sums[method.SumDistance].Add(distance.Sum())
}

//drover:vectorise
func addDistance(a, b []float64, total *simd.Partial, weight float64) {
	for i := range a {
		total[i&7] += float64(weight * (a[i] - b[i]) * (a[i] - b[i]))
	}
}
