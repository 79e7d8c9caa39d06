package setup

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// Grid returns the time steps.
func Grid(p *problem.Problem) grid.Grid {
	var stretches []grid.Stretch
	for _, s := range p.Time.Stretches() {
		stretches = append(stretches, grid.Stretch(s))
	}
	return grid.New(stretches...)
}

// smallFlock is the number of particles up to which their single encounters matter.
const smallFlock = 2048

// Goal returns what a Method needs of a problem on its grid, but for its Scale.
func Goal(p *problem.Problem, physics dynamics.Physics, steps grid.Grid, particles, dim int) method.Goal {
	goal := method.Goal{
		Size: method.Size{Steps: steps.Steps(), Dim: dim, Particles: particles},
		Grid: steps, Alpha: p.Cost.Alpha, Beta: p.Cost.Beta, Radius: p.Cost.BudgetTotal, Bound: p.Control.Max,
		Rate: p.Cost.Rate(), HasRate: !math.IsInf(p.Cost.Rate(), 1),
		PositionWeight:      physics.Objective.Curvature(dynamics.Position),
		VelocityWeight:      physics.Objective.Curvature(dynamics.Velocity),
		FinalPositionWeight: physics.Objective.FinalCurvature(dynamics.Position),
		FinalVelocityWeight: physics.Objective.FinalCurvature(dynamics.Velocity),
		EndShare:            physics.Scheme.EndShare(),
		HasManyMinima:       !isTame(p, physics) && particles <= smallFlock,
		CanBeNegative:       physics.Objective.CanBeNegative(),
		Batched:             isBatched(p, particles),
		Galilean:            physics.IsGalilean() && Constraint(p, dim, partition.Range{}).AllowsAnyPush(),
	}
	for step := range goal.Steps + 1 {
		goal.Nodes = append(goal.Nodes, physics.Node(&steps, step))
	}
	if !math.IsInf(p.Cost.Budget, 1) {
		goal.Radius = p.Cost.Budget / goal.Weight()
	}
	return goal
}
