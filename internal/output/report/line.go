package report

import (
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/output/chart"
)

// This file has the figures of a first-order flock in 1D, such as one of opinions.

// inchesOverTime is the height of a row of positions over time. On a line those are the main pictures, and get more than is usual.
func (r *Run) inchesOverTime(usual float64) float64 {
	if r.isOnALine() {
		return 2.9
	}
	return usual
}

func (r *Run) snapshotsFigure() chart.Figure {
	const across = 4
	f := chart.Figure{
		Name: "snapshots-x", Title: "Density at chosen times",
		Caption: "Histograms of the positions, each with a vertical scale of its own.",
	}
	times := len(r.snapshotTimes())
	for first := 0; first < times; first += across {
		for _, v := range r.views() {
			row := chart.Row{Panels: make([]*chart.Panel, min(times, across)), Inches: 1.6}
			for k := first; k < min(first+across, times); k++ {
				layers := r.layers(v, k)
				row.Panels[k-first] = r.histogramPanel(v, k, layers)
				for _, layer := range layers {
					f.Key = f.Key.With(layer.Entry)
				}
			}
			f.Rows = append(f.Rows, row)
		}
	}
	if r.several == nil {
		f.Key = nil
	}
	if slices.ContainsFunc(r.several, r.isSmall) {
		f.Caption += " The dots along the top are the members of a small species."
	}
	return f
}

func (r *Run) histogramPanel(v view, snapshot int, layers []layer) *chart.Panel {
	panel := chart.NewPanel(r.snapshotTitle(v.title, snapshot), r.axisLabel("position", 0), "density").Narrow()
	densities := v.arrays["snapshot_density"].At(snapshot, 0)
	span := v.span("snapshot_position_range", snapshot, 0)
	width := span.Width() / float64(len(densities))
	for bin := range densities {
		left, below := span.Low+float64(bin)*width, 0.0
		for _, layer := range layers {
			top := below + layer.densities[bin]
			panel.Box(chart.Span{Low: left, High: left + width}, chart.Span{Low: below, High: top}, layer.Colour)
			below = top
		}
	}
	top := 1.05 * slices.Max(densities)
	r.addFewAbove(panel, v, snapshot, top)
	panel.Limits(r.limit(v, "snapshot_position_range", snapshot, 0), chart.Span{High: top})
	return panel
}

// addFewAbove marks the members of the species that a histogram would hardly show, along its upper edge.
func (r *Run) addFewAbove(panel *chart.Panel, v view, snapshot int, top float64) {
	frame, _ := r.frameOf(snapshot)
	for _, s := range r.largestFirst() {
		if r.isSmall(s) {
			panel.Dots("", v.coordinates(s, "position", frame, 0), slices.Repeat([]float64{0.98 * top}, s.Size), s.colour, 2.2, false)
		}
	}
}

// lineDensitiesFigure compares the runs in 1D.
func lineDensitiesFigure(runs []*Run) chart.Figure {
	shown := slices.DeleteFunc(slices.Clone(runs), func(r *Run) bool { return r.Dimension > 1 })
	shown = shown[:min(len(shown), maxCompared)]
	var densities [][]float64
	var needed [][]chart.Span
	for _, r := range shown {
		densities = append(densities, r.steered.axisValues("position_density", 0))
		needed = append(needed, []chart.Span{r.steered.span("position_range", 0)})
	}
	scale := chart.LogScale("density", densityRamp(shown...), densities...)
	var key chart.Key
	var panels []*chart.Panel
	for k, limits := range shareSpans(needed...) {
		r := shown[k]
		panel := r.marginalPanel(r.steered, "position_density", "position", 0, r.frames(), r.timeSpan(), scale)
		r.addCourses(panel, r.steered, "position", 0)
		key = key.With(r.coursesKey()...)
		panel.Title.Text = chart.Printable(r.Name)
		panel.Limits(r.timeSpan(), limits[0])
		panels = append(panels, panel)
	}
	return chart.Figure{
		Name: "marginals-x", Title: "Density over time", Key: key, Rows: inPairs(panels, 2.4, scale),
		Caption: fmt.Sprintf("The density of positions under the control, on a logarithmic colour scale, for up to %d runs.", maxCompared) + ownAxesNote,
	}
}
