package kernel

import "sync/atomic"

// Tallies has Pairs sum a law itself and its slope, in place of differences of velocities. To that end the partners have
// v = (1, 0, 0), and the block's particles v = 0.
type Tallies struct {
	dim              int
	forward, adjoint Partners
	ofForward        []float64
	ofAdjoint        []float64
}

// NewTallies returns some whose sums are cut short once stop, which may be nil, is true.
func NewTallies(stop *atomic.Bool) Tallies {
	return Tallies{forward: Partners{Stop: stop}, adjoint: Partners{Stop: stop}}
}

// SetPositions readies Weights. The partners have width numbers each, and their position first.
func (t *Tallies) SetPositions(set Set, partners []float64, dim, width int) {
	t.dim = dim
	t.ofForward = t.ofForward[:0]
	for first := 0; first < len(partners); first += width {
		t.ofForward = append(t.ofForward, partners[first:][:dim]...)
		t.ofForward = t.appendAlongX(t.ofForward, 1)
	}
	t.forward.Set(set, t.ofForward, dim, Inputs(dim, false))
}

// SetAmounts follows that, and readies Slopes with each partner's s.
func (t *Tallies) SetAmounts(set Set, amount func(partner int) float64) {
	width := Inputs(t.dim, false)
	t.ofAdjoint = t.ofAdjoint[:0]
	for partner := range len(t.ofForward) / width {
		t.ofAdjoint = append(t.ofAdjoint, t.ofForward[partner*width:][:width]...)
		t.ofAdjoint = t.appendAlongX(t.ofAdjoint, amount(partner))
	}
	t.adjoint.Set(set, t.ofAdjoint, t.dim, Inputs(t.dim, true))
}

func (t *Tallies) appendAlongX(values []float64, x float64) []float64 {
	return append(append(values, x), Zeros(t.dim-1)...)
}

// atRest fills room, which has the rows of an adjoint sum, with the positions and then zeros.
func (t *Tallies) atRest(own, room []float64) {
	clear(room[copy(room, own[:t.dim*Block]):])
}

// Weights sets the first of the dim rows of out to Σ_j P. The first rows of own are x.
func (t *Tallies) Weights(pairs Pairs, out, own []float64, n int, room []float64) {
	t.atRest(own, room)
	pairs.Forward(out, room, n, &t.forward)
}

// Slopes sets the position rows of out, as Pairs.Adjoint does, to −Σ_j P′/r (s_i + s_j)(x_i − x_j). amounts has the s_i.
func (t *Tallies) Slopes(pairs Pairs, out, own, amounts []float64, n int, room []float64) {
	t.atRest(own, room)
	q := Row(room, firstQ(t.dim))
	for i, amount := range amounts[:n] {
		q[i] = -amount
	}
	pairs.Adjoint(out, room, n, &t.adjoint)
}
