// Package newton takes the shrinkage and the budget in each particle's own metric.
//
// The splitting is slow because a push moves every later velocity, which one step length
// cannot know. In a large flock the Hessian is close to block diagonal, with a block for
// each particle and axis. An iteration
//
//  1. minimises a model with those blocks, exactly (model.go),
//  2. at the one global threshold τ that keeps the budget (threshold.go), or at one for each step if there is a rate (rate.go),
//  3. adds the pushes common to all, which the blocks overcharge for (shift.go),
//  4. mixes the result with the last few (mix.go),
//  5. and sweeps it, to accept or reject it.
//
// The gradient and the residual are those of the splitting, and so is the answer.
package newton

//go:generate go run -C ../kernel/generate ./vectorise ../../newton

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/anderson"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Method is the Newton step as a method.Method.
type Method struct{}

const (
	window   = 5   // iterates that a trial is compared with
	patience = 60  // iterations without progress, before the step has stalled
	maxSigma = 1e9 // likewise
	// mostInherited bounds the σ that a plan takes from the one before, where rounding may have raised it.
	mostInherited = 256
)

// Name implements method.Method.
func (Method) Name() string { return "newton" }

// Needs implements method.Method: q, the trial, two couplings, the history, and what is known of each row.
func (Method) Needs(size method.Size) method.Needs {
	return method.Needs{Bytes: 16.4*float64(size.Rows()) + 2*float64(size.Steps) + roomOf(size).Bytes()}
}

// state is, with u and the history, all that a solve continues from.
type state struct {
	Point  method.Point  `json:"point"`
	Sweeps int           `json:"sweeps"`
	Window method.Window `json:"window"`
	Sigma  float64       `json:"sigma"` // ≥ 1: how much steeper the model is made
	Tau    float64       `json:"tau"`
	// OwnTaus are the steps' own thresholds in the model, and OwnPrices in the residual.
	OwnTaus   []float64 `json:"own_taus,omitempty"`
	OwnPrices []float64 `json:"own_prices,omitempty"`
	// Retries counts the rejections since the last iterate that had no history to blame.
	Retries int `json:"retries"`
	anderson.Products
}

type solver struct {
	state
	goal  method.Goal
	space method.Space
}

// Start implements method.Method.
func (m Method) Start(space method.Space, goal method.Goal) (method.Solver, error) {
	s := &solver{goal: goal, space: space, state: state{Sigma: 1, Point: method.Point{Price: goal.Beta}}}
	if bearings, isKnown := goal.BearingsOf(m); isKnown {
		s.Sigma = max(1, min(bearings.Caution, mostInherited))
		s.Point.Price = max(goal.Beta, bearings.Price)
	}
	theta, err := goal.Projection(func(gauge method.Gauge) (method.Tally, error) { return space.Apply(measureStart{gauge}) })
	if err != nil {
		return nil, err
	}
	if _, err := space.Apply(projectStart{theta}); err != nil {
		return nil, err
	}
	t, err := s.evaluate(1)
	if err != nil {
		return nil, err
	}
	if math.IsInf(t.Cost, 1) {
		return nil, method.ErrDiverged
	}
	err = s.judge(&t, true)
	s.Point = t.Point
	s.OwnPrices = t.prices.Own
	s.Window = method.NewWindow(t.Point, goal)
	s.Tau, s.OwnTaus = t.Price, t.prices.Own
	return s, err
}

// Inspect implements method.Method.
func (Method) Inspect(stored []byte) (method.Progress, error) {
	var s state
	err := json.Unmarshal(stored, &s)
	return s.Progress(), err
}

// Resume implements method.Method. It sweeps once, for the gradient and the coupling.
func (Method) Resume(space method.Space, goal method.Goal, stored []byte) (method.Solver, error) {
	s := &solver{goal: goal, space: space}
	if err := json.Unmarshal(stored, &s.state); err != nil {
		return nil, err
	}
	for _, message := range []method.Message{projectStart{}, sweepTrial{Scale: 1, Level: math.Inf(1)}, judgeTrial{Accept: true}} {
		if _, err := space.Apply(message); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *state) Progress() method.Progress {
	return method.Progress{
		Point: s.Point, Sweeps: s.Sweeps, BestCost: s.Window.BestCost, Method: Method{}.Name(), Caution: s.Sigma,
		Stalled: s.Sigma > maxSigma || s.Window.Fruitless >= patience,
	}
}

func (s *solver) Snapshot() (stored []byte, arrays []int, err error) {
	stored, err = json.Marshal(s.state)
	return stored, append([]int{method.ControlArray}, s.Arrays(roomOf(s.goal.Size))...), err
}

// Settle has nothing to do, for the iterate is always near the best cost.
func (s *solver) Settle(method.Status) (method.Point, error) { return s.Point, nil }

func (s *solver) Advance() (accepted bool, err error) {
	p, err := s.propose()
	if err != nil {
		return false, err
	}
	t, err := s.evaluate(p.scale)
	if err != nil {
		return false, err
	}
	s.Tau, s.OwnTaus = p.tau.Common, p.tau.Own
	accepted, err = s.admits(&t)
	switch {
	case err != nil:
		return false, err
	case accepted:
		return true, s.accept(&t, p.gram)
	case len(s.Gram) > 0:
		s.Gram = nil
	default:
		s.Retries++
		s.Sigma *= math.Exp2(float64(s.Retries))
	}
	return false, nil
}

func (s *solver) admits(t *trial) (bool, error) {
	yardstick := s.goal.Yardstick(s.Point.Used)
	// With an exact gradient only rounding excuses a cost above the last few.
	ceiling := max(slices.Max(s.Window.Costs), yardstick.Raised(s.Window.BestCost, 1+1e-11))
	if !s.Window.NearBest(t.Cost, yardstick) || !s.goal.Batched && t.Cost > ceiling {
		return false, nil
	}
	return s.Window.Admits(t.Cost, yardstick, func() (float64, error) {
		err := s.judge(t, false)
		return t.Residual, err
	})
}

func (s *solver) accept(t *trial, gram [][]float64) error {
	err := s.judge(t, true)
	t.Iteration = s.Point.Iteration + 1
	t.Length = 1 / s.Sigma
	s.Accept(gram, s.Sigma)
	s.Point = t.Point
	s.OwnPrices = t.prices.Own
	s.Sigma = max(1, 0.9*s.Sigma)
	s.Retries = 0
	s.Window.Record(t.Point, s.goal.Yardstick(t.Used), window)
	return err
}

// proposal is a trial control that lacks only its last scaling.
type proposal struct {
	tau   constraint.Thresholds
	scale float64
	gram  [][]float64 // should it be accepted
}

// propose takes steps 1 to 4. It may shorten the history, and else changes no state.
func (s *solver) propose() (p proposal, err error) {
	var solved method.Tally
	if s.goal.HasRate {
		p.tau, solved, err = s.solveWithinRate()
	} else {
		p.tau.Common, solved, err = s.solveWithinBudget()
	}
	if err != nil {
		return p, err
	}
	shifts, err := s.findShifts(p.tau, int(solved.Maxima[maxHorizon])*s.goal.Dim)
	if err != nil {
		return p, err
	}
	shifted, err := s.space.Apply(addShifts{shifts})
	if err != nil {
		return p, err
	}
	p.scale, err = s.keepLimits(shifted, p.tau)
	if err != nil {
		return p, err
	}
	return p, s.accelerate(&p, shifted.Maxima[maxSlots:])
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

// trial is a control that has been swept.
type trial struct {
	method.Point
	tally  method.Tally
	prices constraint.Thresholds
	priced bool
}

func (s *solver) evaluate(scale float64) (t trial, err error) {
	level := s.Point.Price
	if math.IsInf(s.goal.Radius, 1) {
		level = math.Inf(1)
	}
	t.tally, err = s.space.Apply(sweepTrial{Scale: scale, Level: level})
	if err != nil {
		return t, err
	}
	s.Sweeps++
	t.Cost, t.Used = s.goal.Cost(t.tally)
	return t, nil
}

// judge fills in the trial's price and residual, and may make it the iterate of the Passes.
func (s *solver) judge(t *trial, accept bool) (err error) {
	if !t.priced {
		measure := func(gauge method.Gauge) (method.Tally, error) { return s.space.Apply(measureTrial{gauge}) }
		t.prices, err = s.goal.Thresholds(s.goal.Beta, constraint.Thresholds{Common: s.Point.Price, Own: s.OwnPrices}, t.tally, measure)
		if err != nil {
			return err
		}
		t.Price = t.prices.Common
		t.priced = true
	}
	tally, err := s.space.Apply(judgeTrial{Price: t.prices, Accept: accept})
	if err == nil {
		t.Residual = s.goal.Residual(tally)
	}
	return err
}
