package setup

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// Exchange is how the workers share what a Summation needs. It changes no bit.
type Exchange struct {
	Leg              int  // the steps of a leg of lookahead; 0 for an all-gather at every pass
	SharesTransforms bool // of the mesh
}

// Sums returns those of a flock.
func Sums(p *problem.Problem, f *dynamics.Flock, links []dynamics.Link, exchange Exchange, memory *arena.Arena) (dynamics.Sums, error) {
	sums := chooseSums(p, f, links, func(lattices lattices) {
		if exchange.SharesTransforms {
			lattices.ShareTransforms()
		}
	})
	// Other species would have to be swept ahead too.
	if s := f.Species[0]; exchange.Leg > 0 && len(f.Species) == 1 && p.Interaction.Method != problem.Mesh {
		sums.Within[0] = dynamics.NewLookahead(s, Batches(p, s.Particles, s.Grid), exchange.Leg, memory)
	}
	return sums, memory.Err()
}

// StandIn returns the Sums of another problem, for a replay that checks an answer. A mesh then keeps its accuracy, or declines.
func StandIn(p *problem.Problem, f *dynamics.Flock, links []dynamics.Link) dynamics.Sums {
	return chooseSums(p, f, links, lattices.KeepAccuracy)
}

// lattices is what can be asked of a mesh before its first sweep.
type lattices interface {
	ShareTransforms()
	KeepAccuracy()
}

func chooseSums(p *problem.Problem, f *dynamics.Flock, links []dynamics.Link, adjust func(lattices)) (sums dynamics.Sums) {
	isSmall := func(species int) bool { return IsSmall(p, f.Species[species].Particles) }
	for species, s := range f.Species {
		if p.Interaction.Method != problem.Mesh || isSmall(species) {
			sums.Within = append(sums.Within, dynamics.NewStepExchange(s, Batches(p, s.Particles, s.Grid)))
			continue
		}
		if len(f.Species) > 1 && s.SumsNothing() {
			// One partner does, where a lattice would have to cover them all.
			sums.Within = append(sums.Within, dynamics.NewStepExchange(s, slices.Repeat(dynamics.AllPairs(1, 1), s.Steps)))
			continue
		}
		within := mesh.New(s, p.Interaction.Accuracy)
		adjust(within)
		sums.Within = append(sums.Within, within)
	}
	for _, link := range links {
		var between dynamics.Crossing
		switch {
		case isSmall(link.On) && !isSmall(link.From):
			between = dynamics.NewHerdCrossing(f, link, link.On)
		case isSmall(link.From) && !isSmall(link.On):
			between = dynamics.NewHerdCrossing(f, link, link.From)
		case isSmall(link.On) || p.Interaction.Method != problem.Mesh:
			between = dynamics.NewPartnerCrossing(f, link)
		default:
			meshed := mesh.NewCrossing(f, link, p.Interaction.Accuracy)
			adjust(meshed)
			between = meshed
		}
		sums.Between = append(sums.Between, between)
	}
	return sums
}

// IsSmall reports whether a species of a size is one of several, and so small that whatever involves it is summed exactly.
func IsSmall(p *problem.Problem, size int) bool {
	return len(p.Species) > 1 && size <= p.Interaction.Batch
}

func isBatched(p *problem.Problem, particles int) bool {
	return p.Interaction.Method == problem.Batch && p.Interaction.Batch < particles
}

// Batches returns each step's partners.
func Batches(p *problem.Problem, particles int, steps grid.Grid) dynamics.Batches {
	if !isBatched(p, particles) {
		return dynamics.AllPairs(particles, steps.Steps())
	}
	batches := make(dynamics.Batches, steps.Steps())
	for step := range batches {
		batches[step] = partition.Batch(p.Seed, steps.First+step, particles, p.Interaction.Batch)
	}
	return batches
}
