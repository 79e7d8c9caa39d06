package report

import (
	"image/color"
	"slices"

	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/rundir"
)

// target is the flock's, or a species'.
type target struct {
	at     []float64
	colour color.NRGBA
}

func (t target) coincides(other target) bool { return slices.Equal(t.at, other.at) }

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

// targetsAlong has them as they are seen along some axes. Those that coincide there are one, and black.
func (r *Run) targetsAlong(quantity string, axes ...int) (seen []target) {
	for _, whole := range r.targets(quantity) {
		part := target{colour: whole.colour}
		for _, axis := range axes {
			part.at = append(part.at, whole.at[axis])
		}
		if k := slices.IndexFunc(seen, part.coincides); k >= 0 {
			seen[k].colour = black
		} else {
			seen = append(seen, part)
		}
	}
	return seen
}

// ringKey explains those of addRings, if there are any.
func (r *Run) ringKey() chart.Key {
	if r.Dimension == 1 || r.targets("position") == nil {
		return nil
	}
	return chart.Key{{Name: "target", Colour: black, Mark: chart.Ring}}
}

// addRings marks those of the position in a plane.
func (r *Run) addRings(panel *chart.Panel, axes [2]int) {
	for _, target := range r.targetsAlong("position", axes[0], axes[1]) {
		x, y := target.at[:1], target.at[1:]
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
