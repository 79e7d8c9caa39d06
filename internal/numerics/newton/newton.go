// Package newton takes the shrinkage and the budget in each particle's own metric.
//
// The splitting is slow because a push moves every later velocity, which one step length
// cannot know. In a large flock the Hessian is close to block diagonal, with a block for
// each particle and axis. An iteration
//
//  1. minimises a model with those blocks, exactly (model.go),
//  2. at the one global threshold τ that keeps the budget (threshold.go),
//  3. adds the pushes common to all, which the blocks overcharge for (shift.go),
//  4. mixes the result with the last few (anderson.go),
//  5. and sweeps it, to accept or reject it.
//
// The gradient and the residual are those of the splitting, and so is the answer.
package newton

//go:generate go run -C ../kernel/generate ./vectorise ../../newton

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Method is the Newton step as a method.Method.
type Method struct {
	// Fallback goes on if the step stalls. Its operations and arrays must be numbered below ownNumbers.
	Fallback method.Method
}

const (
	window   = 5   // iterates that a trial is compared with
	patience = 60  // iterations without progress, before the step has stalled
	maxSigma = 1e9 // likewise
)

// Name implements method.Method.
func (Method) Name() string { return "newton" }

// Bytes implements method.Method: q, the trial, two couplings, the history, and what is known of each row.
func (Method) Bytes(size method.Size) float64 {
	return 16.4*float64(size.Rows()) + 2*float64(size.Steps) + 4*float64(historySlots(size))
}

// state is, with u and the history, all that a solve continues from.
type state struct {
	Point  method.Point  `json:"point"`
	Sweeps int           `json:"sweeps"`
	Window method.Window `json:"window"`
	Sigma  float64       `json:"sigma"` // ≥ 1: how much steeper the model is made
	Tau    float64       `json:"tau"`
	// Retries counts the rejections since the last iterate that had no history to blame.
	Retries int `json:"retries"`
	// Gram has the inner products of the remembered steps, the oldest first.
	Gram   [][]float64 `json:"gram"`
	Sigmas []float64   `json:"sigmas"` // of the last iterations
	// Fallback is that method's state, once it has taken over. The rest then stands still.
	Fallback json.RawMessage `json:"fallback,omitempty"`
}

type solver struct {
	state
	method   Method
	goal     method.Goal
	space    method.Space
	fallback method.Solver // nil until it takes over
}

func (s *solver) apply(kind int, values ...float64) (method.Tally, error) {
	return s.space.Apply(method.Op{Kind: kind, Values: values})
}

// Start implements method.Method.
func (m Method) Start(space method.Space, goal method.Goal) (method.Solver, error) {
	s := &solver{method: m, goal: goal, space: space, state: state{Sigma: 1, Point: method.Point{Price: goal.Beta}}}
	measure := func(level float64) (method.Tally, error) { return s.apply(opMeasureStart, level) }
	tally, err := measure(0)
	if err != nil {
		return nil, err
	}
	theta, err := goal.Threshold(0, 0, tally, measure)
	if err == nil {
		_, err = s.apply(opStart, theta)
	}
	if err != nil {
		return nil, err
	}
	t, err := s.evaluate(1)
	if err == nil && math.IsInf(t.Cost, 1) {
		err = method.ErrDiverged
	}
	if err == nil {
		err = s.judge(&t, opAccept)
	}
	s.Point, s.Window, s.Tau = t.Point, method.NewWindow(t.Point), t.Price
	return s, err
}

// Resume implements method.Method. It sweeps once, for the gradient and the coupling.
func (m Method) Resume(space method.Space, goal method.Goal, stored []byte) (_ method.Solver, err error) {
	s := &solver{method: m, goal: goal, space: space}
	if err := json.Unmarshal(stored, &s.state); err != nil {
		return nil, err
	}
	if s.Fallback != nil {
		s.fallback, err = m.Fallback.Resume(space, goal, s.Fallback)
		return s, err
	}
	for _, op := range []method.Op{{Kind: opStart, Values: []float64{0}}, {Kind: opEvaluate, Values: []float64{1, math.Inf(1)}}, {Kind: opAccept, Values: []float64{0}}} {
		if _, err := space.Apply(op); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *solver) Progress() method.Progress {
	if s.fallback == nil {
		return method.Progress{Point: s.Point, Sweeps: s.Sweeps, Method: s.method.Name()}
	}
	p := s.fallback.Progress()
	p.Iteration, p.Sweeps = p.Iteration+s.Point.Iteration, p.Sweeps+s.Sweeps
	return p
}

func (s *solver) Snapshot() (stored []byte, arrays []int, err error) {
	arrays = storedArrays(min(len(s.Gram), depthOf(s.goal.Size)))
	if s.fallback != nil {
		if s.Fallback, arrays, err = s.fallback.Snapshot(); err != nil {
			return nil, nil, err
		}
	}
	stored, err = json.Marshal(s.state)
	return stored, arrays, err
}

// Settle has nothing to do for the Newton step, whose iterate is always near its best cost.
func (s *solver) Settle(status method.Status) (method.Point, error) {
	if s.fallback == nil {
		return s.Point, nil
	}
	answer, err := s.fallback.Settle(status)
	answer.Iteration += s.Point.Iteration
	return answer, err
}

func (s *solver) Advance() (accepted bool, err error) {
	switch {
	case s.fallback != nil:
		return s.fallback.Advance()
	case s.Sigma > maxSigma || s.Window.Fruitless >= patience:
		return false, s.handOver()
	}
	p, err := s.propose()
	if err != nil {
		return false, err
	}
	t, err := s.evaluate(p.scale)
	if err != nil {
		return false, err
	}
	s.Tau = p.tau
	// With an exact gradient only rounding excuses a cost above the last few.
	if s.Window.NearBest(t.Cost) && (s.goal.Batched || t.Cost <= max(slices.Max(s.Window.Costs), s.Window.BestCost*(1+1e-11))) {
		accepted, err = s.Window.Admits(t.Cost, func() (float64, error) {
			err := s.judge(&t, opJudge)
			return t.Residual, err
		})
	}
	switch {
	case err != nil:
		return false, err
	case !accepted && len(s.Gram) > 0:
		s.Gram = nil
	case !accepted:
		s.Retries++
		s.Sigma *= math.Exp2(float64(s.Retries))
	default:
		err = s.judge(&t, opAccept)
		t.Iteration, t.Length = s.Point.Iteration+1, 1/s.Sigma
		s.Sigmas = method.Remember(s.Sigmas, s.Sigma, maxDepth)
		s.Point, s.Gram, s.Sigma, s.Retries = t.Point, p.gram, max(1, 0.9*s.Sigma), 0
		s.Window.Record(t.Point, window)
	}
	return accepted, err
}

func (s *solver) handOver() error {
	goal := s.goal
	goal.BestCost = s.Window.BestCost
	fallback, err := s.method.Fallback.Start(s.space, goal)
	if err == nil {
		s.fallback = fallback
	}
	return err
}

// proposal is a trial control that lacks only its last scaling.
type proposal struct {
	tau, scale float64
	gram       [][]float64 // should it be accepted
}

// propose takes steps 1 to 4. It may shorten the history, and else changes no state.
func (s *solver) propose() (p proposal, err error) {
	var solved method.Tally
	p.tau, solved, err = s.solveWithinBudget()
	if err != nil {
		return p, err
	}
	shifts, err := s.findShifts(p.tau, int(solved.Maxima[maxHorizon])*s.goal.Dim)
	if err != nil {
		return p, err
	}
	shifted, err := s.apply(opShift, shifts...)
	if err != nil {
		return p, err
	}
	p.scale = s.scaleToBudget(shifted, p.tau)
	return p, s.accelerate(&p, shifted.Maxima[maxSlots:])
}

// scaleToBudget brings a control to the budget if it is over it, or if the budget binds.
func (s *solver) scaleToBudget(tally method.Tally, tau float64) float64 {
	if spent := tally.Sum(method.SumSpent); spent > s.goal.Radius || tau > s.goal.Beta && spent > 0 {
		return s.goal.Radius / spent
	}
	return 1
}

// trial is a control that has been swept.
type trial struct {
	method.Point
	tally  method.Tally
	priced bool
}

func (s *solver) evaluate(scale float64) (t trial, err error) {
	level := s.Point.Price
	if math.IsInf(s.goal.Radius, 1) {
		level = math.Inf(1)
	}
	if t.tally, err = s.apply(opEvaluate, scale, level); err != nil {
		return t, err
	}
	s.Sweeps++
	t.Cost, t.Used = s.goal.Cost(t.tally)
	return t, nil
}

// judge fills in the trial's price and residual; kind is opJudge or opAccept.
func (s *solver) judge(t *trial, kind int) (err error) {
	if !t.priced {
		measure := func(level float64) (method.Tally, error) { return s.apply(opMeasure, level) }
		if t.Price, err = s.goal.Threshold(s.goal.Beta, s.Point.Price, t.tally, measure); err != nil {
			return err
		}
		t.priced = true
	}
	tally, err := s.apply(kind, t.Price)
	if err == nil {
		t.Residual = s.goal.Residual(tally)
	}
	return err
}
