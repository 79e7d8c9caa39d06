package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/output/chart"
)

// This file tells species apart in the pictures of densities. Those are stored for the whole flock alone, so they are
// grey, and what the sample says of each species is drawn over them.

var (
	darkGrey   = color.NRGBA{R: 0x40, G: 0x40, B: 0x40, A: 255}
	wholeFlock = chart.Entry{Name: "whole flock", Colour: chart.Grey}
)

func hasSeveral(r *Run) bool { return r.several != nil }

// densityRamp is in no species' colour if a run has several.
func densityRamp(runs ...*Run) chart.Ramp {
	if slices.ContainsFunc(runs, hasSeveral) {
		return chart.Slates
	}
	return chart.Blues
}

// flockStroke is likewise for a curve of the whole flock.
func (r *Run) flockStroke() chart.Stroke {
	if r.several != nil {
		return chart.Solid(darkGrey, 1.3)
	}
	return chart.Series(0)
}

// densityKey names the grey, and the species over it. It is nil without several.
func (r *Run) densityKey(isShown func(s species) bool) chart.Key {
	if r.several == nil {
		return nil
	}
	return append(chart.Key{wholeFlock}, r.keyOf(isShown)...)
}

func (s species) isSampledWhole() bool { return len(s.members) == s.Size }

// isSmall reports a species that a density would hardly show, and that can be drawn one by one.
func (r *Run) isSmall(s species) bool {
	return s.isSampledWhole() && (s.isFollowed() || s.Size <= r.Particles/20)
}

// frameOf finds the frame nearest to a snapshot. A run of many steps may have none at its very time.
func (r *Run) frameOf(snapshot int) (frame int, isExact bool) {
	times, time := r.steered.arrays["time"].Data, r.snapshotTimes()[snapshot]
	frame = floats.NearestIdx(times, time)
	return frame, times[frame] == time
}

// coordinates has one of the position or the velocity for each sampled member.
func (v view) coordinates(s species, quantity string, frame, axis int) (values []float64) {
	for _, particle := range s.members {
		values = append(values, v.arrays["sample_"+quantity].At(frame, particle)[axis])
	}
	return values
}

// addCourses draws over time the members of a species that is followed, and the mean of any other.
func (r *Run) addCourses(panel *chart.Panel, v view, quantity string, axis int) {
	times := v.arrays["time"].Data
	for _, s := range r.largestFirst() {
		mean := make([]float64, len(times))
		for _, particle := range s.members {
			track := v.track(quantity, particle, axis)
			floats.AddScaled(mean, 1/float64(len(s.members)), track)
			if s.isFollowed() {
				panel.Line("", times, track, chart.Solid(s.colour, 0.8))
			}
		}
		if !s.isFollowed() {
			panel.Line("", times, mean, chart.Solid(s.colour, 2))
		}
	}
}

func (r *Run) coursesKey() chart.Key {
	key := r.densityKey(func(species) bool { return true })
	if slices.ContainsFunc(r.several, func(s species) bool { return !s.isFollowed() }) {
		key = append(key, chart.Entry{Name: "a species' mean", Colour: black, Mark: chart.BoldLine})
	}
	if slices.ContainsFunc(r.several, species.isFollowed) {
		key = append(key, chart.Entry{Name: "one particle", Colour: black, Mark: chart.ThinLine})
	}
	return key
}

// addPhaseDots draws the species that are sampled whole.
func (r *Run) addPhaseDots(panel *chart.Panel, v view, snapshot, axis int) {
	frame, _ := r.frameOf(snapshot)
	for _, s := range r.largestFirst() {
		x, y := v.coordinates(s, "position", frame, axis), v.coordinates(s, "velocity", frame, axis)
		switch {
		case s.isFollowed():
			panel.Dots("", x, y, s.colour, 1.8, false)
		case s.isSampledWhole():
			panel.Dots("", x, y, s.colour, 0.8, false)
		}
	}
}

// loner is a member of a small species in a plane, with its |u|₁.
type loner struct {
	x, y, push float64
	colour     color.NRGBA
}

func (s side) loners(snapshot int, axes [2]int) (loners []loner) {
	frame, _ := s.run.frameOf(snapshot)
	for _, own := range s.run.largestFirst() {
		if !s.run.isSmall(own) {
			continue
		}
		for _, particle := range own.members {
			position := s.arrays["sample_position"].At(frame, particle)
			push := floats.Norm(s.arrays["sample_control"].At(frame, particle), 1)
			loners = append(loners, loner{position[axes[0]], position[axes[1]], push, own.colour})
		}
	}
	return loners
}

// addTo draws a dot, and around it a ring in the colour of any push.
func (l loner) addTo(panel *chart.Panel, push *chart.Scale) {
	x, y := []float64{l.x}, []float64{l.y}
	if l.push > 0 {
		panel.Dots("", x, y, push.Colour(l.push), 4.4, false)
		panel.Dots("", x, y, color.White, 3, false)
	}
	panel.Dots("", x, y, l.colour, 2.2, false)
}

// planesKey is nil unless a side has several species.
func planesKey(sides []side) (key chart.Key) {
	hasRings := false
	for _, s := range sides {
		key = key.With(s.run.densityKey(s.run.isSmall)...)
		for snapshot := range s.run.snapshotTimes() {
			hasRings = hasRings || slices.ContainsFunc(s.loners(snapshot, [2]int{0, 1}), func(l loner) bool { return l.push > 0 })
		}
	}
	if hasRings {
		key = append(key, chart.Entry{Name: "pushed, in the colour of its control", Colour: black, Mark: chart.Ring})
	}
	return key
}

// layer is a part of a histogram: its density in each bin.
type layer struct {
	chart.Entry
	densities []float64
}

// layers divides a snapshot on a line among the species that are sampled whole, and what they leave.
func (r *Run) layers(v view, snapshot int) (layers []layer) {
	rest := layer{wholeFlock, slices.Clone(v.arrays["snapshot_density"].At(snapshot, 0))}
	if r.several == nil {
		rest.Colour = chart.Blue
	}
	frame, isExact := r.frameOf(snapshot)
	if r.several == nil || !isExact {
		return []layer{rest}
	}
	span, bins := v.span("snapshot_position_range", snapshot, 0), len(rest.densities)
	width := span.Width() / float64(bins)
	for _, s := range r.several {
		if !s.isSampledWhole() {
			continue
		}
		own := layer{chart.SpeciesEntry(s.number, s.Name), make([]float64, bins)}
		for _, x := range v.coordinates(s, "position", frame, 0) {
			bin := max(0, min(math.Floor((x-span.Low)/width), float64(bins-1)))
			own.densities[int(bin)] += 1 / (width * float64(r.Particles))
		}
		floats.Sub(rest.densities, own.densities)
		layers = append(layers, own)
	}
	switch others := r.keyOf(func(s species) bool { return !s.isSampledWhole() }); {
	case others == nil:
		return layers
	case len(others) == 1:
		rest.Entry = others[0]
	case layers != nil:
		rest.Name = "the other species"
	}
	return append([]layer{rest}, layers...)
}
