package quasi

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/rowwise"
)

const fewestPairs, mostPairs = 10, 100

// depth is how many pairs are kept of vectors of a length: what 32 MiB hold.
func depth(length int) int { return min(max(1<<21/length, fewestPairs), mostPairs) }

// pair is a step s, and the change y of the gradient along it.
type pair struct {
	s, y []float64
	// These are the products of s with those of the pairs up to this one, oldest first.
	withSteps, withChanges []float64
}

func (p *pair) sy() float64 { return p.withChanges[len(p.withChanges)-1] }

// memory is the last pairs, oldest first.
type memory struct {
	algebra
	pairs []pair
}

// remember adds a pair, and forgets the oldest if it is full.
func (m *memory) remember(s, y []float64) {
	m.pairs = append(m.pairs, pair{s: s, y: y})
	newest := &m.pairs[len(m.pairs)-1]
	for _, earlier := range m.pairs {
		newest.withSteps = append(newest.withSteps, m.dot(s, earlier.s))
		newest.withChanges = append(newest.withChanges, m.dot(s, earlier.y))
	}
	m.pairs = latest(m.pairs, depth(len(s)))
}

// latest returns at most so many of the last pairs.
func latest(pairs []pair, count int) []pair {
	dropped := max(0, len(pairs)-count)
	pairs = slices.Clone(pairs[dropped:])
	for i := range pairs {
		pairs[i].withSteps = pairs[i].withSteps[dropped:]
		pairs[i].withChanges = pairs[i].withChanges[dropped:]
	}
	return pairs
}

// hessian is what BFGS makes of σI and some pairs, in the compact form of Byrd, Nocedal and Schnabel. With D the diagonal
// of SᵀY, and L what lies below that,
//
//	B = σI + Y D⁻¹ Yᵀ − Z (σ SᵀS + L D⁻¹ Lᵀ)⁻¹ Zᵀ,   Z = σS + Y D⁻¹ Lᵀ
type hessian struct {
	algebra
	sigma  float64
	pairs  []pair
	factor triangle // of the matrix in brackets

	ofSteps, ofChanges []float64 // scratch, with a number for each pair
}

// hessian leaves out the oldest pairs if rounding cannot tell their steps apart.
func (m *memory) hessian(sigma float64) *hessian {
	h := &hessian{algebra: m.algebra, sigma: sigma, pairs: m.pairs}
	for !h.factorise() {
		h.pairs = latest(h.pairs, len(h.pairs)*3/4)
	}
	h.ofSteps = make([]float64, len(h.pairs))
	h.ofChanges = make([]float64, len(h.pairs))
	return h
}

func (h *hessian) factorise() bool {
	h.factor = make(triangle, len(h.pairs))
	scaled := make([]float64, len(h.pairs))
	for i, p := range h.pairs {
		for k := range i {
			scaled[k] = p.withChanges[k] / h.pairs[k].sy()
		}
		h.factor[i] = make([]float64, i+1)
		for j := range h.factor[i] {
			h.factor[i][j] = float64(h.sigma*p.withSteps[j]) + plainDot(scaled[:j], h.pairs[j].withChanges)
		}
	}
	return h.factor.factorise()
}

// times sets out to Bx.
func (h *hessian) times(out, x []float64) []float64 {
	for i := range h.pairs {
		p := &h.pairs[i]
		h.ofChanges[i] = h.dot(p.y, x) / p.sy()
		h.ofSteps[i] = float64(h.sigma*h.dot(p.s, x)) + plainDot(h.ofChanges[:i], p.withChanges)
	}
	h.factor.forward(h.ofSteps)
	h.factor.backward(h.set, h.ofSteps)
	clear(out)
	h.add(out, x, h.sigma)
	for i := range h.pairs {
		h.ofChanges[i] *= h.pairs[i].sy()
		rowwise.AddMultiple(h.set, h.ofChanges[:i], h.pairs[i].withChanges[:i], -h.ofSteps[i])
	}
	for i := range h.pairs {
		p := &h.pairs[i]
		h.add(out, p.s, -h.sigma*h.ofSteps[i])
		h.add(out, p.y, h.ofChanges[i]/p.sy())
	}
	return out
}
