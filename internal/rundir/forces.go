package rundir

import (
	"fmt"
	"math"

	"github.com/drover-hpc/drover/internal/base/limit"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/problem"
)

// ForceError is how far the forces between particles were from their sums over all pairs, at a few instants.
type ForceError struct {
	// Species is the one that the errors disturb most, and that these figures are of; "" if the problem names none.
	Species string `json:"species,omitempty"`
	// Errors and Forces are root mean squares over some particles, at each of the Times.
	Times  []float64 `json:"times"`
	Errors []float64 `json:"errors"`
	Forces []float64 `json:"forces"`
	// Relative is the ratio of the two, over all those times.
	Relative float64 `json:"relative"`
	// Disturbance is about how far the errors move the velocities, or a first-order flock's positions, as a share of their spread.
	Disturbance float64 `json:"disturbance"`
}

// Lattice is what the mesh took, with the control and without.
type Lattice struct {
	Accuracy float64 `json:"accuracy"`
	Spacing  float64 `json:"spacing"`
	Nodes    int     `json:"nodes"`
	// Coarsening is the most by which the spacing was widened, and OutgrownAt the first time at which it was.
	Coarsening float64  `json:"coarsening"`
	OutgrownAt *float64 `json:"outgrown_at,omitempty"`
}

// ForceDoubt is "" unless the summation's errors can change the outcome.
func ForceDoubt(s *Summary) string {
	e := s.ForceError
	if e == nil || e.Disturbance <= fidelity.Harmful {
		return ""
	}
	advice := `set interaction.method = "all-pairs", or a finer interaction.accuracy`
	switch {
	case s.Method == string(problem.Batch):
		advice = `set interaction.method = "mesh" or "all-pairs"`
		// The disturbance is an estimate, so this aims well below the limit.
		excess := e.Disturbance / (fidelity.Harmful / 2)
		if times := math.Ceil(excess * excess); times <= 100 {
			advice += fmt.Sprintf(", or make interaction.batch %.0f times as large", times)
		}
	case s.Lattice != nil && s.Lattice.OutgrownAt != nil:
		advice = `set interaction.method = "all-pairs"`
	}
	disturbed := Shape(s).Pushed().Plural()
	if e.Species != "" {
		disturbed += " of species " + usererr.Quote(e.Species)
	}
	return fmt.Sprintf("the forces by %s are off by %s of their size, which disturbs the %s by %s of their spread and can change the outcome; %s",
		s.Method, fidelity.Percent(e.Relative), disturbed, fidelity.Percent(e.Disturbance), advice)
}

// LatticeDoubt is "" unless the flock has outgrown the lattice.
func LatticeDoubt(l *Lattice) string {
	if l == nil || l.OutgrownAt == nil {
		return ""
	}
	advice := `no interaction.accuracy is coarse enough to cover it, so judge by the error of the forces, or set interaction.method = "all-pairs"`
	if covering := mesh.CoarserAccuracy(l.Accuracy, l.Coarsening); covering <= limit.CoarsestAccuracy {
		advice = fmt.Sprintf(`set interaction.accuracy = %.1g, whose lattice covers it, or interaction.method = "all-pairs"`, covering)
	}
	return fmt.Sprintf("the flock outgrows the lattice at time %.4g, and gets one that is up to %.3g times as coarse as asked; %s", *l.OutgrownAt, l.Coarsening, advice)
}
