package kernel

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// EncounterRows is the most that a sum without Weighing has.
const EncounterRows = state.MaxFields * state.MaxDim

// Encounter is where the sums of a block against one partner go, row by row. The assembly knows this layout.
type Encounter struct {
	// Totals are set to the sums over the block's particles.
	Totals [EncounterRows]simd.Partial
	// Each particle's sum times the Factor is added to its Rate.
	Factors [EncounterRows]float64
	Rates   [EncounterRows]*[Block]float64
	_       [4]float64 // so that an allocation begins a cache line
}

// Meet implements Pairs.
func (p *pairs) Meet(e *Encounter, own []float64, n int, partner *Partners) {
	vector, sum, rows := p.routines.loneForward, p.Forward, p.dim
	if partner.width == Inputs(p.dim, true) {
		vector, sum, rows = p.routines.loneAdjoint, p.Adjoint, WeightRow(p.dim)
	}
	clear(e.Totals[:rows])
	if vector != nil && n == Block {
		own = own[:partner.width*Block]
		vector(&own[0], &partner.vector[0], &e.Totals[0][0], n, 1, &p.constants[0], &p.scratch[0], nil)
		return
	}
	if p.met == nil {
		p.met = Aligned(EncounterRows * Block)
	}
	sum(p.met, own, n, partner)
	for row := range rows {
		for i, value := range Row(p.met, row)[:n] {
			e.Rates[row][i] = math.FMA(e.Factors[row], value, e.Rates[row][i])
			e.Totals[row][i%simd.Width] += value
		}
	}
}
