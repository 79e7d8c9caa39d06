// Package splitting minimises the smooth cost plus β‖u‖ within the limits by
// three-operator splitting. With Π = S_θ the projection on the budget and the rate,
//
//	u = Π(y)
//	w = S_sβ(2u − y − s g(u))
//	y ← y + λ_k (w − u)
//
// This file has those equations; the others decide on s, and tally the result.
package splitting

//go:generate go run -C ../kernel/generate ./vectorise ../../splitting

import "github.com/drover-hpc/drover/internal/numerics/constraint"

// move leads from the iterate y to a trial. It is cheap enough to repeat, so the
// trial is never stored, and rejecting it costs nothing.
type move struct {
	Theta      constraint.Thresholds // of the iterate's projection
	Length     float64               // s; 0 stands for staying at y
	Carry      float64               // s over the last s: the multiplier (y − u)/s outlasts a change of s
	Relaxation float64               // λ_k
}

// nextY writes the trial iterate.
func (p *piece) nextY(next constraint.Piece, m move) {
	if m.Length == 0 {
		copyPiece(next, p.y)
		return
	}
	u, w := p.u.Like(p.y), p.w.Like(p.y)
	p.shrink(u, p.y, m.Theta)
	for axis := range u {
		reflectOn(p.at.Set, w[axis], p.y[axis], u[axis], p.uLessG[axis], m.Length, m.Carry)
	}
	p.constraint.Shrink(p.at, w, w, m.Length*p.beta)
	for axis := range u {
		relaxOn(p.at.Set, next[axis], p.y[axis], u[axis], w[axis], m.Relaxation, m.Carry)
	}
}

// reflect is 2u − y − s g, with y − u carried over to this s.
//
//drover:vectorise
func reflect(out, y, u, uLessG []float64, s, carry float64) {
	for i := range out {
		g := u[i] - uLessG[i]
		out[i] = u[i] - float64(s*g) - float64(carry*(y[i]-u[i]))
	}
}

// relax is y + λ_k (w − u), likewise.
//
//drover:vectorise
func relax(next, y, u, w []float64, lambda, carry float64) {
	for i := range next {
		next[i] = float64(carry*(y[i]-u[i])) + (float64((1-lambda)*u[i]) + float64(lambda*w[i]))
	}
}
