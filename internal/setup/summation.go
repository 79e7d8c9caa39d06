package setup

import (
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// Exchange is how the workers share what a Summation needs. It changes no bit.
type Exchange struct {
	Leg              int  // the steps of a leg of lookahead; 0 for an all-gather at every pass
	SharesTransforms bool // of the mesh
}

// Summation returns the one for a sweeper.
func Summation(p *problem.Problem, s *dynamics.Sweeper, exchange Exchange, memory *arena.Arena) (dynamics.Summation, error) {
	switch {
	case p.Interaction.Method == problem.Mesh:
		lattices := mesh.New(s, p.Interaction.Accuracy)
		if exchange.SharesTransforms {
			lattices.ShareTransforms()
		}
		return lattices, nil
	case exchange.Leg > 0:
		summation := dynamics.NewLookahead(s, Batches(p, s.Particles, s.Steps), exchange.Leg, memory)
		return summation, memory.Err()
	}
	return dynamics.NewStepExchange(s, Batches(p, s.Particles, s.Steps)), nil
}

// StandIn returns the Summation of another problem, for a replay that checks an answer. A mesh then keeps its accuracy, or declines.
func StandIn(p *problem.Problem, s *dynamics.Sweeper) dynamics.Summation {
	if p.Interaction.Method != problem.Mesh {
		return dynamics.NewStepExchange(s, Batches(p, s.Particles, s.Steps))
	}
	lattices := mesh.New(s, p.Interaction.Accuracy)
	lattices.KeepAccuracy()
	return lattices
}

func isBatched(p *problem.Problem, particles int) bool {
	return p.Interaction.Method == problem.Batch && p.Interaction.Batch < particles
}

// Batches returns each step's partners.
func Batches(p *problem.Problem, particles, steps int) dynamics.Batches {
	if !isBatched(p, particles) {
		return dynamics.AllPairs(particles, steps)
	}
	batches := make(dynamics.Batches, steps)
	for step := range batches {
		batches[step] = partition.Batch(p.Seed, step, particles, p.Interaction.Batch)
	}
	return batches
}
