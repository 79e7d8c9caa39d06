package kernel

import (
	"math"
	"sync/atomic"
	"unsafe"
)

// Partners are the particles that a block interacts with.
type Partners struct {
	// Stop, if it is set and true, cuts a sum short and leaves it meaningless.
	Stop *atomic.Bool
	// Weighing asks Adjoint for one more row, Σ_j P. It also frees both sums to round as is
	// quickest; without it they keep the bits that stored runs of the splitting have.
	Weighing bool
	// IsSingle allows sums that are Weighing to be in single precision.
	IsSingle bool

	edition  int // counts the calls of Set
	values   []float64
	width    int
	farthest float64 // coordinate
	// vector is values as the assembly reads them, each of them copies times.
	vector, buffer []float64
	copies         int
}

// Set makes values the partners, one after another with width numbers each: x
// then v for a forward sum, x, v then q for an adjoint one.
func (p *Partners) Set(set Set, values []float64, dim, width int) {
	p.edition++
	p.values = values
	p.width = width
	p.farthest = 0
	p.copies = 1
	for j := 0; j < len(values); j += width {
		for _, x := range values[j : j+dim] {
			if math.Abs(x) > p.farthest {
				p.farthest = math.Abs(x)
			}
		}
	}
	if set == AVX2 {
		p.copies = 4
	}
	if size := p.copies * (len(values) + overrun*width); len(p.buffer) < size {
		p.buffer = Aligned(size)
	}
	p.vector = p.buffer[:p.copies*len(values)]
	if set != AVX2 {
		copy(p.vector, values)
		return
	}
	for i, value := range values {
		*(*[4]float64)(p.vector[4*i:]) = [4]float64{value, value, value, value}
	}
}

// Aligned returns n zeros that start a cache line, so that no vector straddles two.
func Aligned(n int) []float64 {
	values := make([]float64, n+7)
	return values[-uintptr(unsafe.Pointer(&values[0]))%64/8:][:n]
}

func (p *Partners) stopped() bool { return p.Stop != nil && p.Stop.Load() }
