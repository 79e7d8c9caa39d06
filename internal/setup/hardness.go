package setup

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/problem"
)

// This file says how hard a problem is likely to be, by which its methods are chosen.

// IsStable reports whether the forces only damp what disturbs the flock.
func IsStable(p *problem.Problem, model dynamics.Model) bool {
	const mildGrowth = 3 // e-foldings, at the worst distance all the time
	if !model.OnlyAligns() {
		return false
	}
	parts := func(t dynamics.Term) bool { return t.Strength*steepestFall(t.Law)*p.Time.Horizon > mildGrowth }
	return !p.Model.IsFirstOrder() || !slices.ContainsFunc(model.Terms, parts)
}

// steepestFall is that of the pull r P(r). Where it falls, first-order particles that lag are pulled less, and so part into camps.
func steepestFall(law kernel.Law) (steepest float64) {
	const ratio = 1.02
	pull := func(r float64) float64 { return r * law.Weight(r*r) }
	unit := law.Traits().Unit
	for r := nearest * unit; r < 1e3*unit; r *= ratio {
		if fall := (pull(r) - pull(r*ratio)) / (r * (ratio - 1)); fall > steepest {
			steepest = fall
		}
	}
	return steepest
}

// isTame reports whether a problem is stable, and its costs are squared distances.
func isTame(p *problem.Problem, physics dynamics.Physics) bool {
	isOwn := func(c dynamics.Charge) bool { return c.Weight != 0 && c.Cost.Traits().Distance == nil }
	return IsStable(p, physics.Model) && !slices.ContainsFunc(physics.Objective, isOwn)
}
