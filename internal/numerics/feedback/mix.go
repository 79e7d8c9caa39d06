package feedback

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/anderson"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// What is mixed is the plan, which is the push on the iterate's path. A move is what a trial's plan
// added to u, before the feedback. So the paths of earlier iterates need not be remembered.

// settled is the change of the cost in an iteration, as a share, below which steps are mixed.
const settled = 0.03

// proposal is what has been done to the plan.
type proposal struct {
	tau     float64
	footing footing
	isMixed bool
	gram    [][]float64 // should it be accepted
}

// propose moves the price, and mixes. It may shorten the history, and else changes no state.
func (s *solver) propose() (p proposal, err error) {
	p.footing = s.nextFooting()
	p.tau = s.nextPrice(p.footing)
	record := recordStep{Tau: s.Tau, Shift: p.tau - s.Tau, Unit: anderson.Unit(&s.goal)}
	record.Depth = s.Fit(s.room, s.planned.Maxima[maxSlots:])
	tally, err := s.space.Apply(record)
	if err != nil {
		return p, err
	}
	mix := mixSteps{Unit: record.Unit}
	if record.Depth >= 0 {
		p.gram = s.With(tally, sumProducts)
	}
	if s.hasSettled() && !s.leaps(p) {
		mix.Coefficients = s.Mixture(p.gram, 1+s.Lambda, record.Unit)
	} else if last := len(p.gram) - 1; last > 0 {
		p.gram = [][]float64{{p.gram[last][last]}} // the steps before a large change tell little
	}
	p.isMixed = mix.Coefficients != nil
	_, err = s.space.Apply(mix)
	return p, err
}

func (s *solver) hasSettled() bool {
	if len(s.Recent) < 2 {
		return false
	}
	last, before := s.Recent[len(s.Recent)-1], s.Recent[len(s.Recent)-2]
	return math.Abs(s.merit(last, s.Tau)-s.merit(before, s.Tau)) < settled*s.yardstick().Size(last.Cost)
}

// fixed marks, among the changes, a push that mixing must leave alone.
const fixed = 1e30

func (p *passes) record(m recordStep) (method.Tally, error) {
	if err := p.history.Stage(m.Depth, m.Unit); err != nil {
		return method.Tally{}, err
	}
	s := p.shard
	return p.each(func(t *thread, block int) {
		var products anderson.Sums
		p.history.Trim(block)
		g := group{thread: t, norm: s.Constraint.Norm, limits: s.Part(p.limits, 0, block)}
		live := p.liveOf(block)
		for item, isLive := range live {
			if item+1 < len(live) && live[item+1] {
				p.prefetchGroup(block, item+1)
			}
			if isLive {
				g.at = s.Place(t.number, item/p.groups, block)
				g.tau = p.prices(m.Tau).At(g.at.Step)
				g.h = p.singles(p.gains, item*gainRows+rowH, block)
				p.recordGroup(&g, block, item*p.axes, m.Shift, &products)
			}
		}
		products.AddTo(t.tally, sumProducts)
	}), nil
}

func (p *passes) prefetchGroup(block, item int) {
	kernel.PrefetchSingles(p.singles(p.gains, item*gainRows+rowH, block))
	for row := item * p.axes; row < (item+1)*p.axes; row++ {
		kernel.Prefetch(p.shard.Part(p.plan(), row, block))
		kernel.Prefetch(p.shard.Part(p.shard.Control, row, block))
		kernel.PrefetchSingles(p.singles(p.changes, row, block))
	}
}

func (p *passes) recordGroup(g *group, block, firstRow int, shift float64, products *anderson.Sums) {
	s, y := p.shard, constraint.Piece(g.views[0][:p.axes])
	for axis := range y {
		y[axis] = s.Part(p.plan(), firstRow+axis, block)
	}
	w := g.w.Like(y)
	g.shrink(w, y)
	for axis := range w {
		row := firstRow + axis
		shiftPriceOn(s.Set, w[axis], g.size, g.free, p.singles(p.changes, row, block), shift, float64(p.axes-1), fixed)
		if p.history.IsStaged() {
			p.history.SetStep(block, row, w[axis], s.Part(s.Control, row, block), products)
		}
	}
}

// shiftPrice adds d Δτ to w, and leaves that as its change. Only a push that is free, or that can turn at its limit, may be mixed.
//
//drover:vectorise
func shiftPrice(w, size, free []float64, changes []float32, shift, across, mark float64) {
	for i := range w {
		change := simd.Pick(shift == 0, 0, shift*float64(changes[i]))
		w[i] += change
		changes[i] = float32(simd.Pick(free[i] > 0 || size[i] > 0 && across > 0, change, mark))
	}
}

// mix completes the changes that the forward sweep adds, and remembers the move.
func (p *passes) mix(m mixSteps) error {
	if m.Coefficients != nil && !p.history.Fits(m.Coefficients) {
		return method.ErrMessage
	}
	s, stepAlone := p.shard, []float64{m.Unit}
	p.each(func(t *thread, block int) {
		mixture, live := t.spare[0][:s.Lanes(block)], p.liveOf(block)
		for row := range s.Goal.Rows() {
			if !live[row/p.axes] {
				continue
			}
			kernel.PrefetchSingles(p.singles(p.changes, row, block))
			clear(mixture)
			p.history.AddMixture(mixture, block, row, m.Coefficients)
			addChangeOn(s.Set, mixture, p.singles(p.changes, row, block), fixed/2)
			if p.history.IsStaged() {
				p.history.AddMixture(mixture, block, row, stepAlone)
				p.history.SetMove(block, row, mixture, kernel.Zeros(len(mixture)))
			}
		}
	})
	return nil
}

// addChange zeroes the mixture where the change is marked, and else adds it there.
//
//drover:vectorise
func addChange(mixture []float64, changes []float32, markedFrom float64) {
	for i := range mixture {
		isOpen := float64(changes[i]) < markedFrom
		mixture[i] = simd.Pick(isOpen, mixture[i], 0)
		changes[i] = float32(simd.Pick(isOpen, float64(changes[i])+mixture[i], 0))
	}
}
