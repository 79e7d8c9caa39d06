package sizing

import (
	"time"

	"github.com/drover-hpc/drover/internal/setup"
)

// This file rations work that a run can do without. It goes by the problem and not by
// the clock, so that a run has the same results on any machine.

// NominalPass is about how long two cores take to find the forces once at every step.
func NominalPass(p *setup.Plan) time.Duration {
	return time.Duration(min(p.NominalStep(p.Problem.Interaction.Method)*float64(p.Layout.Steps), 1e15))
}

// SparePasses is how many of those take a third of a run of so many sweep pairs, or a few seconds if that is more.
func SparePasses(p *setup.Plan, sweeps int) int {
	// A sweep pair is about three passes for each stage, and every run has two replays.
	const brief, inPair, replays = 3 * time.Second, 3, 2
	run := (inPair*sweeps + replays) * p.Scheme.Stages()
	return max(run/3, int(brief/NominalPass(p)))
}
