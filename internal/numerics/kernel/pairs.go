package kernel

import "math"

// routine is the assembly form of a genericSum. It adds to out, rounds n up to its
// vector width, and needs n ≥ 1 and 1 ≤ m ≤ maxChunk.
type routine func(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)

// genericSum is the portable sum for particle i.
type genericSum func(out, own []float64, i int, partners []float64)

// routines are those of Pairs, then those of Pairs with Weighing, and then those of Meet for a whole block.
type routines struct{ forward, adjoint, quickForward, weighing, loneForward, loneAdjoint routine }

// form is a kind of law that has routines of its own.
type form int

const (
	lawHalf form = iota
	lawOne
	lawThreeHalves
	lawTwo
	lawPower
	lawTable
	lawPositionTable
	forms
)

type routineTable [forms][3]routines

const (
	// maxChunk bounds the partners of one assembly call, which the scheduler cannot interrupt,
	// and keeps the partners in the first-level cache.
	maxChunk = 128
	// overrun is how many partners the assembly may read beyond the last.
	overrun = 16
)

// pairs implements Pairs for every Law.
type pairs struct {
	set              Set
	dim, chunk       int
	routines         routines
	forward, adjoint genericSum
	reach            float64 // the largest coordinate that vector code takes

	constants, scratch []float64
	ahead              Ahead
	met                []float64 // the sums of a Meet that has no routine

	singleLaw func() *singleLaw // gives nil if there is none
	singles   *singlePairs      // nil until they are asked for
}

func newPairs(set Set, dim int, law form, constants []float64, single func() *singleLaw) *pairs {
	return &pairs{
		set: set, dim: dim, chunk: maxChunk / min(dim, 2), routines: routinesOf(set)[law][dim-1],
		constants: constants, scratch: Aligned(3 * maxChunk * 8), singleLaw: single,
	}
}

func (p *pairs) Ahead() *Ahead {
	p.ahead.Clear()
	return &p.ahead
}

func (p *pairs) Forward(out, own []float64, n int, partners *Partners) {
	vector := p.routines.forward
	if partners.Weighing {
		vector = p.routines.quickForward
	}
	p.sum(vector, p.forward, out[:p.dim*Block], own[:Inputs(p.dim, false)*Block], n, partners)
}

func (p *pairs) Adjoint(out, own []float64, n int, partners *Partners) {
	vector, rows := p.routines.adjoint, WeightRow(p.dim)
	if partners.Weighing {
		vector, rows = p.routines.weighing, rows+1
	}
	p.sum(vector, p.adjoint, out[:rows*Block], own[:Inputs(p.dim, true)*Block], n, partners)
}

func (p *pairs) sum(vector routine, generic genericSum, out, own []float64, n int, partners *Partners) {
	if partners.IsSingle && p.sumSingly(out, own, n, partners) {
		return
	}
	if vector == nil || partners.farthest > p.reach {
		for i := 0; i < n && !partners.stopped(); i++ {
			generic(out, own, i, partners.values)
		}
		return
	}
	clear(out)
	width := partners.width * partners.copies
	for rest := partners.vector; len(rest) > 0 && !partners.stopped(); {
		m := min(p.chunk, len(rest)/width)
		vector(&own[0], &rest[0], &out[0], n, m, &p.constants[0], &p.scratch[0], &p.ahead.count)
		p.ahead.count, rest = 0, rest[m*width:]
	}
	for axis := 0; axis < p.dim && p.reach < math.Inf(1); axis++ {
		positions := Row(own, axis)[:n]
		if low, high := p.set.Extent(positions); low >= -p.reach && high <= p.reach {
			continue
		}
		for i, x := range positions {
			if math.Abs(x) > p.reach {
				generic(out, own, i, partners.values)
			}
		}
	}
}

// separation is start + r², between particle i and a partner.
func separation(own []float64, i int, partner []float64, start float64) float64 {
	for axis, x := range partner {
		d := x - own[axis*Block+i]
		start += float64(d * d)
	}
	return start
}

// storeSums writes particle i's sums to as many rows as out has.
func storeSums(out []float64, i int, sums []float64) {
	for row := range len(out) / Block {
		out[row*Block+i] = sums[row]
	}
}
