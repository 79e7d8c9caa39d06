package mesh

import (
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// The fields that particles deposit, four to a plane of the lattice:
//
//	forwards    1   v (each axis)
//	backwards   1   q (each axis)   q·v   v (each axis)
//
// The fields after the first are what is aligned: v forwards, and q backwards.
const (
	fieldOne      = 0
	fieldAligned  = 1
	fieldsInPlane = 4
)

func (m *layer) fieldProduct() int { return fieldAligned + m.sweeper.Dim }

func (m *layer) fieldVelocity() int { return m.fieldProduct() + 1 }

// planes holds every field for each particle of a block.
type planes [2]kernel.Fields

// column is one field of planes, which the kernels interleave with three others.
type column struct {
	plane *kernel.Fields
	slot  int
}

func (p *planes) column(field int) column {
	return column{&p[field/fieldsInPlane], field % fieldsInPlane}
}

// The loops over a column run over whole blocks, with indices that need no bounds
// check. What they compute for unused lanes is never read.

func (c column) at(i int) float64 { return c.plane[uint8(i)][c.slot&3] }

func (c column) set(values *[kernel.Block]float64, unit float64) {
	for i, value := range values {
		c.plane[i][c.slot&3] = unit * value
	}
}

// centred is v and q of a block, taken from the middle of their range. That
// changes no difference between particles, and keeps the most digits.
type centred struct{ v, q [2][kernel.Block]float64 }

func (m *layer) centre(out *centred, block dynamics.Block) (aligned *[2][kernel.Block]float64) {
	s := m.sweeper
	for axis := range s.Dim {
		subtractOn(s.Set, out.v[axis][:], block.Padded(m.aligned, axis)[:], m.span(m.aligned, axis).middle())
		if m.adjoint {
			subtractOn(s.Set, out.q[axis][:], block.Padded(dynamics.VelocityAdjoint, axis)[:], m.span(dynamics.VelocityAdjoint, axis).middle())
		}
	}
	if m.adjoint {
		return &out.q
	}
	return &out.v
}

//drover:vectorise
func subtract(out, values []float64, middle float64) {
	for i := range out {
		out[i] = values[i] - middle
	}
}
