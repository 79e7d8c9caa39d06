package report

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
)

// recountPushes is for a run of an earlier release under the Euclidean norm, whose summary counts components alone.
func (r *Run) recountPushes() {
	if r.Pushes != nil || r.Dimension == 1 {
		return
	}
	stored, err := setup.ParseOwn(rundir.ProblemFile, r.Problem)
	if err != nil || stored.Control.Norm != problem.Euclidean {
		return
	}
	active := floats.Sum(r.timeline["active_particles"])
	r.Pushes = &rundir.Pushes{Active: int(active), Possible: r.Steps * cmp.Or(r.Leaders, r.Particles), AreWhole: true}
}

// pushesOf counts by component for any other such run.
func pushesOf(s *rundir.Summary) rundir.Pushes {
	if s.Pushes != nil {
		return *s.Pushes
	}
	active := math.Round((1 - s.InactiveFraction) * float64(s.Steps*s.Particles*s.Dimension))
	return rundir.Pushes{Active: int(active), Possible: s.Steps * cmp.Or(s.Leaders, s.Particles) * s.Dimension}
}

// sparsity is the share of the pushes that the leaders could give, and do not.
func sparsity(s *rundir.Summary) float64 {
	pushes := pushesOf(s)
	// A simulation may push those that are no leaders.
	return max(0, 1-float64(pushes.Active)/float64(pushes.Possible))
}

func sparsityFact(s *rundir.Summary) Fact {
	pushes, whose := pushesOf(s), ""
	if s.Leaders > 0 {
		whose = "the leaders' "
	}
	line := fmt.Sprintf("%.2f%% of %s%d controls are zero", 100*sparsity(s), whose, pushes.Possible)
	if pushes.AreWhole {
		line += ", one for each particle and step"
	}
	return Fact{"sparsity", line}
}
