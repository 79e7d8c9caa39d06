// Package feedback tries each control under a feedback that holds every particle to its planned path.
//
// With a potential or propulsion the flock is unstable: a small early change of the control moves the late path out
// of any model's reach. Differential dynamic programming cures that, here with each particle's own block of the Hessian alone.
// An iteration
//
//  1. plans a control and its gains in the adjoint sweep, which is that of the closed loop (backward.go),
//  2. moves the price τ that keeps the budget (budget.go, and stairs.go if rate.go gives the steps prices of their own),
//  3. mixes the plan with the last few (mix.go),
//  4. and follows it in the forward sweep (forward.go), to accept or reject the result.
//
// Where the plan is the iterate, the adjoint is the true one. So the answer is a stationary point, as that of the other
// methods is; but until then the residual is an estimate, and the budget may be overspent (answer.go).
package feedback

//go:generate go run -C ../kernel/generate ./vectorise ../../feedback

import (
	"encoding/json"
	"math"

	"github.com/drover-hpc/drover/internal/numerics/anderson"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Method is the feedback method as a method.Method.
type Method struct {
	// HasStash says that the scheme keeps an array of control size, which leaves one less for the history.
	HasStash bool
}

// Name implements method.Method.
func (Method) Name() string { return "feedback" }

// The memory, in arrays of control size.
const (
	// ownArrays is the plan, the kept control, three gains and the plan's change in single precision, and the coupling.
	ownArrays = 1 + 1 + 1.5 + 0.5 + 0.125
	// historyArrays leaves room, within 12, for those, the control and the work array, a portfolio's first answer,
	// and the rows that are not kept for each step.
	historyArrays = 4.25
)

func (m Method) room(size method.Size) anderson.Room {
	arrays := simd.Pick(m.HasStash, historyArrays-1, historyArrays)
	return anderson.NewRoom(size, anderson.MaxDepth, int(2*arrays*float64(size.Rows())))
}

// Needs implements method.Method.
func (m Method) Needs(size method.Size) method.Needs {
	bytes := 8*ownArrays*float64(size.Rows()) + 8*float64(carriedRows*size.Dim+1) + m.room(size).Bytes()
	return method.Needs{Bytes: bytes, JoinsSweeps: true}
}

// state is, with u, the kept control and the history, all that a solve continues from.
type state struct {
	Point method.Point `json:"point"`
	// Halves counts the sweeps, forward and adjoint.
	Halves int `json:"halves"`
	// Lambda ≥ 0 is the safeguard: it steepens the model, and so shortens the step.
	Lambda float64 `json:"lambda"`
	Tau    float64 `json:"tau"`
	// NextLambda is the least that the next plan of a closed loop begins with.
	NextLambda float64 `json:"next_lambda,omitempty"`
	// Recent is the last iterates, which a trial is compared with.
	Recent []outcome `json:"recent"`
	// BestCost is of those that kept the budget. Kept describes that one, while the iterate is not it.
	BestCost float64       `json:"best_cost"`
	Kept     *method.Point `json:"kept,omitempty"`
	// Accepted is a trial that is u already, and lacks only its adjoint sweep.
	Accepted *outcome `json:"accepted,omitempty"`
	// WasRejected says that the last trial was, so that u needs a new plan.
	WasRejected bool             `json:"rejected,omitempty"`
	Footing     footing          `json:"footing,omitzero"`
	Precision   method.Precision `json:"precision,omitzero"`
	anderson.Products
}

// outcome is what a forward sweep tells of a control.
type outcome struct {
	Cost float64 `json:"cost"`
	Used float64 `json:"budget_used"`
}

type solver struct {
	state
	goal  method.Goal
	space method.Space
	room  anderson.Room
	// planned is the tally of the plan that the Passes hold. It is nil if they hold none.
	planned *method.Tally
	// isSwept says that their last sweep was the forward one of u.
	isSwept   bool
	appraised *answer
}

// Start implements method.Method.
func (m Method) Start(space method.Space, goal method.Goal) (method.Solver, error) {
	s := &solver{goal: goal, space: space, room: m.room(goal.Size), state: state{Tau: goal.Beta}}
	bearings, hasBearings := goal.BearingsOf(m)
	if hasBearings {
		s.Lambda = min(bearings.Caution, mostInherited)
		s.Tau = max(goal.Beta, bearings.Price)
	}
	theta, err := goal.Projection(func(gauge method.Gauge) (method.Tally, error) { return space.Apply(measureStart{gauge}) })
	if err != nil {
		return nil, err
	}
	if _, err := space.Apply(projectStart{Theta: theta}); err != nil {
		return nil, err
	}
	if err := s.evaluateStart(hasBearings); err != nil {
		// If this fails too the job is lost, and the first error tells why.
		_, _ = space.Apply(settle{candidate{IsKept: true, Scale: 1}})
		return nil, err
	}
	return s, nil
}

func (s *solver) evaluateStart(knowsPrice bool) error {
	first, bearsSingle, err := s.sweepStart()
	if err != nil {
		return err
	}
	if math.IsInf(first.Cost, 1) {
		return method.ErrDiverged
	}
	if !knowsPrice {
		if err := s.guessPrice(first); err != nil {
			return err
		}
	}
	if err := s.plan(); err != nil {
		return err
	}
	s.Halves += 2
	s.BestCost = first.Cost
	s.arrive(first, 0)
	if bearsSingle {
		s.Precision = method.NewPrecision(s.goal, s.Point)
	}
	return nil
}

// sweepStart also tries single precision, if that is allowed. A chaotic flock makes much of its rounding, and what is found so would not hold.
func (s *solver) sweepStart() (first outcome, bearsSingle bool, err error) {
	var blurred outcome
	if s.goal.AllowsSingle {
		blurred, err = s.sweepIterate(true)
	}
	if err != nil {
		return first, false, err
	}
	first, err = s.sweepIterate(false)
	allowed := method.Blur * s.goal.Yardstick(first.Used).Size(first.Cost)
	return first, s.goal.AllowsSingle && math.Abs(blurred.Cost-first.Cost) <= allowed, err
}

// Inspect implements method.Method.
func (Method) Inspect(stored []byte) (method.Progress, error) {
	var s state
	err := json.Unmarshal(stored, &s)
	return s.Progress(), err
}

// Resume implements method.Method. The plan is made anew when it is needed.
func (m Method) Resume(space method.Space, goal method.Goal, stored []byte) (method.Solver, error) {
	s := &solver{goal: goal, space: space, room: m.room(goal.Size)}
	if err := json.Unmarshal(stored, &s.state); err != nil {
		return nil, err
	}
	_, err := space.Apply(projectStart{IsResumed: true})
	return s, err
}

func (s *state) Progress() method.Progress {
	return method.Progress{
		Point: s.Point, Sweeps: (s.Halves + 1) / 2, BestCost: s.BestCost, Method: Method{}.Name(),
		Caution: max(s.Lambda, s.NextLambda), Stalled: s.Lambda > maxLambda,
	}
}

func (s *solver) Snapshot() (stored []byte, arrays []int, err error) {
	arrays = []int{method.ControlArray}
	if s.Kept != nil {
		arrays = append(arrays, keptArray)
	}
	stored, err = json.Marshal(s.state)
	return stored, append(arrays, s.Arrays(s.room)...), err
}
