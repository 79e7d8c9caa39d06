// Package portrait draws a flock as it was read, so that a misreading shows.
package portrait

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/vg"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/output/chart"
)

// mostLabelled is the size up to which every particle has its name beside it.
const mostLabelled = 20

// inches is the height of a row.
const inches = 3

type particles []initial.Likeness

// Figure needs at least one particle.
func Figure(r initial.Reading) chart.Figure {
	all := particles(r.Shown)
	rows := particles.rows
	marks := "Arrows are velocities, on one scale in each panel. Rings are the positions at the neighbouring instants, where those were used. "
	if !r.HasVelocities() {
		rows, marks = particles.positionRows, all.explainRings()
	}
	doubted := "are orange"
	if all.lastSpecies() > 0 {
		doubted = "have a black ring"
	}
	f := chart.Figure{
		Name: "flock", Title: "The flock as it was read",
		Caption: fmt.Sprintf("%d of %d particles at time 0. %sParticles in doubt %s.", len(all), r.Total, marks, doubted),
	}
	for species, name := range r.Species {
		f.Key = append(f.Key, chart.SpeciesEntry(species, name))
	}
	sound := slices.DeleteFunc(slices.Clone(all), func(p initial.Likeness) bool { return p.IsDoubted })
	remark := ""
	if len(all) < r.Total {
		remark = fmt.Sprintf(": %d of %d", len(all), r.Total)
	}
	f.Rows = rows(all, remark)
	// One that is far out shrinks the rest to a dot.
	if len(sound) > 0 && len(sound) < len(all) {
		f.Rows = append(f.Rows, rows(sound, ", without those in doubt")...)
	}
	return f
}

func (ps particles) rows(remark string) (rows []chart.Row) {
	switch len(ps[0].Position) {
	case 1:
		return []chart.Row{{Inches: inches, Panels: []*chart.Panel{ps.line("position and velocity" + remark)}}}
	case 3:
		rows = append(rows, chart.Row{Inches: inches, Panels: []*chart.Panel{ps.positions(2, "from the side"+remark), ps.velocities(2)}})
	}
	return slices.Insert(rows, 0, chart.Row{Inches: inches, Panels: []*chart.Panel{ps.positions(1, "positions"+remark), ps.velocities(1)}})
}

// point places a particle that is at a position.
type point func(p initial.Likeness, position []float64) (x, y float64)

// line shows a flock in one dimension.
func (ps particles) line(title string) *chart.Panel {
	panel := chart.NewPanel(title, "x", "v").Grid()
	at := func(p initial.Likeness, position []float64) (x, y float64) { return position[0], p.Velocity[0] }
	x, y := ps.spans(at)
	ps.addTrails(panel, at)
	ps.addDots(panel, at, true)
	panel.Limits(x.Padded().Padded(), y.Padded().Padded())
	return panel
}

// positions shows x against another axis.
func (ps particles) positions(axis int, title string) *chart.Panel {
	panel := chart.NewPanel(title, "x", state.Position.AxisName(axis)).Grid()
	at := func(_ initial.Likeness, position []float64) (x, y float64) { return position[0], position[axis] }
	x, y := ps.spans(at)
	longest := max(x.Padded().Width(), y.Padded().Width()) / max(8, math.Sqrt(float64(len(ps))))
	ps.addTrails(panel, at)
	scale := longest / ps.highSpeed()
	for _, p := range ps {
		// A head alone would pass for a speed.
		if !(scale*floats.Norm(p.Velocity, 2) > longest/50) {
			continue
		}
		dx, dy := scale*p.Velocity[0], scale*p.Velocity[axis]
		panel.Arrow(p.Position[0]+dx/2, p.Position[axis]+dy/2, dx, dy, chart.Grey)
		x, y = x.With(p.Position[0]+dx), y.With(p.Position[axis]+dy)
	}
	ps.addDots(panel, at, true)
	panel.Limits(x.Padded().Padded(), y.Padded().Padded())
	panel.EqualAspect = true
	return panel
}

func (ps particles) velocities(axis int) *chart.Panel {
	panel := chart.NewPanel("velocities", "vx", state.Velocity.AxisName(axis)).Grid()
	at := func(p initial.Likeness, _ []float64) (x, y float64) { return p.Velocity[0], p.Velocity[axis] }
	x, y := ps.spans(at)
	ps.addDots(panel, at, false)
	panel.Limits(x.With(0).Padded().Padded(), y.With(0).Padded().Padded())
	panel.EqualAspect = true
	return panel
}

// highSpeed is one that a tenth of them pass, and none by more than twice.
func (ps particles) highSpeed() float64 {
	speeds := make([]float64, len(ps))
	for i, p := range ps {
		speeds[i] = floats.Norm(p.Velocity, 2)
	}
	slices.Sort(speeds)
	return max(speeds[(len(speeds)-1)*9/10], speeds[len(speeds)-1]/2)
}

func (ps particles) spans(at point) (x, y chart.Span) {
	x, y = chart.SpanOf(), chart.SpanOf()
	for _, p := range ps {
		for _, position := range [][]float64{p.Position, p.Beside[0], p.Beside[1]} {
			if position != nil {
				px, py := at(p, position)
				x, y = x.With(px), y.With(py)
			}
		}
	}
	return x, y
}

func (ps particles) radius() vg.Length {
	if len(ps) > 100 {
		return 1.2
	}
	return 2
}

func (ps particles) addTrails(panel *chart.Panel, at point) {
	for side, name := range []string{"before", "after"} {
		var xs, ys []float64
		stroke := chart.Solid([]color.NRGBA{chart.Grey, chart.Green}[side], 0.4)
		for _, p := range ps {
			if p.Beside[side] == nil {
				continue
			}
			x, y := at(p, p.Position)
			bx, by := at(p, p.Beside[side])
			panel.Line("", []float64{x, bx}, []float64{y, by}, stroke)
			xs, ys = append(xs, bx), append(ys, by)
		}
		if xs != nil {
			panel.Dots(name, xs, ys, stroke.Color, ps.radius(), true)
		}
	}
}

// runsUpwards says which two quarters a track runs through, so that a label can take one of the others.
func runsUpwards(p initial.Likeness, at point) bool {
	if p.Velocity == nil {
		return false
	}
	dx, dy := at(p, p.Velocity)
	return dx*dy > 0
}

func (ps particles) addDots(panel *chart.Panel, at point, isLabelled bool) {
	// Beside one in doubt the others may be a dot. They have a panel of their own.
	labelsAll := isLabelled && len(ps) <= mostLabelled && !slices.ContainsFunc(ps, func(p initial.Likeness) bool { return p.IsDoubted })
	name := ""
	if isLabelled {
		name = "in doubt"
	}
	for _, p := range ps {
		if p.IsDoubted || labelsAll {
			x, y := at(p, p.Position)
			panel.Label(x, y, p.Label, runsUpwards(p, at))
		}
	}
	for species := range ps.lastSpecies() + 1 {
		xs, ys := ps.places(at, func(p initial.Likeness) bool { return p.Species == species })
		radius := ps.radius()
		if ps.lastSpecies() > 0 && len(xs) <= mostLabelled {
			radius = 3 // a few among many
		}
		if xs != nil {
			panel.Dots("", xs, ys, chart.SpeciesColour(species), radius, false)
		}
	}
	switch xs, ys := ps.places(at, func(p initial.Likeness) bool { return p.IsDoubted }); {
	case xs == nil:
	case ps.lastSpecies() > 0:
		panel.Dots(name, xs, ys, color.Black, 4.5, true)
	default:
		panel.Dots(name, xs, ys, chart.Vermilion, 2.6, false)
	}
}

func (ps particles) places(at point, isWanted func(initial.Likeness) bool) (xs, ys []float64) {
	for _, p := range ps {
		if isWanted(p) {
			x, y := at(p, p.Position)
			xs, ys = append(xs, x), append(ys, y)
		}
	}
	return xs, ys
}

// lastSpecies is 0 unless there are several.
func (ps particles) lastSpecies() (last int) {
	for _, p := range ps {
		last = max(last, p.Species)
	}
	return last
}
