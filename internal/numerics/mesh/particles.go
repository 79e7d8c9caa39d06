package mesh

import (
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
)

// With [f] = mean_j P f_j, which is a field convolved and interpolated, the means are
//
//	mean_j P (v_j − v)          = [v] − v [1]        and the same for q
//	mean_j P ⟨q_j − q, v_j − v⟩ = [q·v] − v·[q] − q·([v] − v [1])
//
// The adjoint of the position needs the slope of the second, at fixed q and v.

// strip is some lanes of a block. Its loops run over all kernel.Strip of them; what they compute for unused ones is never read.
type strip struct {
	block   dynamics.Block
	first   int
	isMuted bool // its q is taken as 0
}

func (s strip) of(row *[kernel.Block]float64) []float64 { return row[s.first:][:kernel.Strip] }

func (s strip) row(field dynamics.Field, axis int) []float64 {
	return s.of(s.block.Padded(field, axis))
}

func (m *layer) locate(stencil *kernel.Stencil, at strip, withSlopes bool) {
	s := m.sweeper
	stencil.N = min(kernel.Strip, at.block.Lanes-at.first)
	for axis := range s.Dim {
		s.Set.Locate(stencil, axis, (*[kernel.Strip]float64)(at.row(dynamics.Position, axis)), withSlopes)
	}
}

// centre takes v and q from the middle of their range in the deposits. That changes no difference between particles, and keeps the most digits.
func (m *layer) centre(out *kernel.FieldRows, at strip) {
	s := m.sweeper
	for axis := range s.Dim {
		subtractOn(s.Set, out[m.fields.velocity(axis)][:], at.row(m.term.Of, axis), m.span(m.term.Of, axis).middle())
		if m.fields.adjoint {
			subtractOn(s.Set, out[fieldAligned+axis][:], m.adjointRow(at, axis), m.adjointSpan(axis).middle())
		}
	}
}

// deposit fills one copy of the lattice from its share of the blocks.
func (m *layer) deposit(thread, c int) {
	s, own := m.sweeper, m.scratch[thread]
	counts := m.copyOfLattice(c)
	clear(counts)
	own.stencil.Lattice = m.nodes
	rowwise.Fill(s.Set, own.centred[fieldOne][:], 1)
	for index := c * s.Blocks() / m.copies; index < (c+1)*s.Blocks()/m.copies && !s.Stopped(); index++ {
		block := s.Block(index)
		m.listAhead(&own.ahead, s.Block(min(index+1, s.Blocks()-1)))
		for first := 0; first < block.Lanes; first += kernel.Strip {
			own.ahead.FetchStrip(first)
			m.depositStrip(own, counts, strip{block, first, m.mutesDeposits})
		}
	}
}

// listAhead lists the rows that a block deposits from.
func (m *layer) listAhead(ahead *kernel.Ahead, block dynamics.Block) {
	ahead.Clear()
	for row := range m.spannedRows {
		ahead.Add(block.Row(m.sweeper.Locate(row)))
	}
}

func (m *layer) depositStrip(own *scratch, counts []int64, at strip) {
	s := m.sweeper
	m.locate(&own.stencil, at, false)
	m.centre(&own.centred, at)
	if m.fields.adjoint {
		product := own.centred[m.fields.product()][:]
		clear(product)
		if m.term.IsNormalised {
			copy(product, m.amounts(at))
		}
		for axis := range s.Dim {
			rowwise.AddProducts(s.Set, own.centred[fieldAligned+axis][:], own.centred[m.fields.velocity(axis)][:], product)
		}
	}
	s.Set.Interleave(&own.fields[0], &own.centred, &m.units, &own.stencil)
	s.Set.Deposit(counts, &own.stencil, &own.fields[0])
}

// sum fills out for a block of the reader, and returns what turns that into means.
func (m *layer) sum(thread, index int, out []float64) dynamics.Factors {
	s, own := m.reader, m.scratch[thread]
	block := s.Block(index)
	own.stencil.Lattice = m.nodes
	own.ahead.Clear()
	s.ListAhead(&own.ahead, block)
	for first := 0; first < block.Lanes; first += kernel.Strip {
		own.ahead.FetchStrip(first)
		at := strip{block, first, m.mutesReader}
		if m.fields.ofCost {
			m.sumCostStrip(own, at, out)
		} else {
			m.sumStrip(own, at, out)
		}
	}
	return dynamics.Factors{Velocity: 1, Position: -m.lattice.scale}
}

// read interpolates the means at a strip, and backwards their slopes.
func (m *layer) read(own *scratch, at strip) {
	s := m.sweeper
	m.locate(&own.stencil, at, m.fields.adjoint)
	if m.fields.adjoint {
		s.Set.Differentiate(&own.fields, &own.stencil, m.means)
	} else {
		s.Set.Interpolate(&own.fields[0], &own.stencil, m.means)
	}
}

func (m *layer) sumStrip(own *scratch, at strip, out []float64) {
	s, means := m.sweeper, &own.rows
	m.read(own, at)
	m.centre(&own.centred, at)
	s.Set.Separate(&own.fields[0], means, &m.toMeans, &own.stencil, fieldAligned+s.Dim)
	for axis := range s.Dim {
		alignOn(s.Set, at.of(kernel.Row(out, axis)), means[fieldAligned+axis][:], own.centred[fieldAligned+axis][:], means[fieldOne][:])
	}
	if m.term.IsNormalised {
		m.normalise(own, at, out)
	}
	if !m.fields.adjoint {
		return
	}
	switch weights := at.of(kernel.Row(out, kernel.WeightRow(s.Dim))); {
	case s.Coupling == nil:
	case m.term.IsNormalised:
		dynamics.ShareOfOthers(s.Set, weights, own.divisors[:], m.ownShare)
	default:
		subtractOn(s.Set, weights, means[fieldOne][:], m.ownShare)
	}
	for axis := range s.Dim {
		m.slope(own, at, axis, at.of(kernel.Row(out, s.Dim+axis)))
	}
}

// slope writes the derivative along an axis of [q·v] − v·[q] − q·([v] − v [1]).
func (m *layer) slope(own *scratch, at strip, along int, out []float64) {
	s, slopes := m.sweeper, &own.rows
	s.Set.Separate(&own.fields[1+along], slopes, &m.toMeans, &own.stencil, m.fields.count())
	sofar := slopes[m.fields.product()][:]
	for axis := range s.Dim {
		q, v := fieldAligned+axis, m.fields.velocity(axis)
		takeAxisOn(s.Set, out, sofar, own.centred[q][:], own.centred[v][:], slopes[q][:], slopes[v][:], slopes[fieldOne][:])
		sofar = out
	}
	if m.term.IsNormalised {
		rowwise.AddProducts(s.Set, m.amounts(at), slopes[fieldOne][:], out)
	}
}

//drover:vectorise
func subtract(out, values []float64, amount float64) {
	for i := range out {
		out[i] = values[i] - amount
	}
}

//drover:vectorise
func align(out, mean, own, one []float64) {
	for i := range out {
		out[i] = mean[i] - float64(own[i]*one[i])
	}
}

// takeAxis subtracts one axis of the two inner products.
//
//drover:vectorise
func takeAxis(out, sofar, q, v, ofQ, ofV, ofOne []float64) {
	for i := range out {
		out[i] = sofar[i] - float64(v[i]*ofQ[i]) - float64(q[i]*(ofV[i]-float64(v[i]*ofOne[i])))
	}
}
