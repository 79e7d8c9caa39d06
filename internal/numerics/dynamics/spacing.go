package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
)

// Spacing is the Cost mean_i mean_j C(r_ij), with nothing from j = i. The Summation finds it, at the first
// stage of each step, and for the final state in a pass of its own.
type Spacing struct {
	Law           kernel.Law // C
	NeverNegative bool
}

// Traits implements Cost.
func (c Spacing) Traits() CostTraits {
	return CostTraits{Galilean: true, NeverNegative: c.NeverNegative, Reach: reachOf(c.Law), PairLaw: c.Law}
}

// Add implements Cost.
func (Spacing) Add(particles *View, weight float64, total *exact.Sum) {
	total.Add(weight * particles.pairCost)
}

// Drive implements Cost.
func (Spacing) Drive(particles *View, weight float64, out *Rates) {
	slopes := particles.pairSlopes
	for axis := range particles.Dim {
		rowwise.AddMultiple(particles.Set, out.Of(Position, axis), slopes.unscaled(Velocity, axis), weight*slopes.factors.Velocity)
	}
}

// SumsCost reports whether a pass needs the cost of the pairs.
func (s *Sweeper) SumsCost(pass Pass) bool { return s.pairLaw != nil && pass.Stage == 0 }

// sumPairCost returns Σ_i mean_j C of a block, in a forward pass.
func (s *Sweeper) sumPairCost(thread int, block Block) float64 {
	rows := s.scratch[thread].term.rows
	factor := s.Summation.SumCost(thread, block.Index, rows)
	return factor * s.sumOffsets(rows[:block.Lanes], 0)
}

// keepPairCost keeps that for the adjoint and the replays. A replica has no use for it.
func (s *Sweeper) keepPairCost(thread int, block Block, step int) {
	if s.pairLaw != nil && !s.isReplica {
		s.pairCosts[step*s.Blocks()+block.Index] = s.sumPairCost(thread, block)
	}
}

// viewAt is the view of a block that has the state of a step, with the cost of its pairs.
func (s *Sweeper) viewAt(thread int, block Block, step int) *View {
	particles := s.view(thread, block, s.Grid.Time(step))
	if s.pairLaw != nil {
		particles.pairCost = s.pairCosts[step*s.Blocks()+block.Index]
	}
	return particles
}

// sumPairSlopes readies the thread's View for Drive, in an adjoint pass.
func (s *Sweeper) sumPairSlopes(thread int, block Block) {
	if s.pairLaw == nil {
		return
	}
	own := &s.scratch[thread]
	own.term.factors.Velocity = s.Summation.SumCost(thread, block.Index, own.term.rows)
	own.view.pairSlopes = &own.term
}
