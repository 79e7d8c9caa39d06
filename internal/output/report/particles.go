package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/chart"
)

const maxTrajectories = 120

// addTracks draws the sampled particles, and over them the steps at which they are pushed.
func (v view) addTracks(panel *chart.Panel, track func(particle int) (x, y []float64)) {
	stride := 1 + (v.samples()-1)/maxTrajectories
	colour, width := chart.Blue, vg.Length(0.8)
	if v.samples() > 40 {
		colour.A, width = 110, 0.45
	}
	var shown, leaders []int
	for particle := range v.samples() {
		if v.isLeader(particle) && len(leaders) < maxTrajectories/4 {
			leaders = append(leaders, particle)
		} else if particle%stride != 0 {
			continue
		}
		x, y := track(particle)
		panel.Line("", x, y, chart.Solid(colour, width))
		shown = append(shown, particle)
	}
	defer func() {
		for _, particle := range leaders {
			x, y := track(particle)
			panel.Dots("", x[len(x)-1:], y[len(y)-1:], chart.Vermilion, 2, false)
		}
	}()
	for _, particle := range shown {
		x, y := track(particle)
		for from := 0; from < len(x)-1; from++ {
			to := from
			for to < len(x)-1 && v.pushed(to, particle) {
				to++
			}
			if to > from {
				panel.Line("", x[from:to+1], y[from:to+1], chart.Solid(chart.Vermilion, width))
				from = to
			}
		}
	}
}

func (r *Run) trajectoriesFigure() chart.Figure {
	f := chart.Figure{
		Name: "trajectories", Title: "Trajectories",
		Caption: fmt.Sprintf("Up to %d particles, without and with control. A path is orange while its particle is pushed.", maxTrajectories),
	}
	if r.Leaders > 0 {
		f.Caption += " A dot ends the path of a leader."
	}
	addRow := func(inches float64, fill func(v view, title string) *chart.Panel) {
		row := chart.Row{Inches: inches}
		for _, v := range r.views() {
			title := ""
			if f.Rows == nil {
				title = v.title
			}
			row.Panels = append(row.Panels, fill(v, title))
		}
		f.Rows = append(f.Rows, row)
	}
	overTime := func(quantity string, axis int) {
		addRow(2.1, func(v view, title string) *chart.Panel {
			panel := chart.NewPanel(title, "time t", r.axisLabel(quantity, axis))
			v.addTracks(panel, func(particle int) (x, y []float64) { return v.arrays["time"].Data, v.track(quantity, particle, axis) })
			panel.Limits(r.timeSpan(), r.bothSpans(quantity+"_range", axis))
			return panel
		})
	}
	if r.Dimension == 1 {
		overTime("position", 0)
	}
	for _, axes := range observe.Planes(r.Dimension) {
		addRow(2.6, func(v view, title string) *chart.Panel {
			panel := r.planePanel(title, axes)
			v.addTracks(panel, func(particle int) (x, y []float64) {
				return v.track("position", particle, axes[0]), v.track("position", particle, axes[1])
			})
			panel.Limits(r.bothSpans("position_range", axes[0]), r.bothSpans("position_range", axes[1]))
			return panel
		})
	}
	for axis := range r.Dimension {
		overTime("velocity", axis)
	}
	return f
}

func (r *Run) controlSizes() []float64 {
	sizes := slices.Clone(r.steered.arrays["sample_control"].Data)
	for i, u := range sizes {
		sizes[i] = math.Abs(u)
	}
	return sizes
}

// activityPanel has a row for each control component of the sampled particles.
func (r *Run) activityPanel(title string, scale *chart.Scale) *chart.Panel {
	v, yLabel := r.steered, "particle"
	order := make([]int, v.samples())
	for i := range order {
		order[i] = i
	}
	if v.samples() < r.Particles {
		start := v.arrays["sample_velocity"]
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(start.At(0, a)[0], start.At(0, b)[0]) })
		yLabel = "sampled particle, by initial " + r.axisName("velocity", 0)
	}
	controls, rows := v.arrays["sample_control"], chart.Span{Low: -0.5, High: float64(v.samples()) - 0.5}
	panel := chart.NewPanel(title, "time t", yLabel)
	r.heatOverTime(panel, r.timeSpan(), rows, controls.Shape[0]-1, v.samples()*r.Dimension, scale, func(frame, row int) float64 {
		return math.Abs(controls.At(frame, order[row/r.Dimension])[row%r.Dimension])
	})
	if r.InactiveFraction == 1 {
		panel.Note("no control is active")
	}
	panel.Limits(r.timeSpan(), rows)
	return panel
}

// maxCompared bounds the runs that get a panel each.
const maxCompared = 8

// inPairs sets panels two to a row, under shared colour bars.
func inPairs(panels []*chart.Panel, inches float64, bars ...*chart.Scale) (rows []chart.Row) {
	for pair := range slices.Chunk(panels, 2) {
		rows = append(rows, chart.Row{Panels: append(pair, nil)[:2], Bars: bars, Inches: inches})
	}
	return rows
}

func activityFigure(runs []*Run) chart.Figure {
	shown := runs[:min(len(runs), maxCompared)]
	var sizes [][]float64
	for _, r := range shown {
		sizes = append(sizes, r.controlSizes())
	}
	scale := chart.LogScale("control |u|", chart.Embers, sizes...)
	var panels []*chart.Panel
	for k, r := range shown {
		panels = append(panels, r.activityPanel(chart.Printable(legendName(runs, k, "")), scale))
	}
	f := chart.Figure{
		Name: "activity", Title: "Which controls are active",
		Caption: "A cell for each step and control component of up to 500 particles, white where it is exactly zero; " +
			"and the number of active components in the whole flock.",
	}
	if len(runs) == 1 {
		f.Rows = inPairs([]*chart.Panel{activeCountPanel(runs), panels[0]}, 2.5, scale)
	} else {
		f.Rows = append(inPairs(panels, 2.2, scale), oneRow(2.2, activeCountPanel(runs))...)
	}
	return f
}
