package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

// This file maximises a concave function of x ≥ 0 from its gradient alone, by projected L-BFGS.

const (
	mostFootholds = 60 // in one ascent; the next goes on from there
	mostSecants   = 10
)

// foothold is an x, and what the function is like there.
type foothold struct {
	x, gradient []float64
	// isTop says that it is near enough to the maximum.
	isTop bool
	// guess returns about the move that would lower the gradient by so much. It moves only what isOpen.
	guess func(fall []float64) []float64
}

// isOpen reports whether a coordinate may move.
func (f *foothold) isOpen(k int) bool { return f.x[k] > 0 || f.gradient[k] > 0 }

// open returns a vector with zeros for the other coordinates.
func (f *foothold) open(vector []float64) []float64 {
	kept := slices.Clone(vector)
	for k := range kept {
		if !f.isOpen(k) {
			kept[k] = 0
		}
	}
	return kept
}

// secant is a move, and what the gradient fell by.
type secant struct{ move, fall []float64 }

type ascent struct {
	evaluate func(x []float64) (foothold, error)
	tries    int
	secants  []*secant
}

// ascend goes from x. Its last evaluation is its answer.
func ascend(x []float64, evaluate func(x []float64) (foothold, error)) error {
	a := ascent{evaluate: evaluate}
	at, err := evaluate(x)
	for err == nil && !a.endsAt(at) {
		at, err = a.search(at, a.direction(at))
	}
	return err
}

func (a *ascent) endsAt(f foothold) bool { return f.isTop || a.tries >= mostFootholds }

// direction is the two-loop recursion, in the open coordinates.
func (a *ascent) direction(at foothold) []float64 {
	type term struct {
		secant
		curvature, share float64
	}
	var terms []term
	rest := at.open(at.gradient)
	for _, whole := range slices.Backward(a.secants) {
		move, fall := at.open(whole.move), at.open(whole.fall)
		curvature := floats.Dot(move, fall)
		if curvature > 1e-8*floats.Norm(move, 2)*floats.Norm(fall, 2) {
			share := floats.Dot(move, rest) / curvature
			floats.AddScaled(rest, -share, fall)
			terms = append(terms, term{secant{move, fall}, curvature, share})
		}
	}
	direction := at.guess(rest)
	for _, t := range slices.Backward(terms) {
		floats.AddScaled(direction, t.share-floats.Dot(t.fall, direction)/t.curvature, t.move)
	}
	return direction
}

// search goes along a direction until the slope has fallen by a tenth, and not yet turned by a half.
func (a *ascent) search(from foothold, direction []float64) (foothold, error) {
	short, long := 0.0, math.Inf(1)
	for length := 1.0; ; {
		x := make([]float64, len(direction))
		for k := range x {
			x[k] = max(0, from.x[k]+float64(length*direction[k]))
		}
		a.tries++
		to, err := a.evaluate(x)
		if err != nil || a.endsAt(to) {
			return to, err
		}
		move := floats.SubTo(make([]float64, len(x)), x, from.x)
		before, after := floats.Dot(move, from.gradient), floats.Dot(move, to.gradient)
		switch {
		case !(before > 0): // the clipping at 0 has bent it downhill
			long = length
			length = short + (long-short)/4
		case after > 0.9*before:
			short = length
			length = min(4*length, (short+long)/2)
		case after < -0.5*before:
			long = length
			length = short + float64((long-short)*max(0.1, before/(before-after)))
		default:
			fall := floats.SubTo(make([]float64, len(x)), from.gradient, to.gradient)
			a.secants = method.Remember(a.secants, &secant{move, fall}, mostSecants)
			return to, nil
		}
	}
}
