package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Factors turn the rows of Forces into the means of the equations.
type Factors struct{ Velocity, Position float64 }

// Forces is what acts on a block in a pass. Forwards, the first Dim rows are the
// acceleration. Backwards they drive q, and the next Dim drive p.
type Forces struct {
	Rows []float64
	Factors
}

// Row returns one row.
func (f *Forces) Row(row int) []float64 { return kernel.Row(f.Rows, row)[:] }

// sumTerms sets the thread's forces to the means of the Model's terms.
func (s *Sweeper) sumTerms(thread int, block Block) *Forces {
	total, one := &s.scratch[thread].forces, &s.scratch[thread].term
	if len(s.terms) == 1 && s.terms[0].Of == Velocity {
		s.sumTerm(thread, block, 0, total)
		return total
	}
	total.Factors = Factors{1, 1}
	clear(total.Rows[:2*s.Dim*kernel.Block])
	for index, term := range s.terms {
		s.sumTerm(thread, block, index, one)
		for axis := range s.Dim {
			// What is aligned gets the adjoint of the alignment.
			aligned := axis
			if s.pass.Adjoint && term.Of == Position {
				aligned += s.Dim
			}
			addMultipleOn(s.Set, total.Row(aligned), one.Row(axis), one.Velocity)
			if s.pass.Adjoint {
				addMultipleOn(s.Set, total.Row(s.Dim+axis), one.Row(s.Dim+axis), one.Position)
			}
		}
	}
	return total
}

func (s *Sweeper) sumTerm(thread int, block Block, index int, into *Forces) {
	factors, term := s.Summation.Sum(thread, block.Index, index, into.Rows), s.terms[index]
	into.Factors = Factors{term.Strength * factors.Velocity, term.Strength * factors.Position}
	if s.Coupling != nil && s.pass.Adjoint && s.pass.Stage == 0 && term.Of == Velocity {
		out := s.Coupling[s.controlPlace(block.Index*kernel.Block, s.pass.Step):][:block.Lanes]
		packCouplingOn(s.Set, out, into.Row(2*s.Dim), s.Grid.Dt(s.pass.Step)*into.Velocity)
	}
}

//drover:vectorise
func addMultiple(total, values []float64, factor float64) {
	for i := range total {
		total[i] += float64(factor * values[i])
	}
}

//drover:vectorise
func packCoupling(out []uint8, weights []float64, factor float64) {
	for i := range out {
		out[i] = simd.Pack(simd.Min(simd.Max(factor*weights[i], simd.PackedLeast), simd.PackedMost))
	}
}
