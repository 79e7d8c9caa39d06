package dynamics

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Factors turn the rows of pair sums into the means of the equations.
type Factors struct{ Velocity, Position float64 }

// Rates is what changes a block in a pass. Forwards, its Velocity rows are the
// acceleration. Backwards they drive q, and its Position rows drive p.
type Rates struct {
	// rows has Dim of the Velocity and then Dim of the Position, which the factors are still to scale.
	rows       []float64
	factors    Factors
	set        kernel.Set
	dim, lanes int
}

func newRates(set kernel.Set, dim int) Rates {
	return Rates{rows: kernel.Aligned(kernel.MaxOutputs * kernel.Block), factors: Factors{1, 1}, set: set, dim: dim}
}

// reset makes them zero.
func (r *Rates) reset(lanes int) {
	r.lanes = lanes
	r.factors = Factors{1, 1}
	clear(r.rows[:kernel.WeightRow(r.dim)*kernel.Block])
}

// Of returns an axis of Velocity or Position, to add to.
func (r *Rates) Of(field Field, axis int) []float64 {
	factor := &r.factors.Velocity
	if field == Position {
		factor = &r.factors.Position
	}
	// The factor is otherwise left to the Scheme's own loop, which saves this one.
	for each := 0; each < r.dim && *factor != 1; each++ {
		row := r.unscaled(field, each)[:r.lanes]
		multiplyOn(r.set, row, row, *factor)
	}
	*factor = 1
	return r.unscaled(field, axis)[:r.lanes]
}

// toAdd is Of without the work of scaling: to add a multiple of some values, add so many times them to the row.
func (r *Rates) toAdd(field Field, axis int, multiple float64) (row *[kernel.Block]float64, times float64) {
	const tiny = 1e-100
	factor := r.factors.Velocity
	if field == Position {
		factor = r.factors.Position
	}
	if math.Abs(factor) < tiny {
		r.Of(field, axis)
		factor = 1
	}
	return (*[kernel.Block]float64)(r.unscaled(field, axis)), multiple / factor
}

func (r *Rates) unscaled(field Field, axis int) []float64 {
	if field == Position {
		axis += r.dim
	}
	return kernel.Row(r.rows, axis)[:]
}

// forcesOn returns all that the Model does to a block in this pass.
func (s *Sweeper) forcesOn(thread int, block Block) *Rates {
	if thread == 0 && s.Meter != nil {
		s.Meter.set(s, block)
	}
	total := s.sumTerms(thread, block)
	for _, crossing := range s.crossings {
		crossing.Add(s, thread, block, total)
	}
	for _, force := range s.Model.Forces {
		particles := s.view(thread, block, s.Scheme.Time(&s.Grid, s.pass))
		if s.pass.Adjoint {
			force.Adjoint(particles, total)
		} else {
			force.Accelerate(particles, total)
		}
	}
	return total
}

// sumTerms sets the thread's forces to the means of the Model's terms.
func (s *Sweeper) sumTerms(thread int, block Block) *Rates {
	total, one := &s.scratch[thread].forces, &s.scratch[thread].term
	total.lanes = block.Lanes
	if terms := s.Model.Terms; len(terms) == 1 && terms[0].Of == Velocity {
		s.sumTerm(thread, block, 0, total)
		return total
	}
	total.reset(block.Lanes)
	for index, term := range s.Model.Terms {
		s.sumTerm(thread, block, index, one)
		aligned := s.pass.Driven(term)
		for axis := range s.Dim {
			rowwise.AddMultiple(s.Set, total.unscaled(aligned, axis), one.unscaled(Velocity, axis), one.factors.Velocity)
			if s.pass.Adjoint {
				rowwise.AddMultiple(s.Set, total.unscaled(Position, axis), one.unscaled(Position, axis), one.factors.Position)
			}
		}
	}
	return total
}

func (s *Sweeper) sumTerm(thread int, block Block, index int, into *Rates) {
	term := s.Model.Terms[index]
	factors := s.Summation.Sum(thread, block.Index, index, into.rows)
	into.factors = Factors{term.Strength * factors.Velocity, term.Strength * factors.Position}
	if s.Coupling != nil && s.pass.Adjoint && s.pass.Stage == 0 && term.Of == Velocity {
		weights := kernel.Row(into.rows, kernel.WeightRow(s.Dim))[:]
		packCouplingOn(s.Set, s.couplingOf(block, s.pass.Step), weights, s.Grid.Dt(s.pass.Step)*into.factors.Velocity)
	}
}

func (s *Sweeper) couplingOf(block Block, step int) []uint8 {
	return s.Coupling[s.ControlPlace(block.Index*kernel.Block, step):][:block.Lanes]
}

//drover:vectorise
func multiply(values, out []float64, factor float64) {
	for i := range values {
		out[i] = factor * values[i]
	}
}

//drover:vectorise
func packCoupling(out []uint8, weights []float64, factor float64) {
	for i := range out {
		out[i] = simd.Pack(simd.Min(simd.Max(factor*weights[i], simd.PackedLeast), simd.PackedMost))
	}
}
