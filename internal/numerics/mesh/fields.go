package mesh

import "github.com/drover-hpc/drover/internal/numerics/kernel"

// fields says where those lie that particles deposit:
//
//	forwards    1   v (each axis)
//	backwards   1   q (each axis)   q·v   v (each axis)
//
// The fields after the first are what is aligned: v forwards, and q backwards.
type fields struct {
	dim     int
	adjoint bool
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

func (f fields) count() int { return f.velocity(f.dim) }

func (f fields) nodeWidth() int {
	if f.count() > kernel.NarrowNode {
		return kernel.WideNode
	}
	return kernel.NarrowNode
}
