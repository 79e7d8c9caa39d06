package dynamics

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
)

// Propulsion is the Force (a − b|v|²) v.
type Propulsion struct{ A, B float64 }

// Traits implements Force.
func (p Propulsion) Traits() ForceTraits {
	traits := ForceTraits{Reach: math.Inf(1), Key: "model.friction", Quickest: p.quickest}
	if p.B == 0 {
		traits.Key = "model.propulsion"
	}
	return traits
}

// quickest is along the velocity, where the damping is 3b|v|² − a. At the free speed, which all particles near, that is 2a.
func (p Propulsion) quickest(speed float64) Response {
	if p.B == 0 {
		return Response{Damping: max(0, -p.A)}
	}
	return Response{Damping: max(float64(3*p.B*speed*speed)-p.A, 2*p.A)}
}

// Accelerate implements Force.
func (p Propulsion) Accelerate(particles *View, out *Rates) { p.add(particles, Velocity, out) }

// Adjoint implements Force: (∂F/∂v)ᵀq = (a − b|v|²) q − 2b⟨v, q⟩ v.
func (p Propulsion) Adjoint(particles *View, out *Rates) { p.add(particles, VelocityAdjoint, out) }

func (p Propulsion) add(particles *View, driven Field, out *Rates) {
	var square, dot [kernel.Block]float64
	for axis := range particles.Dim {
		v := particles.Row(Velocity, axis)
		rowwise.AddProducts(particles.Set, v, v, square[:])
		if driven == VelocityAdjoint {
			rowwise.AddProducts(particles.Set, v, particles.Row(driven, axis), dot[:])
		}
	}
	for axis := range particles.Dim {
		propelOn(particles.Set, particles.Row(Velocity, axis), particles.Row(driven, axis), square[:], dot[:], out.Of(Velocity, axis), p.A, p.B)
	}
}

//drover:vectorise
func propel(v, driven, square, dot, force []float64, a, b float64) {
	for i := range v {
		force[i] = force[i] + float64((a-float64(b*square[i]))*driven[i]) - float64(2*b*dot[i]*v[i])
	}
}
