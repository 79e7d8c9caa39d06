package kernel

import (
	"math"
)

// routine is the assembly form of forwardGeneric or adjointGeneric. It adds to
// out, rounds n up to its vector width, and needs n ≥ 1 and 1 ≤ m ≤ maxChunk.
type routine func(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)

// routines are those of Pairs, and then those of Pairs with Weighing.
type routines struct{ forward, adjoint, quickForward, weighing routine }

// exponent is a κ that has routines of its own, or else lawPower.
type exponent int

const (
	lawHalf exponent = iota
	lawOne
	lawThreeHalves
	lawTwo
	lawPower
)

type routineTable [lawPower + 1][3]routines

func lawOf(kappa float64) exponent {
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
	// overrun is how many partners the assembly may read beyond the last.
	overrun = 16
	// reach is the largest coordinate that vector code takes. It keeps the
	// product of two separations, which share one division, far from overflow.
	reach = 1e30
)

// Power is the Law of Cucker and Smale: P = (1 + r²)^−κ.
type Power struct {
	kappa     float64
	constants []float64
}

// NewPower returns the law for an exponent above 0.
func NewPower(kappa float64) Power { return Power{kappa, newConstants(kappa)} }

// Weight implements Law.
func (p Power) Weight(square float64) float64 { return math.Pow(1+square, -p.kappa) }

// Sharpness implements Law: P narrows as κ grows.
func (p Power) Sharpness() float64 { return math.Sqrt(max(p.kappa, 0.5) + 0.5) }

// Slope implements Law. The adjoint sums have P/(1 + r²) for −P′(r)/r.
func (p Power) Slope() float64 { return 2 * p.kappa }

// NewPairs implements Law.
func (p Power) NewPairs(set Set, dim int) Pairs {
	pairs := &powerPairs{Power: p, set: set, dim: dim, scratch: Aligned(3 * maxChunk * 8), chunk: maxChunk / min(dim, 2)}
	if p.kappa <= steepestPower {
		pairs.routines = routinesOf(set)[lawOf(p.kappa)][dim-1]
	}
	return pairs
}

type powerPairs struct {
	Power
	set      Set
	dim      int
	routines routines
	scratch  []float64
	chunk    int
	ahead    Ahead
}

func (p *powerPairs) Ahead() *Ahead {
	p.ahead.count = 0
	return &p.ahead
}

func (p *powerPairs) Forward(out, own []float64, n int, partners *Partners) {
	vector := p.routines.forward
	if partners.Weighing {
		vector = p.routines.quickForward
	}
	p.sum(vector, forwardGeneric, out[:p.dim*Block], own[:2*p.dim*Block], n, partners)
}

func (p *powerPairs) Adjoint(out, own []float64, n int, partners *Partners) {
	vector, rows := p.routines.adjoint, 2*p.dim
	if partners.Weighing {
		vector, rows = p.routines.weighing, rows+1
	}
	p.sum(vector, adjointGeneric, out[:rows*Block], own[:3*p.dim*Block], n, partners)
}

type genericSum func(out, own []float64, i int, partners []float64, dim int, kappa float64)

func (p *powerPairs) sum(vector routine, generic genericSum, out, own []float64, n int, partners *Partners) {
	if vector == nil || partners.far {
		for i := 0; i < n && !partners.stopped(); i++ {
			generic(out, own, i, partners.values, p.dim, p.kappa)
		}
		return
	}
	clear(out)
	width := partners.width * partners.copies
	for rest := partners.vector; len(rest) > 0 && !partners.stopped(); {
		m := min(p.chunk, len(rest)/width)
		vector(&own[0], &rest[0], &out[0], n, m, &p.constants[0], &p.scratch[0], &p.ahead.count)
		p.ahead.count = 0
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
