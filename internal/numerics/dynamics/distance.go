package dynamics

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/exact"
)

// Distance is the Cost mean_i |x_i − x*|², or the same of v.
type Distance struct {
	Of     Field
	Target []float64 // nil for the flock's mean, which is cohesion or consensus
}

// The names of the charges that are the problem's own targets.
const (
	PositionDistance = "position_distance"
	VelocityDistance = "velocity_distance"
)

// Variance is that of the velocities, V.
var Variance = Distance{Of: Velocity}

// Traits implements Cost.
func (d Distance) Traits() CostTraits {
	traits := CostTraits{UsesMean: d.Target == nil, IgnoresPositions: d.Of != Position, Galilean: d.Target == nil, NeverNegative: true, Reach: math.Inf(1), Distance: &d}
	traits.Curvature[d.Of] = 1
	return traits
}

func (d Distance) centre(particles *View, axis int) float64 {
	if d.Target == nil {
		return particles.Mean[d.Of][axis]
	}
	return d.Target[axis]
}

// Add implements Cost.
func (d Distance) Add(particles *View, weight float64, total *exact.Sum) {
	for axis := range particles.Dim {
		total.Add(weight * particles.SumSquares(particles.Row(d.Of, axis), d.centre(particles, axis)))
	}
}

// Drive implements Cost. The deviations from a mean add up to zero, so the mean's own derivative drops out.
func (d Distance) Drive(particles *View, weight float64, out *Rates) {
	for axis := range particles.Dim {
		addDeviationOn(particles.Set, particles.Row(d.Of, axis), out.Of(d.Of, axis), d.centre(particles, axis), 2*weight)
	}
}

//drover:vectorise
func addDeviation(values, out []float64, from, factor float64) {
	for i := range values {
		out[i] += float64(factor * (values[i] - from))
	}
}
