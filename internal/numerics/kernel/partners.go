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

	values []float64
	width  int
	far    bool
	// vector is values as the assembly reads them, each of them copies times.
	vector, repeated []float64
	copies           int
}

// Set makes values the partners, one after another with width numbers each: x
// then v for a forward sum, x, v then q for an adjoint one.
func (p *Partners) Set(set Set, values []float64, dim, width int) {
	p.values, p.width, p.far, p.vector, p.copies = values, width, false, values, 1
	for j := 0; j < len(values); j += width {
		for _, x := range values[j : j+dim] {
			p.far = p.far || math.Abs(x) > reach
		}
	}
	if set != AVX2 {
		return
	}
	p.copies = 4
	if len(p.repeated) < p.copies*len(values) {
		p.repeated = Aligned(p.copies * len(values))
	}
	p.vector = p.repeated[:p.copies*len(values)]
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
