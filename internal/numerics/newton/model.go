package newton

import (
	"cmp"
	"math"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// For each particle and axis, with δ = w − u, the changes z and y of its velocity and position are
//
//	z_{n+1} = a_n z_n + Δt δ_n,      y_{n+1} = y_n + Δt z_n,      z₀ = y₀ = 0
//
// and w, within ±limit, minimises
//
//	Σ_n  Δt (g_n δ_n + γ δ_n² + τ_n |w_n|) + σ node_n (w_v z_n² + w_x y_n²)
//
// where a_n = 1 − 0.75 Δt mean_{j≠i} P. The 0.75 is empirical: neighbours move together,
// so they damp a push less than a lone particle's model says.
//
// Each w_n is zero (s = 0), free (s = ±1, its sign) or at the limit (s = ±2). Given those,
// what the later steps add is C z² + r z, by a recursion backwards; positions.go adds the
// terms in y. A pass forwards then gives w, and shows which s were wrong. Each lane is a particle.

// model is the numbers that are the same for every particle of every species.
type model struct {
	alpha, sigma, gamma float64
	tau                 constraint.Thresholds
	lenience            float64 // of the search for the signs
}

func newModel(goal *method.Goal, sigma float64, tau constraint.Thresholds) model {
	// Without α the blocks would be singular at the last step. A cost that tells no curvature is taken to have 1.
	dt := goal.Grid.Unit
	least := 2.5e-5 * dt * dt * cmp.Or(goal.VelocityWeight+float64(goal.PositionWeight*dt*dt), 1)
	return model{alpha: goal.Alpha, sigma: sigma, gamma: sigma * max(goal.Alpha, least), tau: tau}
}

// noLimit stands for none, and unlike +Inf may be multiplied by 0.
const noLimit = 1e300

// eliminate solves for a step's δ where z is zero, and for its derivative dδ in τ, given
// dr = ∂r/∂τ. kept is the share of C that a free δ leaves. It adds up the slope of Σ|w| in τ.
//
//drover:vectorise
func eliminate(delta, dDelta, kept, c, r, dr, s, u, q, limit []float64, slope *simd.Partial, dt, twoAlpha, gamma, tau, weight float64) {
	for i := range delta {
		free := math.Abs(s[i]) == 1
		half := simd.Pick(free, 0.5/(gamma+float64(c[i]*dt)), 0)
		kept[i] = simd.Pick(free, 2*gamma*half, 1)
		e := s[i] + dr[i]
		dDelta[i] = -e * half
		slope[i&7] -= float64(weight * e * e * half)
		g := float64(twoAlpha*u[i]) + q[i]
		delta[i] = simd.Pick(free, -(g+float64(tau*s[i])+r[i])*half, float64(0.5*s[i]*limit[i])-u[i])
	}
}

// backward takes C, r and dr from after a step to before it.
//
//drover:vectorise
func backward(c, r, cBefore, rBefore, dr, delta, dDelta, kept []float64, coupling []uint8, dt, node float64) {
	for i := range c {
		a := simd.Max(1-float64(0.75*simd.Unpack(coupling[i])), -1)
		gain := 2 * dt * c[i]
		dr[i] = a * (dr[i] + float64(gain*dDelta[i]))
		rBefore[i] = a * (r[i] + float64(gain*delta[i]))
		cBefore[i] = node + float64(c[i]*a*a*kept[i])
	}
}

// backwardIdle is both, where s and u are zero.
//
//drover:vectorise
func backwardIdle(c, r, cBefore, rBefore, dr []float64, coupling []uint8, node float64) {
	for i := range c {
		a := simd.Max(1-float64(0.75*simd.Unpack(coupling[i])), -1)
		dr[i] *= a
		rBefore[i] = a * r[i]
		cBefore[i] = node + float64(c[i]*a*a)
	}
}

// backwardBeyond is that beyond the horizon, where r is zero.
//
//drover:vectorise
func backwardBeyond(c, cBefore []float64, coupling []uint8, node float64) {
	for i := range c {
		a := simd.Max(1-float64(0.75*simd.Unpack(coupling[i])), -1)
		cBefore[i] = node + float64(c[i]*a*a)
	}
}

// forward writes a step's w, advances z, and corrects s. Each particle counts its wrong s,
// and changes as many as it is allowed. beaten is τ with room for rounding.
//
//drover:vectorise
func forward(z, w, s, wrong, allowed, c, r, u, q, limit []float64, coupling []uint8, spent *simd.Partial, dt, twoAlpha, gamma, tau, beaten, weight float64) {
	for i := range z {
		drifted := float64(simd.Max(1-float64(0.75*simd.Unpack(coupling[i])), -1) * z[i])
		curvature := 2 * (gamma + float64(c[i]*dt))
		atZero := float64(twoAlpha*u[i]) + q[i] + (float64(2*c[i]*drifted) + r[i]) - float64(curvature*u[i])
		sign := simd.Max(simd.Min(s[i], 1), -1)
		wanted := -(atZero + float64(tau*sign)) / curvature
		push := simd.Pick(sign == s[i], math.Abs(sign)*wanted, sign*limit[i])
		z[i] = drifted + float64(dt*(push-u[i]))
		crossed := push*sign < 0 && tau > 0
		push = simd.Pick(crossed, 0, simd.Max(simd.Min(push, limit[i]), -limit[i])) + 0
		w[i] = push
		spent[i&7] += float64(weight * math.Abs(push))
		right := simd.Pick(math.Abs(wanted) > limit[i], simd.Pick(wanted > 0, 2, -2), sign)
		right = simd.Pick(sign == s[i], simd.Pick(crossed, 0, right), simd.Pick(wanted*sign < 0.999999999999*limit[i], sign, s[i]))
		right = simd.Pick(sign == 0, simd.Pick(math.Abs(atZero) > beaten && limit[i] > 0, simd.Pick(atZero > 0, -1, 1), 0), right)
		wrong[i] += simd.Pick(right != s[i], 1, 0)
		s[i] = simd.Pick(wrong[i] <= allowed[i], right, s[i])
	}
}

// forwardIdle is forward where s and u are zero. It also finds the largest |z|.
//
//drover:vectorise
func forwardIdle(z, s, wrong, allowed, c, r, q, limit []float64, coupling []uint8, largest *simd.Partial, beaten float64) {
	for i := range z {
		drifted := simd.Max(1-float64(0.75*simd.Unpack(coupling[i])), -1) * z[i]
		z[i] = drifted
		largest[i&7] = simd.Max(largest[i&7], math.Abs(drifted))
		atZero := q[i] + (float64(2*c[i]*drifted) + r[i])
		right := simd.Pick(math.Abs(atZero) > beaten && limit[i] > 0, simd.Pick(atZero > 0, -1, 1), 0)
		wrong[i] += math.Abs(right)
		s[i] = simd.Pick(wrong[i] <= allowed[i], right, 0)
	}
}

// ration decides how many signs each particle may change in the next pass: all, unless their
// number has not fallen in ten passes; then only the first, which cannot cycle.
//
//drover:vectorise
func ration(wrong, fewest, idle, allowed []float64, total *simd.Partial) {
	for i := range wrong {
		total[i&7] += wrong[i]
		idle[i] = simd.Pick(wrong[i] < fewest[i], 0, idle[i]+1)
		fewest[i] = simd.Min(wrong[i], fewest[i])
		allowed[i] = simd.Pick(idle[i] < 10, 1e9, 1)
		wrong[i] = 0
	}
}

//drover:vectorise
func signs(s, w, limit []float64, ofZero float64) {
	for i := range s {
		sign := simd.Pick(w[i] > 0, 1, simd.Pick(w[i] < 0, -1, ofZero))
		s[i] = simd.Pick(limit[i] > 0, simd.Pick(math.Abs(w[i]) > 0.999999*limit[i], 2*sign, sign), 0)
	}
}
