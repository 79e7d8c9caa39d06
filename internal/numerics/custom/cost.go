package custom

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/graph"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Cost is a dynamics.Cost with a formula for Q. It is dynamics.Joint and dynamics.Curved.
type Cost struct {
	traits        dynamics.CostTraits
	inquest       inquest
	slopes, bends addition
}

// NewCost compiles one.
func NewCost(g *graph.Graph, shape state.Shape, formula Formula) *Cost {
	root, width := formula.Root, shape.Width()
	slopes := g.Slopes(root, width)
	bends := make([]graph.Node, width)
	for column, slope := range slopes {
		bends[column] = g.Slopes(slope, width)[column]
	}
	return &Cost{
		traits: dynamics.CostTraits{
			IgnoresPositions: !g.Uses(root, 0, shape.Dim), Galilean: !g.Uses(root, 0, width),
			NeverNegative: g.IsNeverNegative(root), Reach: g.Reach(shape.Dim, root), Curvature: usualCurvature(g, shape, bends),
		},
		inquest: newInquest(g, shape, formula), slopes: newAddition(g, width, slopes, root), bends: newAddition(g, width, bends),
	}
}

// Traits implements dynamics.Cost.
func (c *Cost) Traits() dynamics.CostTraits { return c.traits }

// Add implements dynamics.Cost.
func (c *Cost) Add(particles *dynamics.View, weight float64, total *exact.Sum) {
	frame := run(c.inquest.values, particles)
	defer frame.Return()
	c.add(particles, frame.Output(0), weight, total)
}

func (c *Cost) add(particles *dynamics.View, values []float64, weight float64, total *exact.Sum) {
	var partial simd.Partial
	sumOn(particles.Set, values, &partial)
	total.Add(weight * partial.Sum())
	if !isFinite(partial.Sum()) {
		c.inquest.blameValue(particles)
	}
}

//drover:vectorise
func sum(values []float64, total *simd.Partial) {
	for i := range values {
		total[i&7] += values[i]
	}
}

// Drive implements dynamics.Cost.
func (c *Cost) Drive(particles *dynamics.View, weight float64, out *dynamics.Rates) {
	c.AddAndDrive(particles, 0, new(exact.Sum), weight, out)
}

// AddAndDrive implements dynamics.Joint.
func (c *Cost) AddAndDrive(particles *dynamics.View, addWeight float64, total *exact.Sum, driveWeight float64, out *dynamics.Rates) {
	frame := run(c.slopes.program, particles)
	defer frame.Return()
	c.add(particles, frame.Output(len(c.slopes.columns)), addWeight, total)
	if !c.slopes.addTo(out, dynamics.Position, particles, frame, driveWeight) {
		c.inquest.blameSlope(particles)
	}
}

// Curve implements dynamics.Curved. It adds nothing where the curvature is not finite, as at the tip of a cone.
func (c *Cost) Curve(particles *dynamics.View, weight float64, out *dynamics.Rates) {
	frame := run(c.bends.program, particles)
	defer frame.Return()
	for k, column := range c.bends.columns {
		addFiniteOn(particles.Set, out.Of(particles.Locate(column)), frame.Output(k), weight/2)
	}
}

//drover:vectorise
func addFinite(out, values []float64, weight float64) {
	for i := range out {
		out[i] += simd.Pick(math.Abs(values[i]) <= math.MaxFloat64, weight*values[i], 0)
	}
}
