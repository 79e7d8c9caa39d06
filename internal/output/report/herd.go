package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"sort"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/chart"
)

// This file draws the main picture of several species: the many at a few instants, and the paths of the few.

// herdFigure has no rows in 1D, where the paths over time show all that it would.
func (r *Run) herdFigure() chart.Figure {
	frames := r.instants()
	key := r.keyOfAll()
	var times []string
	for k, frame := range frames {
		times = append(times, fmt.Sprintf("%.3g", r.steered.arrays["time"].Data[frame]))
		key = append(key, chart.Entry{Name: "t = " + times[k], Colour: paled(darkGrey, k, len(frames))})
	}
	f := chart.Figure{
		Name: "species", Title: "The species", Key: append(key, r.ringKey()...),
		Caption: "The sampled particles at the times " + strings.Join(times, ", ") + ", from pale to dark.",
	}
	if slices.ContainsFunc(r.several, species.isFollowed) {
		f.Caption += fmt.Sprintf(" A species of up to %d also has its paths, and arrows for any pushes.", mostFollowed)
	}
	if r.targets("position") != nil {
		f.Caption += " A black ring marks a target."
	}
	f.Caption += r.landscape.caption()
	for _, axes := range observe.Planes(r.Dimension) {
		x := r.withTargets(r.steered.span("position_range", axes[0]), "position", axes[0]).Padded()
		y := r.withTargets(r.steered.span("position_range", axes[1]), "position", axes[1]).Padded()
		panel := r.planePanel("", axes)
		r.landscape.addTo(panel, r.steered, axes)
		for _, s := range r.largestFirst() {
			if s.isFollowed() {
				r.addPaths(panel, s, axes, max(x.Width(), y.Width()))
			} else {
				r.addWake(panel, s, axes)
			}
			r.addInstants(panel, s, axes, frames)
		}
		r.addTimes(panel, axes, frames, max(x.Width(), y.Width()))
		r.addRings(panel, axes)
		panel.Limits(x, y)
		inches := 0.5 + max(2.4, min(4.2, 6*y.Width()/x.Width()))
		f.Rows = append(f.Rows, chart.Row{Panels: []*chart.Panel{panel}, Bars: r.landscape.bars(), Inches: inches})
	}
	return f
}

// instants picks frames from the first to the last, between which the largest species goes about equally far.
// One between those two is left out if the species would there lie over itself at another.
func (r *Run) instants() []int {
	const legs = 4
	positions, last := r.steered.arrays["sample_position"], r.frames()-1
	members := r.largestFirst()[0].members
	ways := make([]float64, r.frames())
	for frame := range last {
		ways[frame+1] = ways[frame]
		for _, particle := range members {
			ways[frame+1] += floats.Distance(positions.At(frame, particle), positions.At(frame+1, particle), 2)
		}
	}
	frames := []int{0, last}
	for _, leg := range []float64{2, 1, 3} { // the middle one first
		frame := min(last, sort.SearchFloat64s(ways, ways[last]*leg/legs))
		if !slices.ContainsFunc(frames, func(other int) bool { return r.overlaps(frame, other) }) {
			frames = append(frames, frame)
		}
	}
	slices.Sort(frames)
	return frames
}

// cloud is the centre of the largest species in a plane, and its root mean square distance from that.
func (r *Run) cloud(frame int, axes [2]int) (centre []float64, radius float64) {
	x, y := r.places(r.largestFirst()[0], frame, axes)
	return []float64{stat.Mean(x, nil), stat.Mean(y, nil)}, math.Hypot(stat.PopStdDev(x, nil), stat.PopStdDev(y, nil))
}

// overlaps reports whether its clouds at two frames do so in any plane.
func (r *Run) overlaps(frame, other int) bool {
	return slices.ContainsFunc(observe.Planes(r.Dimension), func(axes [2]int) bool {
		centre, radius := r.cloud(frame, axes)
		otherCentre, otherRadius := r.cloud(other, axes)
		return floats.Distance(centre, otherCentre, 2) <= radius+otherRadius
	})
}

// paled is a colour at the k-th of some instants.
func paled(colour color.NRGBA, k, instants int) color.NRGBA {
	const palest = 0.6
	return chart.Tint(colour, palest*(1-float64(k)/float64(instants-1)))
}

// places has a species' sampled members in a plane.
func (r *Run) places(s species, frame int, axes [2]int) (x, y []float64) {
	return r.steered.coordinates(s, "position", frame, axes[0]), r.steered.coordinates(s, "position", frame, axes[1])
}

func (r *Run) addInstants(panel *chart.Panel, s species, axes [2]int, frames []int) {
	for k, frame := range frames {
		x, y := r.places(s, frame, axes)
		colour := paled(s.colour, k, len(frames))
		switch {
		case s.isFollowed():
			panel.Dots("", x, y, chart.Tint(colour, 1), 4.6, false)
			panel.Dots("", x, y, colour, 3.6, false)
		case len(s.members) > 100:
			panel.Dots("", x, y, colour, 1, false)
		default:
			panel.Dots("", x, y, colour, 2, false)
		}
	}
}

// addTimes writes each instant beside the largest species, where that stands clear of itself at the others, and of other species.
// The key has them all. size is the picture's.
func (r *Run) addTimes(panel *chart.Panel, axes [2]int, frames []int, size float64) {
	herd := r.largestFirst()[0]
	var centres [][]float64
	for _, frame := range frames {
		centre, _ := r.cloud(frame, axes)
		centres = append(centres, centre)
	}
	for k, frame := range frames {
		_, y := r.places(herd, frame, axes)
		_, radius := r.cloud(frame, axes)
		room := max(size/12, 2*radius)
		isNear := func(other []float64) bool { return floats.Distance(centres[k], other, 2) < room }
		if slices.ContainsFunc(slices.Concat(centres[:k], centres[k+1:]), isNear) {
			continue
		}
		at := []float64{centres[k][0], slices.Max(y)}
		isBelow := r.isCrossed(at, axes, size/25)
		if isBelow {
			at[1] = slices.Min(y)
		}
		if r.isCovered(at, axes, size/25, frames) {
			continue
		}
		panel.Heading(at[0], at[1], fmt.Sprintf("t = %.3g", r.steered.arrays["time"].Data[frame]), isBelow)
	}
}

// isCrossed reports whether a followed particle comes near a point of a plane.
func (r *Run) isCrossed(at []float64, axes [2]int, near float64) bool {
	for _, s := range r.several {
		for frame := 0; frame < r.frames() && s.isFollowed(); frame++ {
			if r.isNear(s, frame, at, axes, near) {
				return true
			}
		}
	}
	return false
}

// isCovered does so for the dots, at some frames, of the other species but the largest.
func (r *Run) isCovered(at []float64, axes [2]int, near float64, frames []int) bool {
	for _, s := range r.largestFirst()[1:] {
		if !s.isFollowed() && slices.ContainsFunc(frames, func(frame int) bool { return r.isNear(s, frame, at, axes, near) }) {
			return true
		}
	}
	return false
}

func (r *Run) isNear(s species, frame int, at []float64, axes [2]int, near float64) bool {
	x, y := r.places(s, frame, axes)
	for k := range x {
		if math.Hypot(x[k]-at[0], y[k]-at[1]) < near {
			return true
		}
	}
	return false
}

// addWake joins a large species' instants by some faint paths.
func (r *Run) addWake(panel *chart.Panel, s species, axes [2]int) {
	const mostPaths = 60
	faint := s.colour
	faint.A = 22
	for k := 0; k < len(s.members); k += 1 + len(s.members)/mostPaths {
		x, y := r.steered.track("position", s.members[k], axes[0]), r.steered.track("position", s.members[k], axes[1])
		panel.Line("", x, y, chart.Solid(faint, 0.5))
	}
}

// addPaths draws those of a species, and its pushes on a scale that all species share.
func (r *Run) addPaths(panel *chart.Panel, s species, axes [2]int, size float64) {
	const mostArrows = 20 // on a path
	v := r.steered
	scale := size / 16 / max(floats.Norm(v.arrays["sample_control"].Data, math.Inf(1)), 1e-300)
	for _, particle := range s.members {
		x, y := v.track("position", particle, axes[0]), v.track("position", particle, axes[1])
		ux, uy := v.track("control", particle, axes[0]), v.track("control", particle, axes[1])
		panel.Line("", x, y, chart.Solid(chart.Tint(s.colour, 0.25), 1.3))
		for frame := 0; frame < len(x); frame += 1 + (len(x)-2)/mostArrows {
			dx, dy := scale*ux[frame], scale*uy[frame]
			panel.Arrow(x[frame]+dx/2, y[frame]+dy/2, dx, dy, chart.Shade(s.colour, 0.35))
		}
	}
}
