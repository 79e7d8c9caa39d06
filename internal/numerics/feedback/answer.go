package feedback

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// answer is a control that keeps the constraints.
type answer struct {
	method.Point
	candidate
}

// iterate describes u. That of an accepted trial has its predecessor's residual.
func (s *solver) iterate() method.Point {
	point := s.Point
	if s.Accepted != nil {
		point.Cost, point.Used = s.Accepted.Cost, s.Accepted.Used
	}
	return point
}

// Appraise implements method.Appraiser. The answer is u, brought to the budget, unless the kept control is better.
func (s *solver) Appraise(status method.Status) (_ method.Point, pairs int, err error) {
	if s.appraised == nil {
		scaled, err := s.scaleToBudget()
		if err != nil {
			return method.Point{}, 0, err
		}
		a, err := s.appraise(scaled)
		if err != nil {
			return a.Point, 0, err
		}
		a.Iteration = s.Point.Iteration
		s.appraised = &a
		pairs++
	}
	if s.prefersKept(status) {
		a, err := s.appraise(candidate{IsKept: true, Scale: 1})
		if err != nil {
			return a.Point, pairs, err
		}
		a.Iteration = s.Kept.Iteration
		s.appraised = &a
		pairs++
	}
	return s.appraised.Point, pairs, nil
}

// prefersKept reports whether the kept control is to take the place of the appraised one.
func (s *solver) prefersKept(status method.Status) bool {
	if status == method.Converged || s.appraised.IsKept || s.Kept == nil {
		return false
	}
	return !(s.appraised.Cost <= s.Precision.Raised(s.Kept.Cost, s.yardstick(), method.RoundingSlack))
}

// scaleToBudget brings u to the budget if it is over it, or if the budget binds and u all but meets it.
// With a rate it never scales up, which would break that.
func (s *solver) scaleToBudget() (candidate, error) {
	const near = 1e-4
	used, budget := s.iterate().Used, s.goal.Budget()
	switch {
	case used <= budget && (s.Tau == s.goal.Beta || s.goal.HasRate || used <= (1-near)*budget):
		return candidate{Scale: 1}, nil
	case !s.goal.HasBound():
		return candidate{Scale: budget / used}, nil
	}
	// A push at the bound is worth more than its price, so the free ones make up a small difference.
	tally, err := s.space.Apply(spendAnswer{candidate{SparesBound: true}})
	if err != nil {
		return candidate{}, err
	}
	free := used - float64(s.goal.Weight()*tally.Sum(method.SumSpent))
	if math.Abs(used-budget) < 0.01*free {
		return candidate{Scale: 1 - (used-budget)/free, SparesBound: true}, nil
	}
	return candidate{Scale: min(1, budget/used)}, nil
}

// appraise sweeps a candidate without feedback.
func (s *solver) appraise(c candidate) (a answer, err error) {
	s.planned = nil
	s.isSwept = false
	a.candidate = c
	level := s.Tau
	if !s.hasBudget() {
		level = math.Inf(1)
	}
	tally, err := s.space.Apply(sweepAnswer{c, level})
	if err != nil {
		return a, err
	}
	a.Cost, a.Used = s.goal.Cost(tally)
	measure := func(gauge method.Gauge) (method.Tally, error) { return s.space.Apply(measureAnswer{gauge}) }
	prices, err := s.goal.Thresholds(s.goal.Beta, constraint.Thresholds{Common: s.Tau}, tally, measure)
	if err != nil {
		return a, err
	}
	tally, err = s.space.Apply(judgeAnswer{c, prices})
	if err != nil {
		return a, err
	}
	// The plain gradient of an unstable flock can overflow.
	a.Residual = simd.Min(s.goal.Residual(tally), math.MaxFloat64)
	a.Price = simd.Pick(prices.Common < math.MaxFloat64, prices.Common, s.Tau)
	return a, nil
}

func (s *solver) Settle(status method.Status) (_ method.Point, err error) {
	a := answer{s.iterate(), candidate{Scale: 1}}
	switch {
	case s.goal.Bearings != nil && s.appraised == nil:
		a.candidate, err = s.scaleToBudget()
		if err != nil {
			return a.Point, err
		}
	case s.appraised != nil && !s.prefersKept(status):
		a = *s.appraised
	case s.Kept != nil:
		a = answer{*s.Kept, candidate{IsKept: true, Scale: 1}}
	}
	if _, err := s.space.Apply(settle{a.candidate}); err != nil {
		return a.Point, err
	}
	iterations := s.Point.Iteration
	s.Point = a.Point
	s.Point.Iteration = iterations
	s.Kept = nil
	s.Accepted = nil
	s.Gram = nil
	return a.Point, nil
}

// eachStep passes on a block's part of a candidate, and of the work array, at every step.
func (p *passes) eachStep(c candidate, visit func(t *thread, at constraint.Place, u, work constraint.Piece)) method.Tally {
	s, source := p.shard, p.shard.Control
	if c.IsKept {
		source = p.kept()
	}
	return p.each(func(t *thread, block int) {
		for step := range s.Goal.Steps {
			at := s.Place(t.number, step, block)
			u := s.Piece(&t.views[0], source, step, block)
			if c.Scale != 1 {
				scaled := t.w.Like(u)
				sizes, spared := s.Constraint.Norm.Sizes(at, u), simd.Pick(c.SparesBound, (1-1e-12)*s.Species(block).Bound, math.Inf(1))
				for axis := range u {
					scaleOn(s.Set, scaled[axis], u[axis], sizes[axis/p.axes], c.Scale, spared)
				}
				s.Constraint.Shrink(at, scaled, scaled, 0)
				u = scaled
			}
			visit(t, at, u, s.Piece(&t.views[1], s.Work, step, block))
		}
	})
}

// copyToWork leaves a candidate in the work array.
func (p *passes) copyToWork(c candidate) {
	p.eachStep(c, func(_ *thread, _ constraint.Place, u, work constraint.Piece) {
		for axis := range u {
			copy(work[axis], u[axis])
		}
	})
}

// sweepAnswer leaves u − g in the work array.
func (p *passes) sweepAnswer(m sweepAnswer) (method.Tally, error) {
	s := p.shard
	p.copyToWork(m.Candidate)
	cost, err := s.Sweep(method.Sweep{Control: s.Work, Work: s.Work, Coupling: p.coupling})
	if err != nil {
		return method.Tally{}, err
	}
	tally := p.eachStep(m.Candidate, func(t *thread, at constraint.Place, u, q constraint.Piece) {
		t.spend(s.Constraint, at, u)
		for axis := range u {
			method.Descend(s.Set, q[axis], u[axis], q[axis], s.Goal.Alpha)
		}
		s.Constraint.Measure(at, &t.excess, q, constraint.Thresholds{Common: m.Level})
	})
	tally.Sums[method.SumState] = cost
	return tally, nil
}

// addDistance tallies |u − S_price(descent)|², and overwrites descent.
func (p *passes) addDistance(t *thread, at constraint.Place, u, descent constraint.Piece, price float64) {
	var distance simd.Partial
	p.shard.Constraint.Shrink(at, descent, descent, price)
	for axis := range u {
		rowwise.AddDistance(at.Set, u[axis], descent[axis], &distance)
	}
	t.tally.Sums[method.SumDistance].Add(at.Weight * distance.Sum())
}

//drover:vectorise
func scale(out, values, sizes []float64, factor, sparedFrom float64) {
	for i := range out {
		out[i] = simd.Pick(math.Abs(sizes[i]) >= sparedFrom, values[i], factor*values[i])
	}
}
