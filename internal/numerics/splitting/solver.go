package splitting

import (
	"cmp"
	"encoding/json"
	"math"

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

// Bytes implements method.Method: u − g, and a kept control, which takes from
// nothing to a whole array as it is sparse or dense.
func (m Method) Bytes(size method.Size) float64 {
	if m.Lambda > 0 {
		return 8 * float64(size.Rows())
	}
	return 1.5 * 8 * float64(size.Rows())
}

// point is a method.Point with the θ of its projection.
type point struct {
	method.Point
	Theta float64 `json:"threshold"`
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
		err = s.judge(&t, opAccept)
	}
	s.Point = t.point
	s.FirstCost = t.Cost
	s.Automatic = automatic{Length: firstLength, Window: method.NewWindow(t.Point)}
	s.Automatic.BestCost = min(t.Cost, cmp.Or(goal.BestCost, t.Cost))
	return s, err
}

// Resume implements method.Method. It sweeps once to recompute u − g, which halves
// what a checkpoint must store.
func (m Method) Resume(space method.Space, goal method.Goal, stored []byte) (method.Solver, error) {
	s := &solver{method: m, goal: goal, space: space}
	if err := json.Unmarshal(stored, &s.state); err != nil {
		return nil, err
	}
	s.Point.Iteration = s.Iterations // format 1 has it there alone
	for _, kind := range []int{opPropose, opEvaluate, opAccept} {
		if _, err := space.Apply(order{nextTheta: s.Point.Theta, level: math.Inf(1)}.op(kind)); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *solver) Progress() method.Progress {
	return method.Progress{Point: s.Point.Point, Sweeps: s.Sweeps, Stalled: s.method.Lambda == 0 && s.Automatic.stalled(), Method: s.method.Name()}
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
	answer, kind := s.Point.Point, opSettle
	if s.Kept != nil && s.Kept.Cost < answer.Cost && status != method.Converged {
		answer, kind = *s.Kept, opRecall
	}
	_, err := s.space.Apply(order{move: move{theta: s.Point.Theta}}.op(kind))
	return answer, err
}

func (s *solver) Advance() (accepted bool, err error) {
	if s.method.Lambda == 0 {
		return s.advanceAutomatic()
	}
	t, err := s.try(move{theta: s.Point.Theta, s: s.method.Lambda * s.goal.Weight(), carry: 1, relaxation: s.method.Relaxation})
	if err != nil {
		return false, err
	}
	if !t.finite() || t.Cost > divergence*s.FirstCost {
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

func (t *trial) finite() bool { return t.Cost < math.MaxFloat64 }

func (s *solver) measure(level float64) (method.Tally, error) {
	return s.space.Apply(order{level: level}.op(opMeasure))
}

// try projects and sweeps the point that a move leads to. Each search for a
// threshold starts from the last one's answer.
func (s *solver) try(m move) (t trial, err error) {
	t.move, t.Length = m, m.s
	guess := m.carry * m.theta
	if math.IsInf(s.goal.Radius, 1) {
		guess = math.Inf(1)
	}
	if t.tally, err = s.space.Apply(order{move: m, level: guess}.op(opPropose)); err != nil {
		return t, err
	}
	t.Theta, err = s.goal.Threshold(0, guess, t.tally, s.measure)
	if err != nil {
		return t, err
	}
	if t.tally, err = s.space.Apply(order{m, t.Theta, s.Point.Price}.op(opEvaluate)); err != nil {
		return t, err
	}
	s.Sweeps++
	t.Cost, t.Used = s.goal.Cost(t.tally)
	return t, nil
}

// judge fills in the trial's price and residual; kind is opJudge or opAccept.
func (s *solver) judge(t *trial, kind int) (err error) {
	if t.Price == 0 {
		t.Price, err = s.goal.Threshold(s.goal.Beta, s.Point.Price, t.tally, s.measure)
		if err != nil {
			return err
		}
	}
	tally, err := s.space.Apply(order{t.move, t.Theta, t.Price}.op(kind))
	if err == nil {
		t.Residual = s.goal.Residual(tally)
	}
	return err
}

func (s *solver) accept(t *trial) error {
	if err := s.judge(t, opAccept); err != nil {
		return err
	}
	s.Iterations++
	t.Iteration = s.Iterations
	s.Point = t.point
	return nil
}
