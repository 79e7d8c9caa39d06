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

func (m *layer) locate(stencil *kernel.Stencil, block dynamics.Block) {
	s := m.sweeper
	stencil.Dim = s.Dim
	stencil.N = block.Lanes
	stencil.Stride = m.lattice.size[0]
	s.Set.Locate(&stencil.X, block.Padded(dynamics.Position, 0), block.Lanes, m.scale, m.lattice.origin[0])
	if s.Dim == 2 {
		s.Set.Locate(&stencil.Y, block.Padded(dynamics.Position, 1), block.Lanes, m.scale, m.lattice.origin[1])
	}
}

// deposit fills one copy of the lattice from its share of the blocks.
func (m *layer) deposit(thread, c int) {
	s := m.sweeper
	own := &m.scratch[thread]
	nodes := m.lattice.nodes()
	counts := m.counts[c*m.planes()*nodes:][:m.planes()*nodes]
	clear(counts)
	own.values = planes{}
	for i := range kernel.Block {
		own.values[0][i][fieldOne] = m.units[fieldOne]
	}
	for index := c * s.Blocks() / m.copies; index < (c+1)*s.Blocks()/m.copies && !s.Stopped(); index++ {
		m.locate(&own.stencil, s.Block(index))
		m.fillFields(own, s.Block(index))
		for plane := range m.planes() {
			s.Set.Deposit(counts[plane*nodes:], &own.stencil, &own.values[plane])
		}
	}
}

// fillFields writes what a block deposits besides 1, in the lattice's units.
func (m *layer) fillFields(own *scratch, block dynamics.Block) {
	s, aligned := m.sweeper, m.centre(&own.centred, block)
	put := func(field int, values *[kernel.Block]float64) { own.values.column(field).set(values, m.units[field]) }
	for axis := range s.Dim {
		put(fieldAligned+axis, &aligned[axis])
	}
	if !m.adjoint {
		return
	}
	var product [kernel.Block]float64
	for axis := range s.Dim {
		rowwise.AddProducts(s.Set, own.q[axis][:], own.v[axis][:], product[:])
		put(m.fieldVelocity()+axis, &own.v[axis])
	}
	put(m.fieldProduct(), &product)
}

func (m *layer) sum(thread, index int, out []float64) {
	s, own := m.sweeper, &m.scratch[thread]
	s.ListAhead(&own.ahead, s.Block(index))
	own.ahead.Fetch()
	stencil, aligned := &own.stencil, m.centre(&own.centred, s.Block(index))
	m.locate(stencil, s.Block(index))
	s.Set.Interpolate(&own.values[0], stencil, m.plane(0), &stencil.X.Weight, &stencil.Y.Weight)
	for axis := range s.Dim {
		one := own.values.column(fieldOne)
		mean := own.values.column(fieldAligned + axis)
		row := kernel.Row(out, axis)
		for i, value := range &aligned[axis] {
			row[i] = mean.at(i) - float64(value*one.at(i))
		}
	}
	if m.adjoint && s.Coupling != nil {
		one := own.values.column(fieldOne)
		row := kernel.Row(out, kernel.WeightRow(s.Dim))
		ownShare := m.ownWeight / float64(s.Particles)
		for i := range row {
			row[i] = one.at(i) - ownShare
		}
	}
	for axis := 0; axis < s.Dim && m.adjoint; axis++ {
		m.slope(own, axis, kernel.Row(out, s.Dim+axis))
	}
}

// slope writes the derivative along an axis of [q·v] − v·[q] − q·([v] − v [1]).
func (m *layer) slope(own *scratch, along int, out *[kernel.Block]float64) {
	s := m.sweeper
	stencil := &own.stencil
	slopes := &own.values
	wx, wy := &stencil.X.Slope, &stencil.Y.Weight
	if along == 1 {
		wx, wy = &stencil.X.Weight, &stencil.Y.Slope
	}
	for plane := range m.planes() {
		s.Set.Interpolate(&slopes[plane], stencil, m.plane(plane), wx, wy)
	}
	one, product := slopes.column(fieldOne), slopes.column(m.fieldProduct())
	for i := range out {
		out[i] = product.at(i)
	}
	for axis := range s.Dim {
		meanQ := slopes.column(fieldAligned + axis)
		for i, v := range &own.v[axis] {
			out[i] -= float64(v * meanQ.at(i))
		}
	}
	for axis := range s.Dim {
		meanV, v := slopes.column(m.fieldVelocity()+axis), &own.v[axis]
		for i, q := range &own.q[axis] {
			out[i] -= float64(q * (meanV.at(i) - float64(v[i]*one.at(i))))
		}
	}
}
