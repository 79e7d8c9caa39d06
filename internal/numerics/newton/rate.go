package newton

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// With a limit on the rate, step n has the threshold τ_n = β + μ + ν_n, where μ ≥ 0 is the price of the budget
// and ν_n ≥ 0 that of the step's limit. They maximise the model's dual, whose gradient is what the model's minimum
// overspends of each limit. A push can move to the next step at little cost, so the prices hang together, and are
// found together (ascent.go). An x there has the ν_n, and then μ.

// solveWithinRate is solveWithinBudget for such a problem.
func (s *solver) solveWithinRate() (last solved, err error) {
	tau := constraint.Thresholds{Common: s.Tau, Own: s.OwnTaus}
	var start []float64
	for step := range s.goal.Steps {
		start = append(start, tau.At(step)-s.Tau)
	}
	isFirst := true
	err = ascend(append(start, s.Tau-s.goal.Beta), func(x []float64) (foothold, error) {
		last, err = s.solve(solveModel{Tau: s.thresholdsAt(x), Sigma: s.Sigma, IsFirst: isFirst})
		if err != nil {
			return foothold{}, err
		}
		isFirst = false
		steps, err := s.spendingByStep()
		return s.footholdAt(x, steps, last.tally.Sum(method.SumSpent)), err
	})
	return last, err
}

func (s *solver) thresholdsAt(x []float64) constraint.Thresholds {
	tau := constraint.Thresholds{Common: s.goal.Beta + x[s.goal.Steps], Own: make([]float64, s.goal.Steps)}
	for step := range tau.Own {
		if x[step] > 0 {
			tau.Own[step] = tau.Common + x[step]
		}
	}
	return tau
}

// spendingByStep has for each step of the trial its Σ|w|, and the count of its pushes.
func (s *solver) spendingByStep() ([]method.StepExcess, error) {
	levels := make([]method.StepLevel, s.goal.Steps)
	for step := range levels {
		levels[step].Step = step
	}
	spend := func(gauge method.Gauge) (method.Tally, error) { return s.space.Apply(spendSteps{gauge.Steps}) }
	return method.Measure(spend).EachStep(levels)
}

func (s *solver) footholdAt(x []float64, steps []method.StepExcess, spent float64) foothold {
	g := &s.goal
	f := foothold{x: x, gradient: make([]float64, len(x)), isTop: true}
	// The rest is scaled away, so it need only be small beside the step.
	share := 0.1 * s.Point.Residual * min(1, math.Sqrt(g.Scale)/g.Rate)
	share = min(max(share, 1e-13), 1e-2)
	note := func(k int, spent, limit float64) {
		f.gradient[k] = spent - limit
		if f.isOpen(k) && math.Abs(f.gradient[k]) > share*limit {
			f.isTop = false
		}
	}
	for n, step := range steps {
		note(n, float64(g.Grid.Weight(n)*step.Total), float64(g.Grid.Weight(n)*g.StepRadius()))
	}
	if !math.IsInf(g.Radius, 1) {
		note(g.Steps, spent, g.Radius)
	}
	f.guess = func(fall []float64) []float64 { return s.guessMove(&f, steps, fall) }
	return f
}

// guessMove takes each step by itself, and as if it had a push at least. μ serves the steps whose own price stays at 0.
func (s *solver) guessMove(at *foothold, steps []method.StepExcess, fall []float64) []float64 {
	g := &s.goal
	gamma := newModel(g, s.Sigma, constraint.Thresholds{}).gamma
	slopeOfPush := func(dt float64) float64 { return 0.5 / (gamma + float64(s.Sigma*g.VelocityWeight*dt*dt)) }
	move := make([]float64, len(fall))
	commonFall, commonSlope := fall[g.Steps], 0.0
	for n, step := range steps {
		slope := float64(g.Grid.Weight(n) * slopeOfPush(g.Grid.Dt(n)))
		if at.isOpen(n) {
			move[n] = fall[n] / (slope * max(1, step.Count))
			commonFall -= fall[n]
		} else {
			commonSlope += float64(slope * step.Count)
		}
	}
	if at.isOpen(g.Steps) {
		move[g.Steps] = commonFall / max(commonSlope, slopeOfPush(g.Grid.Unit))
	}
	for n := range steps {
		if at.isOpen(n) {
			move[n] -= move[g.Steps]
		}
	}
	return move
}

// scaleToLimits brings each step to the rate if it is over it, or if its price is its own; and then the others to the budget.
func (s *solver) scaleToLimits(tau constraint.Thresholds) error {
	steps, err := s.spendingByStep()
	if err != nil {
		return err
	}
	limit, factors := s.goal.StepRadius(), slices.Repeat([]float64{1}, len(steps))
	var atRate, rest float64
	isAtRate := func(step int) bool { return steps[step].Total > limit || tau.IsOwn(step) && steps[step].Total > 0 }
	for step, spent := range steps {
		if isAtRate(step) {
			factors[step] = limit / spent.Total
			atRate += float64(s.goal.Grid.Weight(step) * limit)
		} else {
			rest += float64(s.goal.Grid.Weight(step) * spent.Total)
		}
	}
	left := s.goal.Radius - atRate
	for step, spent := range steps {
		switch {
		case isAtRate(step) && left < 0:
			factors[step] *= s.goal.Radius / atRate
		case !isAtRate(step) && spent.Total > 0 && (rest > left || tau.Common > s.goal.Beta):
			factors[step] = min(max(0, left)/rest, limit/spent.Total)
		}
	}
	_, err = s.space.Apply(scaleSteps{factors})
	return err
}

func (p *passes) spendSteps(levels []method.StepLevel) (method.Tally, error) {
	dim := p.shard.Goal.Dim
	return p.shard.MeasurePieces(levels, func(thread, block int, at method.StepLevel) constraint.Piece {
		if !slices.ContainsFunc(p.next.facts(block)[at.Step*dim:][:dim], func(f facts) bool { return f.live }) {
			return nil
		}
		return p.shard.Piece(&p.threads[thread].views[0], p.next.control, at.Step, block)
	})
}

func (p *passes) scaleSteps(factors []float64) error {
	if len(factors) != p.shard.Goal.Steps {
		return method.ErrMessage
	}
	p.shard.Pool.Run(p.shard.Blocks(), func(_, block int) {
		for row := range p.next.rows {
			p.scaleRow(block, row, factors[row/p.shard.Goal.Dim])
		}
	})
	return nil
}
