package kernel

import (
	"math"
	"unsafe"
)

// routine is the assembly form of forwardGeneric or adjointGeneric. It adds to
// out, rounds n up to its vector width, and needs n ≥ 1 and 1 ≤ m ≤ maxChunk.
type routine func(own, partners, out *float64, n, m int, constants, scratch *float64)

type routinePair struct{ forward, adjoint routine }

type law int

const (
	lawHalf law = iota
	lawOne
	lawThreeHalves
	lawTwo
	lawPower
)

type routineTable [lawPower + 1][3]routinePair

func lawOf(kappa float64) law {
	switch kappa {
	case 0.5:
		return lawHalf
	case 1:
		return lawOne
	case 1.5:
		return lawThreeHalves
	case 2:
		return lawTwo
	}
	return lawPower
}

const (
	// maxChunk bounds the partners of one assembly call, which the scheduler cannot interrupt,
	// and keeps the partners in the first-level cache.
	maxChunk = 128
	// reach is the largest coordinate that vector code takes. It keeps the
	// product of two separations, which share one division, far from overflow.
	reach = 1e30
)

// Partners are the particles that a block interacts with.
type Partners struct {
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
		p.repeated = aligned(p.copies * len(values))
	}
	p.vector = p.repeated[:p.copies*len(values)]
	for i, value := range values {
		*(*[4]float64)(p.vector[4*i:]) = [4]float64{value, value, value, value}
	}
}

// aligned returns n zeros that start a cache line, so that no vector straddles two.
func aligned(n int) []float64 {
	values := make([]float64, n+7)
	return values[-uintptr(unsafe.Pointer(&values[0]))%64/8:][:n]
}

// Pairs sums pair terms with the weight P = (1 + |x_i − x_j|²)^−κ. It holds
// scratch space, so each thread needs its own. A particle's sums depend only
// on its own values and the partners, never on the rest of its block.
type Pairs struct {
	set       Set
	dim       int
	kappa     float64
	routines  routinePair
	constants []float64
	scratch   []float64
	chunk     int
}

// NewPairs returns the sums for an available instruction set.
func NewPairs(set Set, dim int, kappa float64) *Pairs {
	p := &Pairs{
		set: set, dim: dim, kappa: kappa,
		routines:  routinesOf(set)[lawOf(kappa)][dim-1],
		constants: newConstants(kappa),
		scratch:   aligned(3 * maxChunk * 8),
		chunk:     maxChunk / min(dim, 2),
	}
	if kappa > steepestPower {
		p.routines = routinePair{}
	}
	return p
}

// Forward sets the dim rows of out to Σ_j P (v_j − v_i) for the first n
// particles of own, which holds the rows of x and then v.
func (p *Pairs) Forward(out, own []float64, n int, partners *Partners) {
	p.sum(p.routines.forward, forwardGeneric, out[:p.dim*Block], own[:2*p.dim*Block], n, partners)
}

// Adjoint sets the first dim rows of out to Σ_j P (q_j − q_i), and the next to
// Σ_j P/(1 + |x_i − x_j|²) ⟨q_j − q_i, v_j − v_i⟩ (x_i − x_j). The rows of own
// are x, v and q.
func (p *Pairs) Adjoint(out, own []float64, n int, partners *Partners) {
	p.sum(p.routines.adjoint, adjointGeneric, out[:2*p.dim*Block], own[:3*p.dim*Block], n, partners)
}

type genericSum func(out, own []float64, i int, partners []float64, dim int, kappa float64)

func (p *Pairs) sum(vector routine, generic genericSum, out, own []float64, n int, partners *Partners) {
	if vector == nil || partners.far {
		for i := range n {
			generic(out, own, i, partners.values, p.dim, p.kappa)
		}
		return
	}
	clear(out)
	width := partners.width * partners.copies
	for rest := partners.vector; len(rest) > 0; {
		m := min(p.chunk, len(rest)/width)
		vector(&own[0], &rest[0], &out[0], n, m, &p.constants[0], &p.scratch[0])
		rest = rest[m*width:]
	}
	for axis := range p.dim {
		positions := Row(own, axis)[:n]
		if low, high := p.set.Extent(positions); low >= -reach && high <= reach {
			continue
		}
		for i, x := range positions {
			if math.Abs(x) > reach {
				generic(out, own, i, partners.values, p.dim, p.kappa)
			}
		}
	}
}
