package splitting

import (
	"encoding/json"
	"math"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Method is the splitting as a method.Method.
type Method struct {
	Lambda     float64 // the paper's fixed λ, with s = λΔt/N; 0 for the automatic step
	Relaxation float64 // λ_k, for a fixed step
}

// divergence is the growth of the cost that a fixed step is given up at.
const divergence = 1e6

// Name implements method.Method.
func (Method) Name() string { return "splitting" }

// Needs implements method.Method: u − g, and a kept control, which takes from
// nothing to a whole array as it is sparse or dense.
func (m Method) Needs(size method.Size) method.Needs {
	if m.Lambda > 0 {
		return method.Needs{Bytes: 8 * float64(size.Rows())}
	}
	return method.Needs{Bytes: 1.5 * 8 * float64(size.Rows())}
}

// point is a method.Point with the θ of its projection.
type point struct {
	method.Point
	constraint.Thresholds
	// OwnPrices are the steps' own thresholds in the residual.
	OwnPrices []float64 `json:"own_prices,omitempty"`
}

func (p *point) prices() constraint.Thresholds {
	return constraint.Thresholds{Common: p.Price, Own: p.OwnPrices}
}

// state is, with y and the kept control, all that a solve continues from.
type state struct {
	Iterations int       `json:"iterations"`
	Sweeps     int       `json:"sweeps"`
	Point      point     `json:"point"`
	FirstCost  float64   `json:"first_cost"`
	Automatic  automatic `json:"automatic"`
	// Kept describes a control near the best cost, while the iterate is not.
	Kept *method.Point `json:"kept,omitempty"`
}

type solver struct {
	state
	method Method
	goal   method.Goal
	space  method.Space
}

// Start implements method.Method.
func (m Method) Start(space method.Space, goal method.Goal) (method.Solver, error) {
	s := &solver{method: m, goal: goal, space: space}
	s.Point.Price = goal.Beta
	t, err := s.try(move{})
	if err == nil && !t.finite() {
		err = method.ErrDiverged
	}
	if err == nil {
		err = s.judge(&t, true)
	}
	s.Point = t.point
	s.FirstCost = t.Cost
	s.Automatic = automatic{Length: firstLength, Window: method.NewWindow(t.Point, goal)}
	if bearings, isKnown := goal.BearingsOf(m); isKnown && bearings.Caution > 0 {
		s.Automatic.Length = 1 / bearings.Caution
	}
	return s, err
}

func (m Method) restore(stored []byte) (*solver, error) {
	s := &solver{method: m}
	err := json.Unmarshal(stored, &s.state)
	s.Point.Iteration = s.Iterations // format 1 has it there alone
	return s, err
}

// Inspect implements method.Method.
func (m Method) Inspect(stored []byte) (method.Progress, error) {
	s, err := m.restore(stored)
	return s.Progress(), err
}

// Resume implements method.Method. It sweeps once to recompute u − g, which halves
// what a checkpoint must store.
func (m Method) Resume(space method.Space, goal method.Goal, stored []byte) (method.Solver, error) {
	s, err := m.restore(stored)
	if err != nil {
		return nil, err
	}
	s.goal, s.space = goal, space
	iterate, none := candidate{Theta: s.Point.Thresholds}, math.Inf(1)
	for _, message := range []method.Message{propose{Level: none}, sweepTrial{iterate, none}, judgeTrial{Trial: iterate, Price: constraint.Thresholds{Common: none}, Accept: true}} {
		if _, err := space.Apply(message); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *solver) Progress() method.Progress {
	return method.Progress{
		Point: s.Point.Point, Sweeps: s.Sweeps, BestCost: s.Automatic.BestCost, Method: s.method.Name(), Caution: 1 / max(s.Automatic.Length, shortestInherited),
		Stalled: s.method.Lambda == 0 && s.Automatic.stalled(),
	}
}

func (s *solver) Snapshot() ([]byte, []int, error) {
	arrays := []int{method.ControlArray}
	if s.Kept != nil {
		arrays = append(arrays, keptArray)
	}
	stored, err := json.Marshal(s.state)
	return stored, arrays, err
}

func (s *solver) Settle(status method.Status) (method.Point, error) {
	answer := s.Point.Point
	var message method.Message = settle{s.Point.Thresholds}
	if s.Kept != nil && s.Kept.Cost < answer.Cost && status != method.Converged {
		answer, message = *s.Kept, recall{}
	}
	if _, err := s.space.Apply(message); err != nil {
		return answer, err
	}
	// y is now the answer itself, which needs no projection.
	s.Point = point{Point: answer}
	s.Point.Iteration = s.Iterations
	s.Kept = nil
	return answer, nil
}

func (s *solver) Advance() (accepted bool, err error) {
	if s.method.Lambda == 0 {
		return s.advanceAutomatic()
	}
	t, err := s.try(move{Theta: s.Point.Thresholds, Length: s.method.Lambda * s.goal.Weight(), Carry: 1, Relaxation: s.method.Relaxation})
	if err != nil {
		return false, err
	}
	if !t.finite() || t.Cost > divergence*s.goal.Yardstick(0).Size(s.FirstCost) {
		return false, method.ErrDiverged
	}
	return true, s.accept(&t)
}

// trial is a point that has been swept.
type trial struct {
	point
	move  move
	tally method.Tally
}

func (t *trial) candidate() candidate { return candidate{t.move, t.Thresholds} }

func (t *trial) finite() bool { return t.Cost < math.MaxFloat64 }

func (s *solver) measure(gauge method.Gauge) (method.Tally, error) {
	return s.space.Apply(measure{gauge})
}

// try projects and sweeps the point that a move leads to. Each search for a
// threshold starts from the last one's answer.
func (s *solver) try(m move) (t trial, err error) {
	t.move, t.Length = m, m.Length
	guess := m.Theta.Times(m.Carry)
	if math.IsInf(s.goal.Radius, 1) {
		guess.Common = math.Inf(1)
	}
	t.tally, err = s.space.Apply(propose{m, guess.Common})
	if err != nil {
		return t, err
	}
	t.Thresholds, err = s.goal.Thresholds(0, guess, t.tally, s.measure)
	if err != nil {
		return t, err
	}
	t.tally, err = s.space.Apply(sweepTrial{t.candidate(), s.Point.Price})
	if err != nil {
		return t, err
	}
	s.Sweeps++
	t.Cost, t.Used = s.goal.Cost(t.tally)
	return t, nil
}

// judge fills in the trial's price and residual, and may make it the iterate of the Passes.
func (s *solver) judge(t *trial, accept bool) error {
	if t.Price == 0 {
		prices, err := s.goal.Thresholds(s.goal.Beta, s.Point.prices(), t.tally, s.measure)
		if err != nil {
			return err
		}
		t.Price, t.OwnPrices = prices.Common, prices.Own
	}
	tally, err := s.space.Apply(judgeTrial{Trial: t.candidate(), Price: t.prices(), Accept: accept})
	if err == nil {
		t.Residual = s.goal.Residual(tally)
	}
	return err
}

func (s *solver) accept(t *trial) error {
	if err := s.judge(t, true); err != nil {
		return err
	}
	s.Iterations++
	t.Iteration = s.Iterations
	s.Point = t.point
	return nil
}
