package dynamics

import "github.com/drover-hpc/drover/internal/numerics/kernel"

// Propulsion adds (a − b|v|²) v to another Model.
type Propulsion struct {
	Model
	A, B float64
}

// Complete implements Model. Backwards, the force's derivative gives (a − b|v|²) q − 2b⟨v, q⟩ v.
func (p Propulsion) Complete(s *Sweeper, forces *Forces, b Block, pass Pass) {
	p.Model.Complete(s, forces, b, pass)
	var square, dot [kernel.Block]float64
	driven := Velocity
	for axis := range s.Dim {
		v := b.Row(Velocity, axis)
		if addProductsOn(s.Set, v, v, square[:]); pass.Adjoint {
			addProductsOn(s.Set, v, b.Row(VelocityAdjoint, axis), dot[:])
			driven = VelocityAdjoint
		}
	}
	for axis := range s.Dim {
		propelOn(s.Set, b.Row(Velocity, axis), b.Row(driven, axis), square[:], dot[:], forces.Row(axis), forces.Velocity, p.A, p.B)
	}
	forces.Velocity = 1
}

//drover:vectorise
func addProducts(a, b, total []float64) {
	for i := range a {
		total[i] += float64(a[i] * b[i])
	}
}

//drover:vectorise
func propel(v, driven, square, dot, force []float64, factor, a, b float64) {
	for i := range v {
		force[i] = float64(factor*force[i]) + float64((a-float64(b*square[i]))*driven[i]) - float64(2*b*dot[i]*v[i])
	}
}
