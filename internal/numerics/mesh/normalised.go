package mesh

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// A normalised term is a = ([v] − v [1])/D. Far from a large cluster the lattice's error may outweigh a particle's own
// share of [1], and make the others' negative. So that D cannot vanish,
//
//	D = own + |[1] − own|
//
// The adjoint finds D and a again, by a forward convolution. It is then that of a plain term at q̃ = q/D, with
// ⟨q̃, v⟩ + s in the place of ⟨q, v⟩, where s = ±⟨q̃, a⟩ has the sign of [1] − own.

// scaledAdjoint is q̃ and s of a shard, at the prepared pass.
type scaledAdjoint struct {
	rows  []float64 // for each block, a row for each axis of q̃, and then s
	spans Box       // of those rows, over the whole flock
}

func (m *layer) scaledRow(block, row int) *[kernel.Block]float64 {
	return kernel.Row(m.scaled.rows, block*(m.sweeper.Dim+1)+row)
}

func (m *layer) amounts(at strip) []float64 { return at.of(m.scaledRow(at.block.Index, m.sweeper.Dim)) }

// normalise divides a strip's sums, and leaves D and the sign of s in the thread's scratch.
func (m *layer) normalise(own *scratch, at strip, out []float64) {
	s := m.sweeper
	findDivisorsOn(s.Set, own.divisors[:], own.signs[:], own.rows[fieldOne][:], m.ownShare)
	for axis := 0; axis < s.Dim && !m.fields.adjoint; axis++ {
		rowwise.Divide(s.Set, at.of(kernel.Row(out, axis)), own.divisors[:])
	}
}

//drover:vectorise
func findDivisors(divisors, signs, one []float64, own float64) {
	for i := range divisors {
		divisors[i] = own + math.Abs(one[i]-own)
		signs[i] = simd.Pick(one[i] < own, -1, 1)
	}
}

// scaleAdjoint follows a forward convolution. It is collective.
func (m *layer) scaleAdjoint() error {
	s := m.sweeper
	m.scaled.rows = resize(m.scaled.rows, s.Blocks()*(s.Dim+1)*kernel.Block)
	spans := make([]Box, s.Pool.Threads())
	for thread := range spans {
		spans[thread] = EmptyBox(s.Dim + 1)
	}
	s.Pool.Run(s.Blocks(), func(thread, index int) { m.scaleBlock(m.scratch[thread], s.Block(index), spans[thread]) })
	m.scaled.spans = EmptyBox(s.Dim + 1)
	for _, box := range spans {
		m.scaled.spans = m.scaled.spans.Join(box)
	}
	return m.scaled.spans.joinRanks(s.Group)
}

func (m *layer) scaleBlock(own *scratch, block dynamics.Block, spans Box) {
	s, a := m.sweeper, own.aligned[:]
	own.stencil.Lattice = m.nodes
	for first := 0; first < block.Lanes; first += kernel.Strip {
		at := strip{block: block, first: first}
		m.sumStrip(own, at, a)
		amounts := m.amounts(at)
		clear(amounts)
		for axis := range s.Dim {
			scaled := at.of(m.scaledRow(block.Index, axis))
			scaleAxisOn(s.Set, scaled, amounts, at.row(dynamics.VelocityAdjoint, axis), at.of(kernel.Row(a, axis)), own.divisors[:], own.signs[:])
		}
	}
	for row := range spans {
		low, high := s.Set.Extent(m.scaledRow(block.Index, row)[:block.Lanes])
		spans[row] = spans[row].join(span{low, high})
	}
}

//drover:vectorise
func scaleAxis(scaled, amounts, q, a, divisors, signs []float64) {
	for i := range scaled {
		scaled[i] = q[i] / divisors[i]
		amounts[i] += float64(signs[i] * scaled[i] * a[i])
	}
}
