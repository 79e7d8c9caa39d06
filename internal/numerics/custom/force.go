package custom

import (
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/graph"
)

// Force is a dynamics.Force with a formula for each axis.
type Force struct {
	traits           dynamics.ForceTraits
	forward, adjoint addition
	inquests         []inquest
}

// NewForce compiles one.
func NewForce(g *graph.Graph, shape state.Shape, axes []Formula) *Force {
	f := &Force{traits: dynamics.ForceTraits{Galilean: true}}
	var roots, q []graph.Node
	for axis, formula := range axes {
		roots = append(roots, formula.Root)
		q = append(q, g.Input(shape.Column(dynamics.VelocityAdjoint, axis)))
		f.inquests = append(f.inquests, newInquest(g, shape, formula))
		f.traits.Galilean = f.traits.Galilean && !g.Uses(formula.Root, 0, shape.Width())
	}
	f.traits.Reach = g.Reach(shape.Dim, roots...)
	f.forward = newAddition(g, shape.Width(), roots)
	f.adjoint = newAddition(g, dynamics.SummedRows(shape, true), g.Gradient(roots, q, shape.Width()))
	return f
}

// Traits implements dynamics.Force.
func (f *Force) Traits() dynamics.ForceTraits { return f.traits }

// Accelerate implements dynamics.Force.
func (f *Force) Accelerate(particles *dynamics.View, out *dynamics.Rates) {
	frame := run(f.forward.program, particles)
	defer frame.Return()
	if f.forward.addTo(out, dynamics.Velocity, particles, frame, 1) {
		return
	}
	for _, axis := range f.inquests {
		axis.blameValue(particles)
	}
}

// Adjoint implements dynamics.Force.
func (f *Force) Adjoint(particles *dynamics.View, out *dynamics.Rates) {
	frame := run(f.adjoint.program, particles)
	defer frame.Return()
	if f.adjoint.addTo(out, dynamics.Position, particles, frame, 1) {
		return
	}
	for _, axis := range f.inquests {
		axis.blameSlope(particles)
	}
}
