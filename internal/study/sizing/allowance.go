package sizing

import (
	"time"

	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
)

// This file rations work that a run can do without. It goes by the problem and not by
// the clock, so that a run has the same results on any machine.

// NominalPass is about how long two cores take to find the forces once at every step.
func NominalPass(p *setup.Plan) time.Duration {
	// In nanoseconds: for an axis of a pair and of a particle, and for a step.
	const pair, particle, meshParticle, step, planeTransforms = 0.04, 2, 20, 20e3, 4e6
	dim, particles := float64(p.Layout.Dim), float64(p.Layout.Particles)
	perStep := step + dim*particles*(particle+pair*p.Model.PairTime()*float64(p.Partners()))
	if p.Problem.Interaction.Method == problem.Mesh {
		perStep += dim*particles*meshParticle + (dim-1)*planeTransforms
	}
	return time.Duration(min(perStep*float64(p.Layout.Steps), 1e15))
}

// SparePasses is how many of those take a third of a run of so many sweep pairs, or a few seconds if that is more.
func SparePasses(p *setup.Plan, sweeps int) int {
	// A sweep pair is about three passes for each stage, and every run has two replays.
	const brief, inPair, replays = 3 * time.Second, 3, 2
	run := (inPair*sweeps + replays) * p.Scheme.Stages()
	return max(run/3, int(brief/NominalPass(p)))
}
