package setup

import (
	"errors"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/handover"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/newton"
	"github.com/drover-hpc/drover/internal/numerics/simd"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// This file is the one place where keys choose a member of each seam. Its problems
// are those of Plan.Stepped.

// Physics returns the Model, the Objective and the Scheme.
func Physics(p *problem.Problem) dynamics.Physics {
	physics, terms := clockwork(p), dynamics.Pairwise{}
	if m := p.Model; m.K() > 0 || m.Potential == "" {
		terms = append(terms, dynamics.Term{Law: weightLaw(m), Strength: m.K(), Of: dynamics.Velocity})
	}
	if p.Model.Potential != "" {
		terms = append(terms, dynamics.Term{Law: potentialLaw(p.Model), Strength: 1, Of: dynamics.Position})
	}
	if physics.Model = terms; isPropelled(p.Model) {
		physics.Model = dynamics.Propulsion{Model: terms, A: p.Model.Propulsion, B: p.Model.Friction}
	}
	position, velocity := p.Cost.Weights()
	physics.Objective = targets(p, position, velocity)
	return physics
}

func isPropelled(m problem.Model) bool { return m.Propulsion != 0 || m.Friction != 0 }

// clockwork is the part of Physics that knows time.
func clockwork(p *problem.Problem) dynamics.Physics {
	if p.Time.Scheme == problem.Heun {
		return dynamics.Physics{Scheme: dynamics.Heun{}, Terminal: p.Cost.Terminal}
	}
	return dynamics.Physics{Scheme: dynamics.Euler{}, Terminal: p.Cost.Terminal}
}

// Scheme returns that alone.
func Scheme(p *problem.Problem) dynamics.Scheme { return clockwork(p).Scheme }

// Grid returns the time steps.
func Grid(p *problem.Problem) grid.Grid {
	var stretches []grid.Stretch
	for _, s := range p.Time.Stretches() {
		stretches = append(stretches, grid.Stretch(s))
	}
	return grid.New(stretches...)
}

func targets(p *problem.Problem, position, velocity float64) dynamics.Targets {
	return dynamics.Targets{
		dynamics.Position: {Weight: position, At: p.Cost.TargetPosition.List()},
		dynamics.Velocity: {Weight: velocity, At: p.Cost.TargetVelocity.List()},
	}
}

// Distances returns the squared distances to the targets, by dynamics.Field, or nil if the variance says all.
func Distances(p *problem.Problem) []dynamics.Objective {
	if p.Cost.PositionWeight == 0 && p.Cost.TargetVelocity == nil {
		return nil
	}
	return []dynamics.Objective{targets(p, math.Ceil(min(1, p.Cost.PositionWeight)), 0), targets(p, 0, 1)}
}

// IsConsensus reports whether velocities only ever mix, and only their variance costs.
func IsConsensus(p *problem.Problem) bool {
	return Distances(p) == nil && p.Model.Potential == "" && !isPropelled(p.Model)
}

// SuitsMesh reports whether the forces are smooth enough for it.
func SuitsMesh(p *problem.Problem) bool {
	return !slices.ContainsFunc(Physics(p).Model.Terms(), func(t dynamics.Term) bool { return math.IsInf(t.Law.Sharpness(), 1) })
}

// Reach is the shortest distance over which a force changes much. For one with a cusp it is model.length.
func Reach(p *problem.Problem) float64 {
	reach := math.Inf(1)
	for _, term := range Physics(p).Model.Terms() {
		switch sharpness := term.Law.Sharpness(); {
		case term.Strength == 0:
		case math.IsInf(sharpness, 1):
			reach = min(reach, p.Model.Length)
		default:
			reach = min(reach, 1/sharpness)
		}
	}
	return reach
}

// Summation returns the one for a sweeper. stretch is that of lookahead, or 0 for none.
func Summation(p *problem.Problem, s *dynamics.Sweeper, stretch int, memory *arena.Arena) (dynamics.Summation, error) {
	switch {
	case p.Interaction.Method == problem.Mesh && s.Dim > 2:
		return nil, errors.New("the mesh needs one or two dimensions")
	case p.Interaction.Method == problem.Mesh:
		return mesh.New(s, p.Interaction.Accuracy), nil
	case stretch > 0:
		summation := dynamics.NewLookahead(s, Batches(p, s.Particles, s.Steps), stretch, memory)
		return summation, memory.Err()
	}
	return dynamics.NewStepExchange(s, Batches(p, s.Particles, s.Steps)), nil
}

// Batches returns each step's partners.
func Batches(p *problem.Problem, particles, steps int) dynamics.Batches {
	if p.Interaction.Method != problem.Batch || p.Interaction.Batch >= particles {
		return dynamics.AllPairs(dynamics.Frame{Particles: particles, Grid: grid.Uniform(steps, 1)})
	}
	batches := make(dynamics.Batches, steps)
	for step := range batches {
		batches[step] = partition.Batch(p.Seed, step, particles, p.Interaction.Batch)
	}
	return batches
}

// Constraint returns what the control of some particles must keep to.
func Constraint(p *problem.Problem, dim int, particles partition.Range) constraint.Constraint {
	c := constraint.Constraint{Norm: constraint.Components{}, Bound: p.Control.Max}
	if isRound(p, dim) {
		c.Norm = constraint.Euclidean{}
	}
	if isLeader := Leaders(p).Has; isLeader != nil {
		c.Leaders = make([]float64, particles.Count)
		for i := range c.Leaders {
			c.Leaders[i] = simd.Pick(isLeader(particles.First+i), 1, 0)
		}
	}
	return c
}

// isRound reports whether the norm ties the axes together.
func isRound(p *problem.Problem, dim int) bool { return p.Control.Norm == problem.Euclidean && dim > 1 }

// Method returns the optimiser.
func Method(p *problem.Problem) method.Method {
	if p.Solver.Method == problem.Newton {
		return handover.Method{First: newton.Method{}, Next: splitting.Method{Relaxation: 1}}
	}
	return splitting.Method{Lambda: p.Solver.Step, Relaxation: p.Solver.Relaxation}
}

// Goal returns what a Method needs of the problem, but for its Scale.
func Goal(p *problem.Problem, particles, dim int) method.Goal {
	goal := method.Goal{
		Size: method.Size{Steps: p.Time.Steps(), Dim: dim, Particles: particles},
		Grid: Grid(p), Alpha: p.Cost.Alpha, Beta: p.Cost.Beta, Radius: p.Cost.BudgetTotal, Bound: p.Control.Max,
		Batched: p.Interaction.Method == problem.Batch && p.Interaction.Batch < particles,
		Galilean: p.Cost.TargetVelocity == nil && p.Cost.TargetPosition == nil && !isPropelled(p.Model) &&
			!p.Control.HasLeaders() && math.IsInf(p.Control.Max, 1),
	}
	goal.PositionWeight, goal.VelocityWeight = p.Cost.Weights()
	for step := range goal.Steps + 1 {
		goal.Nodes = append(goal.Nodes, clockwork(p).Node(&goal.Grid, step))
	}
	if !math.IsInf(p.Cost.Budget, 1) {
		goal.Radius = p.Cost.Budget / goal.Weight()
	}
	return goal
}
