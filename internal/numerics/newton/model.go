package newton

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/lane"
)

// For each particle and axis, with δ = w − u, z₀ = 0 and z_{n+1} = a_n z_n + Δt δ_n,
//
//	w minimises  Σ_n  g_n δ_n + γ δ_n² + σ z_n² + τ |w_n|
//
// where a_n = 1 − 0.75 Δt mean_{j≠i} P. The 0.75 is empirical: neighbours move together,
// so they damp a push less than a lone particle's model says.
//
// Given the signs s of w, what the later steps add is C z² + r z, by a recursion backwards.
// A pass forwards then gives w, and shows which signs were wrong. Each lane is a particle.

// model is those numbers.
type model struct{ dt, alpha, sigma, gamma, tau float64 }

func newModel(dt, alpha, sigma, tau float64) model {
	// Without α the blocks would be singular at the last step.
	return model{dt, alpha, sigma, sigma * max(alpha, 2.5e-5*dt*dt), tau}
}

// backward takes C and r from after a step to before it. It also carries dr = ∂r/∂τ,
// and adds up the slope of Σ|w| in τ.
//
//drover:vectorise
func backward(c, r, cBefore, rBefore, dr, s, u, q []float64, coupling []uint8, slope *lane.Partial, dt, twoAlpha, sigma, gamma, tau float64) {
	for i := range c {
		a := lane.Max(1-float64(0.75*lane.Unpack(coupling[i])), -1)
		free := s[i] != 0
		half := lane.Pick(free, 0.5/(gamma+float64(c[i]*dt*dt)), 0)
		gain := 2 * dt * c[i]
		e := s[i] + float64(dr[i]*dt)
		slope[i&7] -= float64(e * e * half)
		dr[i] = a * (dr[i] - float64(gain*e*half))
		g := float64(twoAlpha*u[i]) + q[i]
		delta := lane.Pick(free, -(g+float64(tau*s[i])+float64(r[i]*dt))*half, -u[i])
		rBefore[i] = a * (r[i] + float64(gain*delta))
		cBefore[i] = sigma + float64(c[i]*a*a*lane.Pick(free, 2*gamma*half, 1))
	}
}

// backwardIdle is backward where s and u are zero.
//
//drover:vectorise
func backwardIdle(c, r, cBefore, rBefore, dr []float64, coupling []uint8, sigma float64) {
	for i := range c {
		a := lane.Max(1-float64(0.75*lane.Unpack(coupling[i])), -1)
		dr[i] *= a
		rBefore[i] = a * r[i]
		cBefore[i] = sigma + float64(c[i]*a*a)
	}
}

// forward writes a step's w and advances z. A sign is wrong if w has the other, which makes
// it 0, or if it is 0 and the slope there beats τ. Each particle counts its wrong signs,
// and changes as many as it is allowed.
//
//drover:vectorise
func forward(z, w, s, wrong, allowed, c, r, u, q []float64, coupling []uint8, spent *lane.Partial, dt, twoAlpha, gamma, tau, beaten float64) {
	for i := range z {
		drifted := float64(lane.Max(1-float64(0.75*lane.Unpack(coupling[i])), -1) * z[i])
		curvature := 2 * (gamma + float64(c[i]*dt*dt))
		g := float64(twoAlpha*u[i]) + q[i]
		atZero := g + float64(dt*(float64(2*c[i]*drifted)+r[i])) - float64(curvature*u[i])
		free := s[i] != 0
		push := lane.Pick(free, -(atZero+float64(tau*s[i]))/curvature, 0)
		z[i] = drifted + float64(dt*(push-u[i]))
		crossed := push*s[i] < 0 && tau > 0
		push = lane.Pick(crossed, 0, push) + 0
		w[i] = push
		spent[i&7] += math.Abs(push)
		right := lane.Pick(free, lane.Pick(crossed, 0, s[i]), lane.Pick(atZero > beaten, -1, lane.Pick(atZero < -beaten, 1, 0)))
		wrong[i] += lane.Pick(right != s[i], 1, 0)
		s[i] = lane.Pick(wrong[i] <= allowed[i], right, s[i])
	}
}

// forwardIdle is forward where s and u are zero. It also finds the largest |z|.
//
//drover:vectorise
func forwardIdle(z, s, wrong, allowed, c, r, q []float64, coupling []uint8, largest *lane.Partial, dt, beaten float64) {
	for i := range z {
		drifted := lane.Max(1-float64(0.75*lane.Unpack(coupling[i])), -1) * z[i]
		z[i] = drifted
		largest[i&7] = lane.Max(largest[i&7], math.Abs(drifted))
		atZero := q[i] + float64(dt*(float64(2*c[i]*drifted)+r[i]))
		right := lane.Pick(atZero > beaten, -1, lane.Pick(atZero < -beaten, 1, 0))
		wrong[i] += math.Abs(right)
		s[i] = lane.Pick(wrong[i] <= allowed[i], right, 0)
	}
}

// ration decides how many signs each particle may change in the next pass: all, unless their
// number has not fallen in ten passes; then only the first, which cannot cycle.
//
//drover:vectorise
func ration(wrong, fewest, idle, allowed []float64, total *lane.Partial) {
	for i := range wrong {
		total[i&7] += wrong[i]
		idle[i] = lane.Pick(wrong[i] < fewest[i], 0, idle[i]+1)
		fewest[i] = lane.Min(wrong[i], fewest[i])
		allowed[i] = lane.Pick(idle[i] < 10, 1e9, 1)
		wrong[i] = 0
	}
}

//drover:vectorise
func signs(s, w []float64, ofZero float64) {
	for i := range s {
		s[i] = lane.Pick(w[i] > 0, 1, lane.Pick(w[i] < 0, -1, ofZero))
	}
}

//drover:vectorise
func fill(row []float64, value float64) {
	for i := range row {
		row[i] = value
	}
}
