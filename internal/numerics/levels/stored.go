package levels

import (
	"fmt"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Stored is what the summary of a finished run says.
type Stored struct {
	Ending
	Iterations int
	Residual   float64
	// Accuracy and MaxSteps are those that it was asked for. Earlier releases did not store the second.
	Accuracy     float64
	MaxSteps     int
	IsSimulation bool
}

// GoesOn reports whether resuming would take a stored solve further.
func GoesOn(stored Stored, asked Asked) bool {
	hasIterations := stored.Iterations < asked.MaxIterations
	rule := method.Stopping{Tolerance: asked.finalTolerance(), MaxIterations: asked.MaxIterations}
	switch {
	case stored.TimeStatus == OutOfIterations:
		return hasIterations
	case stored.Status == method.MaxIterations && hasIterations:
		// Its answer may happen to meet the tolerance, where an unbroken solve would have gone on.
		return true
	case stored.TimeStatus == OutOfSteps && asked.MaxSteps > stored.MaxSteps && hasIterations:
		return true
	case stored.TimeStatus == Unstated && stored.TimeError > stored.Accuracy:
		// Even without iterations, one that called itself converged gets its true status.
		return hasIterations || stored.Status == method.Converged
	case stored.TimeStatus == Unstated:
		rule = asked.Stopping
	}
	reached := method.Progress{Point: method.Point{Iteration: stored.Iterations, Residual: stored.Residual}, Stalled: stored.Status == method.Stalled}
	return rule.Status(reached) == method.Running
}

// Doubt says why a run may not have its accuracy, and what settles that. It is "" if there is none.
func (s Stored) Doubt() string {
	size := "may be %.3g%% or more" // only a confirmation sees all of it
	if s.IsSimulation || s.TimeStatus == NoisyBatches {
		size = "is about %.3g%%"
	}
	missed := fmt.Sprintf("time.accuracy = %g was not reached (the error "+size+")", s.Accuracy, min(100, 100*s.TimeError))
	isMissed := s.TimeError > s.Accuracy
	if !isMissed {
		missed = fmt.Sprintf("time.accuracy = %g is not confirmed on finer steps", s.Accuracy)
	}
	switch {
	case s.Accuracy == 0 || s.TimeStatus == Confirmed || s.IsSimulation && !isMissed:
		return ""
	case s.TimeStatus == OutOfIterations:
		return missed + ": the iterations ran out; resume with a higher solver.max_iterations"
	case s.TimeStatus == NoisyBatches:
		return missed + `: other batches move the cost by that much; raise interaction.batch, or set interaction.method to "mesh" or "all-pairs"`
	case s.TimeStatus == ControlsSteps:
		return missed + ": a simulation keeps the steps of its control; see continuous_cost, or give the control on shorter steps of time.dt"
	case s.IsSimulation:
		return missed + ": the step limit came first; raise time.max_steps"
	case s.TimeStatus == OutOfSteps:
		return missed + ": the step limit came first; resume with a higher time.max_steps"
	case isMissed:
		return missed + "; resume it, with a higher solver.max_iterations or time.max_steps if it has used those up"
	}
	return missed + ": an earlier release only estimated the error, which may be several times larger; solve it anew to confirm it"
}
