package report

import (
	"image/color"

	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/rundir"
)

// target is the flock's, or a species'.
type target struct {
	at     []float64
	colour color.NRGBA
}

func distanceIn(quantity string, position, velocity *rundir.Distance) *rundir.Distance {
	if quantity == "position" {
		return position
	}
	return velocity
}

// targets lists those of the position or the velocity.
func (r *Run) targets(quantity string) (targets []target) {
	add := func(distance *rundir.Distance, colour color.NRGBA) {
		if distance != nil && len(distance.Target) == r.Dimension {
			targets = append(targets, target{distance.Target, colour})
		}
	}
	add(distanceIn(quantity, r.PositionDistance, r.VelocityDistance), black)
	for _, s := range r.several {
		add(distanceIn(quantity, s.PositionDistance, s.VelocityDistance), s.colour)
	}
	return targets
}

// addRings marks those of the position in a plane.
func (r *Run) addRings(panel *chart.Panel, axes [2]int) {
	for _, target := range r.targets("position") {
		x, y := target.at[axes[0]:][:1], target.at[axes[1]:][:1]
		panel.Dots("", x, y, black, 5, true)
		panel.Dots("", x, y, target.colour, 1.5, false)
	}
}

// withTargets widens a span along an axis, until it has those with some room.
func (r *Run) withTargets(span chart.Span, quantity string, axis int) chart.Span {
	room := 1.0 / 25
	if r.several != nil && r.landscape != nil && quantity == "position" {
		room = 1.0 / 6 // for a pen around it
	}
	for _, target := range r.targets(quantity) {
		margin := room * span.With(target.at[axis]).Width()
		span = span.With(target.at[axis] - margin).With(target.at[axis] + margin)
	}
	return span
}
