package mesh

import "github.com/drover-hpc/drover/internal/numerics/kernel"

// fields says where those lie that particles deposit:
//
//	forwards    1   v (each axis)
//	backwards   1   q (each axis)   q·v   v (each axis)
//
// The fields after the first are what is aligned: v forwards, and q backwards. The cost of the pairs has the first alone.
type fields struct {
	dim     int
	adjoint bool
	ofCost  bool
}

const (
	fieldOne     = 0
	fieldAligned = 1
)

func (f fields) product() int { return fieldAligned + f.dim }

func (f fields) velocity(axis int) int {
	if f.adjoint {
		return f.product() + 1 + axis
	}
	return fieldAligned + axis
}

func (f fields) count() int {
	if f.ofCost {
		return 1
	}
	return f.velocity(f.dim)
}

// nodeWidth is the same for the cost, since the stencils take slopes in several dimensions from wide nodes only.
func (f fields) nodeWidth() int {
	if f.velocity(f.dim) > kernel.NarrowNode {
		return kernel.WideNode
	}
	return kernel.NarrowNode
}
