package plan

import (
	"errors"
	"math"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/newton"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// This file is the one place where keys choose a member of each seam. Its problems
// are those of a Plan.

// Physics returns the Model, the Objective and the Scheme.
func Physics(p *problem.Problem) dynamics.Physics {
	return dynamics.Physics{
		Model:     dynamics.Alignment{Weight: kernel.NewPower(p.Model.Kappa)},
		Objective: dynamics.Consensus{},
		Scheme:    dynamics.Euler{},
	}
}

// Summation returns the one for a sweeper.
func Summation(p *problem.Problem, s *dynamics.Sweeper, lookahead bool, memory *arena.Arena) (dynamics.Summation, error) {
	if p.Interaction.Method == problem.Mesh {
		if s.Dim > 2 {
			return nil, errors.New("the mesh needs one or two dimensions")
		}
		return mesh.New(s, p.Interaction.Accuracy), nil
	}
	batches := make(dynamics.Batches, s.Steps)
	if p.Interaction.Method != problem.Batch || p.Interaction.Batch >= s.Particles {
		batches = dynamics.AllPairs(s.Frame)
	} else {
		for step := range batches {
			batches[step] = partition.Batch(p.Seed, step, s.Particles, p.Interaction.Batch)
		}
	}
	if lookahead {
		summation := dynamics.NewLookahead(s, batches, memory)
		return summation, memory.Err()
	}
	return dynamics.NewStepExchange(s, batches), nil
}

// Constraint returns what the control must keep to.
func Constraint(*problem.Problem) constraint.Constraint { return constraint.Components{} }

// Method returns the optimiser.
func Method(p *problem.Problem) method.Method {
	if p.Solver.Method == problem.Newton {
		return newton.Method{Fallback: splitting.Method{Relaxation: 1}}
	}
	return splitting.Method{Lambda: p.Solver.Step, Relaxation: p.Solver.Relaxation}
}

// Goal returns what a Method needs of the problem, but for V(0).
func Goal(p *problem.Problem, particles, dim int) method.Goal {
	goal := method.Goal{
		Size: method.Size{Steps: p.Time.Steps(), Dim: dim, Particles: particles},
		Dt:   p.Time.Dt, Alpha: p.Cost.Alpha, Beta: p.Cost.Beta, Radius: p.Cost.BudgetTotal,
		Batched: p.Interaction.Method == problem.Batch && p.Interaction.Batch < particles,
	}
	if !math.IsInf(p.Cost.Budget, 1) {
		goal.Radius = p.Cost.Budget / goal.Weight()
	}
	return goal
}
