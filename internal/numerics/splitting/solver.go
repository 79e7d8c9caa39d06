package splitting

import (
	"errors"
	"math"
)

// Settings are the numbers that the Solver needs of a problem.
type Settings struct {
	Alpha, Beta float64
	Radius      float64 // of the l1 ball; +Inf for none
	Weight      float64 // Δt/N
	Size        int     // of the control
	Variance    float64 // V(0)

	Lambda        float64 // the fixed step; 0 for the automatic one
	Relaxation    float64
	Tolerance     float64
	MaxIterations int
}

// Status says why a solve ended.
type Status string

// The statuses.
const (
	Running       Status = ""
	Converged     Status = "converged"
	MaxIterations Status = "max_iterations"
	Stalled       Status = "stalled"
)

// ErrDiverged reports a cost that is not finite, or has grown without bound.
var ErrDiverged = errors.New("diverged")

// divergence is the growth of the cost that a fixed step is given up at.
const divergence = 1e6

// Point describes an evaluated control.
type Point struct {
	Cost     float64 `json:"cost"`
	Residual float64 `json:"residual"`
	Used     float64 `json:"budget_used"`
	// Step is the s that led here, and Threshold the θ of the projection.
	Step      float64 `json:"step"`
	Threshold float64 `json:"threshold"`
	// Cut is max(β, θ′) of the residual.
	Cut float64 `json:"cut"`
}

// State is, with the iterate y, all that a solve continues from. Checkpoints store it.
type State struct {
	Iterations int       `json:"iterations"`
	Sweeps     int       `json:"sweeps"`
	Point      Point     `json:"point"`
	FirstCost  float64   `json:"first_cost"`
	Automatic  Automatic `json:"automatic"`
}

// Solver runs the splitting, one sweep pair at a time.
type Solver struct {
	Settings
	State
	space Space
}

// Start evaluates the y that space holds, and returns a solver at that point.
func Start(space Space, settings Settings) (*Solver, error) {
	s := &Solver{Settings: settings, space: space}
	s.Point.Cut = s.Beta
	t, err := s.try(Move{})
	if err == nil && !t.finite() {
		err = ErrDiverged
	}
	if err == nil {
		err = s.judge(&t, Accept)
	}
	s.Point, s.FirstCost, s.Automatic = t.Point, t.Cost, newAutomatic(t.Point)
	return s, err
}

// Resume returns the solver that had this state and the y that space holds. It
// sweeps once to recompute z, which halves what a checkpoint must store.
func Resume(space Space, settings Settings, state State) (*Solver, error) {
	for _, kind := range []Kind{Propose, Evaluate, Accept} {
		if _, err := space.Apply(Op{Kind: kind, Threshold: state.Point.Threshold, Cut: math.Inf(1)}); err != nil {
			return nil, err
		}
	}
	return &Solver{Settings: settings, State: state, space: space}, nil
}

// StatusOf returns Running while a solve in this state should go on.
func (s Settings) StatusOf(state State) Status {
	switch {
	case state.Point.Residual <= s.Tolerance:
		return Converged
	case s.Lambda == 0 && state.Automatic.stalled():
		return Stalled
	case state.Iterations >= s.MaxIterations:
		return MaxIterations
	}
	return Running
}

// Advance tries one point, and reports whether it became the iterate.
func (s *Solver) Advance() (accepted bool, err error) {
	if s.Lambda == 0 {
		return s.advanceAutomatic()
	}
	t, err := s.try(s.move(s.Lambda*s.Weight, 1, s.Relaxation))
	if err != nil {
		return false, err
	}
	if !t.finite() || t.Cost > divergence*s.FirstCost {
		return false, ErrDiverged
	}
	err = s.judge(&t, Accept)
	s.Point = t.Point
	s.Iterations++
	return true, err
}

func (s *Solver) move(step, carry, relaxation float64) Move {
	return Move{Threshold: s.Point.Threshold, Carry: carry, Step: step, Shrink: step * s.Beta, Relaxation: relaxation}
}

// trial is a point that has been swept.
type trial struct {
	Point
	move  Move
	tally Tally
}

func (t *trial) finite() bool {
	return t.Cost < math.MaxFloat64 && !math.IsNaN(t.tally.value(sumExcess))
}

// try projects and sweeps the point that move leads to. Each threshold search
// starts from the last one's answer.
func (s *Solver) try(move Move) (t trial, err error) {
	t.move, t.Step = move, move.Step
	guess := move.Carry * move.Threshold
	if math.IsInf(s.Radius, 1) {
		guess = math.Inf(1)
	}
	if t.tally, err = s.space.Apply(Op{Kind: Propose, Move: move, Cut: guess}); err != nil {
		return t, err
	}
	if t.Threshold, err = threshold(s.space, s.Radius, 0, guess, t.tally); err != nil {
		return t, err
	}
	s.Sweeps++
	t.tally, err = s.space.Apply(Op{Kind: Evaluate, Move: move, Threshold: t.Threshold, Cut: s.Point.Cut})
	t.Used = s.Weight * t.tally.value(sumAbs)
	t.Cost = float64(s.Weight*(t.tally.value(sumSpread)+float64(s.Alpha*t.tally.value(sumSquare)))) + float64(s.Beta*t.Used)
	return t, err
}

// judge fills in the residual RMS(u − S_max(β,θ′)(u − g))/√V(0); kind is Judge or Accept.
func (s *Solver) judge(t *trial, kind Kind) (err error) {
	if t.Cut == 0 {
		if t.Cut, err = threshold(s.space, s.Radius, s.Beta, s.Point.Cut, t.tally); err != nil {
			return err
		}
	}
	tally, err := s.space.Apply(Op{Kind: kind, Move: t.move, Threshold: t.Threshold, Cut: t.Cut})
	if s.Variance > 0 {
		t.Residual = math.Sqrt(tally.value(sumDistance) / float64(s.Size) / s.Variance)
	}
	return err
}
