package report

import (
	"math"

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

// arrow is a patch of a snapshot: its centre of mass, momentum density and mean |u|₁.
type arrow struct{ x, y, px, py, mass, push float64 }

// arrows sums a snapshot over square patches of about this size.
func (v view) arrows(snapshot, plane int, axes [2]int, size float64) (arrows []arrow) {
	density, push := v.arrays["plane_density"].At(snapshot, plane), v.arrays["plane_control"].At(snapshot, plane)
	px, py := v.arrays["plane_momentum"].At(snapshot, plane, 0), v.arrays["plane_momentum"].At(snapshot, plane, 1)
	x, y, n := v.span("snapshot_position_range", snapshot, axes[0]), v.span("snapshot_position_range", snapshot, axes[1]), gridSide(density)
	dx, dy := x.Width()/float64(n), y.Width()/float64(n)
	wide, tall := int(max(1, min(float64(n), math.Round(size/dx)))), int(max(1, min(float64(n), math.Round(size/dy))))
	share := dx * dy / (size * size)
	for top := 0; top < n; top += tall {
		for left := 0; left < n; left += wide {
			var a arrow
			for row := top; row < min(top+tall, n); row++ {
				for column := left; column < min(left+wide, n); column++ {
					cell := row*n + column
					a.x += density[cell] * (x.Low + (float64(column)+0.5)*dx)
					a.y += density[cell] * (y.Low + (float64(row)+0.5)*dy)
					a.px, a.py, a.mass, a.push = a.px+share*px[cell], a.py+share*py[cell], a.mass+density[cell], a.push+push[cell]
				}
			}
			if a.mass > 0 {
				a.x, a.y, a.push = a.x/a.mass, a.y/a.mass, a.push/a.mass
				arrows = append(arrows, a)
			}
		}
	}
	return arrows
}

// planeRows draws one snapshot of every side, on shared axes and scales.
func planeRows(sides []side, snapshot, plane int, axes [2]int) []chart.Row {
	var ends [2][]float64
	var densities [][]float64
	for _, s := range sides {
		densities = append(densities, s.arrays["plane_density"].At(snapshot, plane))
		for i, axis := range axes {
			ends[i] = append(ends[i], s.arrays["snapshot_position_range"].At(snapshot, axis)...)
		}
	}
	x, y := chart.SpanOf(ends[0]).Padded(), chart.SpanOf(ends[1]).Padded()
	inches := 0.55 + min(2, max(1.1, 2.4*y.Width()/x.Width()))
	size := max(x.Width()/2.4, y.Width()/(inches-0.55)) / 9 // nine patches to the inch
	arrows, pushes, longest := make([][]arrow, len(sides)), []float64{0}, 1e-300
	for i, s := range sides {
		arrows[i] = s.arrows(snapshot, plane, axes, size)
		for _, a := range arrows[i] {
			pushes, longest = append(pushes, a.push), max(longest, math.Hypot(a.px, a.py))
		}
	}
	density, push := chart.LinearScale("density", chart.Greys, densities...), chart.LinearScale("control |u|", chart.Sparks, pushes)
	var panels []*chart.Panel
	for i, s := range sides {
		panel := s.run.planePanel(s.run.snapshotTitle(s.name, snapshot), axes)
		addGrid(panel, s.span("snapshot_position_range", snapshot, axes[0]), s.span("snapshot_position_range", snapshot, axes[1]), densities[i], density)
		for _, a := range arrows[i] {
			// Lengths go with the square root, or a flock near rest would show no arrows.
			scale := 1.7 * size / math.Sqrt(longest) / math.Sqrt(max(math.Hypot(a.px, a.py), 1e-300))
			panel.Arrow(a.x, a.y, a.px*scale, a.py*scale, push.Colour(a.push))
		}
		panel.Limits(x, y)
		panels = append(panels, panel)
	}
	return inPairs(panels, inches, density, push)
}

func planeFigures(sides []side) (figures []chart.Figure) {
	r := sides[0].run
	for plane, axes := range observe.Planes(r.Dimension) {
		name := r.axisName("position", axes[0]) + r.axisName("position", axes[1])
		f := chart.Figure{
			Name: "density-" + name, Title: "Density and momentum in the " + name + " plane",
			Caption: "Density in grey. Arrows show the momentum, their length growing with its square root, on one scale for each time; " +
				"their colour is the mean size of the control there.",
		}
		for snapshot := range r.snapshotTimes() {
			f.Rows = append(f.Rows, planeRows(sides, snapshot, plane, axes)...)
		}
		figures = append(figures, f)
	}
	return figures
}
