package report

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/chart"
)

func gridSide(grid []float64) int { return int(math.Sqrt(float64(len(grid)))) }

// addGrid draws a square grid of a snapshot.
func addGrid(panel *chart.Panel, x, y chart.Span, grid []float64, scale *chart.Scale) {
	n := gridSide(grid)
	panel.Heat(x, y, n, n, scale, func(column, row int) float64 { return grid[row*n+column] })
}

func (r *Run) planePanel(title string, axes [2]int) *chart.Panel {
	panel := chart.NewPanel(title, r.axisLabel("position", axes[0]), r.axisLabel("position", axes[1]))
	panel.EqualAspect = true
	return panel
}

// side is one of the flocks that a plane figure sets beside each other.
type side struct {
	run *Run
	view
	name string
}

func runsOf(sides []side) (runs []*Run) {
	for _, s := range sides {
		runs = append(runs, s.run)
	}
	return runs
}

// arrow is a patch of a snapshot: its centre of mass, momentum and mean |u|₁. A first-order flock has no momentum.
type arrow struct{ x, y, px, py, mass, push float64 }

// arrows sums a snapshot over square patches of about this size.
func (v view) arrows(snapshot, plane int, axes [2]int, size float64) (arrows []arrow) {
	density := v.arrays["plane_density"].At(snapshot, plane)
	push := v.arrays["plane_control"].At(snapshot, plane)
	px, py := make([]float64, len(density)), make([]float64, len(density))
	if momentum, isThere := v.arrays["plane_momentum"]; isThere {
		px, py = momentum.At(snapshot, plane, 0), momentum.At(snapshot, plane, 1)
	}
	x := v.span("snapshot_position_range", snapshot, axes[0])
	y := v.span("snapshot_position_range", snapshot, axes[1])
	n := gridSide(density)
	dx, dy := x.Width()/float64(n), y.Width()/float64(n)
	wide := int(max(1, min(float64(n), math.Round(size/dx))))
	tall := int(max(1, min(float64(n), math.Round(size/dy))))
	for top := 0; top < n; top += tall {
		for left := 0; left < n; left += wide {
			var a arrow
			for row := top; row < min(top+tall, n); row++ {
				for column := left; column < min(left+wide, n); column++ {
					cell := row*n + column
					a.x += density[cell] * (x.Low + (float64(column)+0.5)*dx)
					a.y += density[cell] * (y.Low + (float64(row)+0.5)*dy)
					a.px += dx * dy * px[cell]
					a.py += dx * dy * py[cell]
					a.mass += density[cell]
					a.push += push[cell]
				}
			}
			if a.mass > 0 {
				a.x /= a.mass
				a.y /= a.mass
				a.push /= a.mass
				arrows = append(arrows, a)
			}
		}
	}
	return arrows
}

// addDot marks a patch that is pushed.
func (a arrow) addDot(panel *chart.Panel, push *chart.Scale) {
	if a.push > 0 {
		panel.Dots("", []float64{a.x}, []float64{a.y}, push.Colour(a.push), 1.3, false)
	}
}

func countFirstOrder(sides []side) (count int) {
	for _, s := range sides {
		if s.run.isFirstOrder() {
			count++
		}
	}
	return count
}

// planeRows draws one snapshot of every side, on shared scales.
func planeRows(sides []side, snapshot, plane int, axes [2]int) []chart.Row {
	var needed [][]chart.Span
	var densities [][]float64
	for _, s := range sides {
		densities = append(densities, s.arrays["plane_density"].At(snapshot, plane))
		needed = append(needed, []chart.Span{s.span("snapshot_position_range", snapshot, axes[0]), s.span("snapshot_position_range", snapshot, axes[1])})
	}
	limits, inches := shareSpans(needed...), 0.0
	for _, spans := range limits {
		inches = max(inches, 0.55+min(2, max(1.1, 2.4*spans[1].Width()/spans[0].Width())))
	}
	sizes := make([]float64, len(sides)) // of the patches, nine to the inch
	arrows := make([][]arrow, len(sides))
	loners := make([][]loner, len(sides))
	pushes := []float64{0}
	longest := 1e-300
	for i, s := range sides {
		sizes[i] = max(limits[i][0].Padded().Width()/2.4, limits[i][1].Padded().Width()/(inches-0.55)) / 9
		arrows[i] = s.arrows(snapshot, plane, axes, sizes[i])
		for _, a := range arrows[i] {
			pushes, longest = append(pushes, a.push), max(longest, math.Hypot(a.px, a.py))
		}
		loners[i] = s.loners(snapshot, axes)
		for _, l := range loners[i] {
			pushes = append(pushes, l.push)
		}
	}
	density := chart.LinearScale("density", chart.Greys, densities...)
	push := chart.LinearScale("control |u|", chart.Sparks, pushes)
	if countFirstOrder(sides) == len(sides) {
		density = chart.LogScale("density", densityRamp(runsOf(sides)...), densities...)
		push.Ramp = chart.Embers
	}
	var panels []*chart.Panel
	for i, s := range sides {
		panel := s.run.planePanel(s.run.snapshotTitle(s.name, snapshot), axes)
		addGrid(panel, s.span("snapshot_position_range", snapshot, axes[0]), s.span("snapshot_position_range", snapshot, axes[1]), densities[i], density)
		for _, a := range arrows[i] {
			if s.run.isFirstOrder() {
				a.addDot(panel, push)
				continue
			}
			// Lengths go with the square root, or a flock near rest would show no arrows.
			scale := 1.7 * sizes[i] / math.Sqrt(longest) / math.Sqrt(max(math.Hypot(a.px, a.py), 1e-300))
			panel.Arrow(a.x, a.y, a.px*scale, a.py*scale, push.Colour(a.push))
		}
		for _, l := range loners[i] {
			l.addTo(panel, push)
		}
		panel.Limits(limits[i][0].Padded(), limits[i][1].Padded())
		panels = append(panels, panel)
	}
	if len(sides) == 1 {
		return inPairs(panels, inches, density)
	}
	return inPairs(panels, inches, density, push)
}

func planeFigures(sides []side) (figures []chart.Figure) {
	r, hue := sides[0].run, "blue"
	if slices.ContainsFunc(runsOf(sides), hasSeveral) {
		hue = "grey"
	}
	for plane, axes := range observe.Planes(r.Dimension) {
		name := r.axisName("position", axes[0]) + r.axisName("position", axes[1])
		f := chart.Figure{
			Name: "density-" + name, Title: "Density and momentum in the " + name + " plane", Key: planesKey(sides),
			Caption: "Density in grey. Arrows show the momentum, their length growing with its square root, on one scale for each time; " +
				"their colour is the mean size of the control there, summed over the axes." + ownAxesNote,
		}
		switch count := countFirstOrder(sides); {
		case count == len(sides):
			f.Title = "Density in the " + name + " plane"
			f.Caption = "Density in " + hue + ", on a logarithmic scale. Dots show where the control acts; their colour is its mean size there, summed over the axes." + ownAxesNote
		case count > 0:
			f.Caption += " A first-order flock has dots where the control acts, in place of arrows."
		}
		for snapshot := range r.snapshotTimes() {
			f.Rows = append(f.Rows, planeRows(sides, snapshot, plane, axes)...)
		}
		figures = append(figures, f)
	}
	return figures
}
