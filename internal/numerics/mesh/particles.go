package mesh

import (
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

func (m *Interaction) locate(stencil *kernel.Stencil, block int) {
	s := m.sweeper
	stencil.Dim, stencil.N, stencil.Stride = s.Dim, s.Lanes(block), m.lattice.size[0]
	s.Set.Locate(&stencil.X, s.Row(block, dynamics.X, 0), stencil.N, m.scale, m.lattice.origin[0])
	if s.Dim == 2 {
		s.Set.Locate(&stencil.Y, s.Row(block, dynamics.X, 1), stencil.N, m.scale, m.lattice.origin[1])
	}
}

// quantity is one axis of v or q in a block, taken from the middle of its range.
type quantity struct {
	row    *[kernel.Block]float64
	middle float64
}

func (q quantity) at(i uint8) float64 { return q.row[i] - q.middle }

func (m *Interaction) quantity(block int, field dynamics.Field, axis int) quantity {
	return quantity{m.sweeper.Row(block, field, axis), m.span(field, axis).middle()}
}

// deposit fills one copy of the lattice from its share of the blocks.
func (m *Interaction) deposit(thread, c int) {
	s, own, nodes := m.sweeper, &m.scratch[thread], m.lattice.nodes()
	counts := m.counts[c*m.planes()*nodes:][:m.planes()*nodes]
	clear(counts)
	for block := c * s.Blocks() / m.copies; block < (c+1)*s.Blocks()/m.copies; block++ {
		m.locate(&own.stencil, block)
		m.fields(&own.values, block)
		for plane := range m.planes() {
			s.Set.Deposit(counts[plane*nodes:], &own.stencil, &own.values[plane])
		}
	}
}

// The loops below run over whole blocks, with an index that needs no bounds
// check. What they compute for unused lanes is never read.

// fields writes what a block deposits.
func (m *Interaction) fields(out *[2]kernel.Fields, block int) {
	last := m.sweeper.Dim - 1
	vx, vy := m.quantity(block, dynamics.V, 0), m.quantity(block, dynamics.V, last)
	var unit [6]float64
	copy(unit[:], m.units)
	if !m.adjoint {
		for i := range kernel.Block {
			f := &out[0][i]
			f[0], f[1], f[2], f[3] = unit[0], unit[1]*vx.at(uint8(i)), unit[2]*vy.at(uint8(i)), 0
		}
		return
	}
	qx, qy := m.quantity(block, dynamics.Q, 0), m.quantity(block, dynamics.Q, last)
	if last == 0 {
		for i := range kernel.Block {
			f, q, v := &out[0][i], qx.at(uint8(i)), vx.at(uint8(i))
			f[0], f[1], f[2], f[3] = unit[0], unit[1]*q, unit[2]*(q*v), unit[3]*v
		}
		return
	}
	for i := range kernel.Block {
		f, g := &out[0][i], &out[1][i]
		q0, q1, v0, v1 := qx.at(uint8(i)), qy.at(uint8(i)), vx.at(uint8(i)), vy.at(uint8(i))
		f[0], f[1], f[2], f[3] = unit[0], unit[1]*q0, unit[2]*q1, unit[3]*(float64(q0*v0)+float64(q1*v1))
		g[0], g[1], g[2], g[3] = unit[4]*v0, unit[5]*v1, 0, 0
	}
}

// Sum implements dynamics.Interaction. With [f] = mean_j P f_j, the alignment is
// [v] − v[1] forwards and [q] − q[1] backwards.
func (m *Interaction) Sum(thread, block int, out []float64) {
	s, own := m.sweeper, &m.scratch[thread]
	stencil, means := &own.stencil, &own.values[0]
	m.locate(stencil, block)
	s.Set.Interpolate(means, stencil, m.plane(0), &stencil.X.Weight, &stencil.Y.Weight)
	aligned := dynamics.V
	if m.adjoint {
		aligned = dynamics.Q
	}
	for axis := range s.Dim {
		value, row, lane := m.quantity(block, aligned, axis), kernel.Row(out, axis), (1+axis)&3
		for i := range row {
			row[i] = means[i][lane] - float64(value.at(uint8(i))*means[i][0])
		}
		if m.adjoint {
			m.slope(own, block, axis, kernel.Row(out, s.Dim+axis))
		}
	}
}

// slope writes the derivative along an axis of mean_j P ⟨q_j − q, v_j − v⟩,
// which is [q·v] − q·[v] − v·[q] + q·v [1], with q and v held fixed.
func (m *Interaction) slope(own *scratch, block, axis int, out *[kernel.Block]float64) {
	s, stencil := m.sweeper, &own.stencil
	wx, wy := &stencil.X.Slope, &stencil.Y.Weight
	if axis == 1 {
		wx, wy = &stencil.X.Weight, &stencil.Y.Slope
	}
	for plane := range m.planes() {
		s.Set.Interpolate(&own.slopes[plane], stencil, m.plane(plane), wx, wy)
	}
	vx, qx := m.quantity(block, dynamics.V, 0), m.quantity(block, dynamics.Q, 0)
	if s.Dim == 1 {
		for i := range out {
			f, q, v := &own.slopes[0][i], qx.at(uint8(i)), vx.at(uint8(i))
			out[i] = f[2] - float64(v*f[1]) - float64(q*(f[3]-float64(v*f[0])))
		}
		return
	}
	vy, qy := m.quantity(block, dynamics.V, 1), m.quantity(block, dynamics.Q, 1)
	for i := range out {
		f, g := &own.slopes[0][i], &own.slopes[1][i]
		q0, q1, v0, v1 := qx.at(uint8(i)), qy.at(uint8(i)), vx.at(uint8(i)), vy.at(uint8(i))
		out[i] = f[3] - float64(v0*f[1]) - float64(v1*f[2]) -
			float64(q0*(g[0]-float64(v0*f[0]))) - float64(q1*(g[1]-float64(v1*f[0])))
	}
}
