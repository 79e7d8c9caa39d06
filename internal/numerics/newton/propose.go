package newton

import (
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// proposal is a trial control that lacks only its last scaling.
type proposal struct {
	tau   constraint.Thresholds
	scale float64
	gram  [][]float64 // should it be accepted
}

// solved is a minimum of the model that the Passes hold as the trial.
type solved struct {
	solveModel
	tally method.Tally
}

// propose takes steps 1 to 4. It may shorten the history, and else changes no state.
func (s *solver) propose() (p proposal, err error) {
	var last solved
	if s.goal.HasRate {
		last, err = s.solveWithinRate()
	} else {
		last, err = s.solveWithinBudget()
	}
	if err != nil {
		return p, err
	}
	p.tau = last.Tau
	shifts, err := s.findShifts(last)
	if err != nil {
		return p, err
	}
	return p, s.accelerate(&p, last.tally, shifts)
}

// lenience is for the next proposal. Far from a large flock's answer, the last few signs take half the passes and hardly move the minimum.
func (s *solver) lenience() float64 {
	if s.goal.Particles <= smallFlock || s.goal.Bearings != nil {
		return 0
	}
	return min(0.1, s.Point.Residual)
}

// modelAt asks for the minimum at some thresholds.
func (s *solver) modelAt(tau constraint.Thresholds, isFirst bool) solveModel {
	m := solveModel{Tau: tau, Sigma: s.Sigma, IsFirst: isFirst, Lenience: s.Lenience}
	if s.mayShift() {
		m.Rows = min(s.rows, rowsAtOnce)
	}
	return m
}

func (s *solver) solve(m solveModel) (solved, error) {
	tally, err := s.space.Apply(m)
	return solved{m, tally}, err
}

// keepLimits returns the scale that brings the trial to the budget if it is over it, or if the budget binds. With a rate it scales each step at once.
func (s *solver) keepLimits(tally method.Tally, tau constraint.Thresholds) (scale float64, err error) {
	if s.goal.HasRate {
		return 1, s.scaleToLimits(tau)
	}
	if spent := tally.Sum(method.SumSpent); spent > s.goal.Radius || tau.Common > s.goal.Beta && spent > 0 {
		return s.goal.Radius / spent, nil
	}
	return 1, nil
}
