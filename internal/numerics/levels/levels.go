// Package levels decides the course of a solve: its next grid, the status that it ends
// with, and whether a stored one goes on. Its functions are pure, of what is stored, what
// is asked and what happened. The machine is none of these, so it cannot change an answer.
//
// A level is a solve on one grid. Without time.accuracy there is one. With it:
//
//	search: solve loosely, and cut the steps until the estimate of their error is small;
//	confirm: halve every step and solve again, since the estimate cannot foresee an impulse;
//	finish: if that changed little, solve to the full tolerance; if not, search again.
package levels

import (
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Level is how far a solve has come. Checkpoints store it. The zero value searches on the problem's own steps.
type Level struct {
	Grid []grid.Stretch `json:"grid"`
	// IsFinal says that it is solved to the full tolerance.
	IsFinal bool `json:"final"`
	// Confirms is the level whose steps this one halves, if that is its purpose.
	Confirms *Coarse `json:"confirms,omitempty"`
	// Error is what a confirmation has shown of this grid's, as a share of the cost.
	// Unless IsConfirmed it is extrapolated from another grid.
	Error       float64 `json:"error,omitempty"`
	IsConfirmed bool    `json:"confirmed,omitempty"`
	// Noise is the share by which other batches moved the cost in that confirmation.
	Noise float64 `json:"noise,omitempty"`
	// These were done on the levels before. Sweeps also counts the appraisals on this one.
	Iterations int `json:"iterations"`
	Sweeps     int `json:"sweeps"`
	// Missed is what the last appraisal showed, if the true residual missed the tolerance.
	Missed *Missed `json:"missed,omitempty"`
}

// Missed says how far an estimated residual must fall before the true one is measured again.
type Missed struct {
	Tolerance float64 `json:"tolerance"`
	Estimate  float64 `json:"estimate"`
}

// Trusts reports whether an estimate that meets the tolerance is worth an appraisal.
func (l Level) Trusts(estimate, tolerance float64) bool {
	return l.Missed == nil || l.Missed.Tolerance != tolerance || estimate < l.Missed.Estimate
}

// Miss notes an appraisal that found a residual above the tolerance.
func (l *Level) Miss(estimate, residual, tolerance float64) {
	l.Missed = &Missed{tolerance, estimate * min(0.5, tolerance/residual)}
}

// Coarse is a level that awaits confirmation.
type Coarse struct {
	Grid []grid.Stretch `json:"grid"`
	Cost float64        `json:"cost"`
	// Halved is what its control costs on halved steps, under its own batches.
	Halved float64 `json:"halved"`
}

// Asked is what the problem says of the solve's end.
type Asked struct {
	method.Stopping
	Accuracy float64 // 0 for the steps as given
	MaxSteps int
}

// longestSearch is in iterations. Steps that are far too long can make a problem hard, and will be cut anyway.
const longestSearch = 100

// Rule returns what ends a level that began with a residual. Its method counts iterations from 0.
func (a Asked) Rule(level Level, firstResidual float64) method.Stopping {
	// A brief impulse hardly shows in the residual, however much of the cost hangs on it.
	// So a confirmation must also bring down the residual that the halving left.
	const fall, rounding = 20, 1e-11
	rule := method.Stopping{Tolerance: a.looseTolerance(), MaxIterations: a.MaxIterations - level.Iterations}
	switch {
	case a.Accuracy == 0 || level.IsFinal:
		rule.Tolerance = a.finalTolerance()
	case level.Confirms != nil:
		rule.Tolerance = min(rule.Tolerance, max(firstResidual/fall, rounding))
	default:
		rule.MaxIterations = min(rule.MaxIterations, longestSearch)
	}
	return rule
}

// looseTolerance makes a cost good enough to judge steps by. It ignores
// solver.tolerance, so that a resume with another one takes the same grids.
func (a Asked) looseTolerance() float64 { return a.Accuracy / 100 }

func (a Asked) finalTolerance() float64 {
	if a.Accuracy == 0 {
		return a.Tolerance
	}
	return min(a.Tolerance, a.looseTolerance())
}

// TimeStatus says what became of time.accuracy.
type TimeStatus string

// The time statuses. All after Confirmed are what kept it from being that.
const (
	Unstated        TimeStatus = "" // none was asked for, or a release that did not confirm wrote the run
	Confirmed       TimeStatus = "confirmed"
	OutOfIterations TimeStatus = "max_iterations"
	OutOfSteps      TimeStatus = "max_steps"
	NoisyBatches    TimeStatus = "batches"
	ControlsSteps   TimeStatus = "control" // a simulation keeps the steps of its control
)

// Ending is how a run ends.
type Ending struct {
	Status     method.Status
	TimeStatus TimeStatus
	TimeError  float64
}
