package method

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Species is one of several that are pushed. Its members lie in the arrays as package census says.
type Species struct {
	FirstSlot, Size int
	// These take the place of the Goal's.
	Bound                                    float64
	VelocityWeight, PositionWeight           float64
	FinalVelocityWeight, FinalPositionWeight float64
}

// SpeciesAt returns the one that has a slot. Without Species that is the whole flock.
func (g *Goal) SpeciesAt(slot int) Species {
	found := Species{0, g.Particles, g.Bound, g.VelocityWeight, g.PositionWeight, g.FinalVelocityWeight, g.FinalPositionWeight}
	for _, species := range g.Species {
		if species.FirstSlot <= slot {
			found = species
		}
	}
	return found
}

// HasBound reports whether any push has one. The Bound alone does not tell, being the largest.
func (g *Goal) HasBound() bool {
	return !math.IsInf(g.Bound, 1) || slices.ContainsFunc(g.Species, func(s Species) bool { return !math.IsInf(s.Bound, 1) })
}

// Species is that of a block.
func (s *Shard) Species(block int) Species {
	return s.Goal.SpeciesAt(s.Range.First + block*kernel.Block)
}

// Share is what a particle of a block counts for in every sum, so that each species adds its own mean.
func (s *Shard) Share(block int) float64 {
	if s.Goal.Species == nil {
		return 1
	}
	return s.shares[block]
}

// Weight is what a particle of a block counts for at a step.
func (s *Shard) Weight(step, block int) float64 { return s.Goal.Grid.Weight(step) * s.Share(block) }

// ownBound is that of a constraint.Place.
func (s *Shard) ownBound(block int) *float64 {
	if s.Goal.Species == nil {
		return nil
	}
	return &s.bounds[block]
}

func (s *Shard) measureBlocks() {
	for block := range s.Blocks() {
		species := s.Species(block)
		s.lanes = append(s.lanes, min(kernel.Block, species.FirstSlot+species.Size-s.Range.First-block*kernel.Block))
		s.shares = append(s.shares, float64(s.Goal.Particles)/float64(species.Size))
		s.bounds = append(s.bounds, species.Bound)
	}
}
