// Package quasi is a proximal quasi-Newton method with a long memory, for few controls whose sweeps are dear. It
// learns the Hessian from the gradients alone, so it also sees what a push does through particles that are not pushed.
package quasi

import (
	"encoding/json"
	"math"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Method is the quasi-Newton method as a method.Method.
type Method struct {
	// Pushed counts the slots that are not empty, for Needs.
	Pushed int
}

// MostControls is the most that it makes sense for. A rank holds dozens of vectors of all, and works on them with one thread.
const MostControls = 1_000_000

const (
	window     = 5   // iterates that a trial is compared with
	growth     = 2   // of the reach, over the longest step since a rejection
	firstGain  = 0.1 // of the cost, that the first step aims at
	maxRetries = 20  // rejections in a row, before the solve has stalled
	patience   = 50  // iterations without progress, likewise
)

// Name implements method.Method.
func (Method) Name() string { return "quasi-newton" }

// Needs implements method.Method: the pairs, the vectors to work in, and as much again for the collector.
func (m Method) Needs(size method.Size) method.Needs {
	const working = 16
	length := size.Rows() * m.Pushed
	bytes := 2 * 8 * float64(length) * float64(2*depth(length)+working)
	return method.Needs{Bytes: bytes / float64(size.Particles), HoldsAll: true}
}

// state is, with the control, its gradient and the pairs, all that a solve continues from.
type state struct {
	Sweeps int           `json:"sweeps"`
	Point  method.Point  `json:"point"`
	Window method.Window `json:"window"`
	Pairs  int           `json:"pairs"`
	// Curvature is σ, and Reach the longest that the next step may be, or 0 for any.
	Curvature float64 `json:"curvature"`
	Reach     float64 `json:"reach"`
	Retries   int     `json:"retries"`
}

type solver struct {
	state
	goal  method.Goal
	space method.Space
}

// trial is a point that has been swept.
type trial struct {
	method.Point
	method.Tally
}

func (t *trial) isFinite() bool { return math.Abs(t.Cost) < math.MaxFloat64 }

func (s *solver) try(message method.Message) (t trial, err error) {
	if _, err := s.space.Apply(message); err != nil {
		return t, err
	}
	t.Tally, err = s.space.Apply(evaluate{})
	if err != nil {
		return t, err
	}
	t.Cost, t.Used = s.goal.Cost(t.Tally)
	t.Residual = s.goal.Residual(t.Tally)
	t.Price = max(s.goal.Beta, t.Sum(sumPrice))
	return t, nil
}

func isUsable(curvature float64) bool { return curvature > 0 && curvature < math.MaxFloat64 }

// Start implements method.Method.
func (m Method) Start(space method.Space, goal method.Goal) (method.Solver, error) {
	s := &solver{goal: goal, space: space}
	t, err := s.try(begin{})
	if err != nil {
		return nil, err
	}
	if !t.isFinite() {
		return nil, method.ErrDiverged
	}
	s.state = state{Sweeps: 1, Point: t.Point, Window: method.NewWindow(t.Point, goal), Curvature: 1}
	// Near a stationary point there is little to gain, and to aim at more would throw the first trial far off.
	gain := min(firstGain, t.Residual) * goal.Yardstick(t.Used).Size(t.Cost)
	curvature := goal.Weight() * t.Sum(method.SumDistance) / gain
	if bearings, isKnown := goal.BearingsOf(m); isKnown {
		curvature = bearings.Caution
	}
	if isUsable(curvature) {
		s.Curvature = curvature
	}
	_, err = space.Apply(conclude{Accepts: true})
	return s, err
}

// Inspect implements method.Method.
func (Method) Inspect(stored []byte) (method.Progress, error) {
	s := &solver{}
	err := json.Unmarshal(stored, &s.state)
	return s.Progress(), err
}

// Resume implements method.Method.
func (Method) Resume(space method.Space, goal method.Goal, stored []byte) (method.Solver, error) {
	s := &solver{goal: goal, space: space}
	if err := json.Unmarshal(stored, &s.state); err != nil {
		return nil, err
	}
	_, err := space.Apply(restore{s.Pairs})
	return s, err
}

func (s *solver) Progress() method.Progress {
	return method.Progress{
		Point: s.Point, Sweeps: s.Sweeps, BestCost: s.Window.BestCost, Method: Method{}.Name(), Caution: s.Curvature,
		Stalled: s.Retries >= maxRetries || s.Window.Fruitless >= patience,
	}
}

func (s *solver) Snapshot() ([]byte, []int, error) {
	arrays := []int{method.ControlArray, gradientArray}
	for k := range 2 * s.Pairs {
		arrays = append(arrays, firstPairArray+k)
	}
	stored, err := json.Marshal(s.state)
	return stored, arrays, err
}

// Settle has nothing to do, for no iterate is far above the best.
func (s *solver) Settle(method.Status) (method.Point, error) { return s.Point, nil }

func (s *solver) Advance() (accepted bool, err error) {
	t, err := s.try(propose{s.Curvature, s.Reach})
	if err != nil {
		return false, err
	}
	accepted = s.admits(&t)
	length := math.Sqrt(t.Sum(sumSS))
	// The usual σ, |y|²/⟨s, y⟩, is that of the stiffest directions, which the memory has already.
	curvature := t.Sum(sumSY) / t.Sum(sumSS)
	learns := t.isFinite() && isUsable(curvature)
	concluded, err := s.space.Apply(conclude{Learns: learns, Accepts: accepted})
	if err != nil {
		return false, err
	}
	t.Length = 1 / s.Curvature
	if learns && (accepted || s.Pairs == 0) {
		s.Curvature = curvature
	}
	s.Sweeps++
	s.Pairs = int(concluded.Maxima[0])
	if !accepted {
		s.Retries++
		s.Reach = length * s.retreat(&t)
		return false, nil
	}
	t.Iteration = s.Point.Iteration + 1
	s.Point = t.Point
	s.Retries = 0
	s.Reach = max(s.Reach, growth*length)
	s.Window.Record(t.Point, s.goal.Yardstick(t.Used), window)
	return true, nil
}

// admits lets the cost rise by its rounding, or by a little where g is not quite its derivative.
func (s *solver) admits(t *trial) bool {
	if !t.isFinite() || t.Sum(sumSS) == 0 {
		return false
	}
	if t.Cost <= s.Point.Cost {
		return true
	}
	yardstick := s.goal.Yardstick(s.Point.Used)
	isRounding := t.Cost <= yardstick.Raised(s.Point.Cost, method.RoundingSlack)
	if !s.Window.NearBest(t.Cost, yardstick) || !s.goal.Batched && !isRounding {
		return false
	}
	admitted, _ := s.Window.Admits(t.Cost, yardstick, func() (float64, error) { return t.Residual, nil })
	return admitted
}

// slope is what the cost would change by on the way to a trial, if its smooth part did not curve.
func (s *solver) slope(t *trial) float64 {
	return float64(s.goal.Weight()*t.Sum(sumSlope)) + float64(s.goal.Beta*(t.Used-s.Point.Used))
}

// retreat is the share of a rejected step at which a parabola has its least cost.
func (s *solver) retreat(t *trial) float64 {
	const least, most = 0.1, 0.5
	slope := s.slope(t)
	share := slope / (2 * (slope - (t.Cost - s.Point.Cost)))
	if !(share > least) {
		return least
	}
	return min(share, most)
}
