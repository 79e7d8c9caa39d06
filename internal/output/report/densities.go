package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/output/chart"
)

// axisValues returns one axis's part of an array of frames × axes × more.
func (v view) axisValues(name string, axis int) (values []float64) {
	for frame := range v.arrays[name].Shape[0] {
		values = append(values, v.arrays[name].At(frame, axis)...)
	}
	return values
}

// marginalPanel draws the first frames of an array of frames × axes × bins over time.
func (r *Run) marginalPanel(v view, name, quantity string, axis, frames int, times chart.Span, scale *chart.Scale) *chart.Panel {
	panel := chart.NewPanel("", "time t", r.axisLabel(quantity, axis))
	array := v.arrays[name]
	r.heatOverTime(panel, times, v.span(quantity+"_range", axis), frames, array.Shape[2], scale, func(frame, bin int) float64 {
		return array.At(frame, axis)[bin]
	})
	panel.Limits(times, v.span(quantity+"_range", axis))
	return panel
}

func (r *Run) frames() int { return len(r.steered.arrays["time"].Data) }

func (r *Run) marginalsFigure(axis int) chart.Figure {
	f := chart.Figure{
		Name: "marginals-" + r.axisName("position", axis), Title: "Marginals along " + r.axisName("position", axis), Key: r.coursesKey(),
		Caption: "The density of positions and of velocities over time, on a logarithmic colour scale." + ownAxesNote,
	}
	if r.isFirstOrder() {
		f.Caption = "The density of positions over time, on a logarithmic colour scale." + ownAxesNote
	}
	if r.isOnALine() {
		f.Title = "Density over time"
	}
	for _, quantity := range r.quantities() {
		name := quantity + "_density"
		scale := chart.LogScale("density", densityRamp(r), r.free.axisValues(name, axis), r.steered.axisValues(name, axis))
		var panels []*chart.Panel
		for _, v := range r.views() {
			panel := r.marginalPanel(v, name, quantity, axis, r.frames(), r.timeSpan(), scale)
			r.addCourses(panel, v, quantity, axis)
			panel.Title.Text = v.title
			panel.Limits(r.timeSpan(), r.limit(v, quantity+"_range", axis))
			panels = append(panels, panel)
		}
		f.Rows = append(f.Rows, inPairs(panels, r.inchesOverTime(2.2), scale)...)
	}
	return f
}

func (r *Run) controlMarginalsFigure() chart.Figure {
	f := chart.Figure{
		Name: "control-marginals", Title: "Where the control acts",
		Caption: "The control's effort, |u| times the density, by " + strings.Join(r.quantities(), " and by ") + ". The time axis ends soon after the control does.",
	}
	frames, last := r.frames()-1, 0
	for frame := range frames {
		if slices.Max(r.steered.arrays["control_by_position"].At(frame)) > 0 {
			last = frame
		}
	}
	if r.InactiveFraction < 1 {
		frames = min(frames, max(10, 2*last))
	}
	times := chart.SpanOf(r.steered.arrays["time"].Data[:frames+1])
	for axis := range r.Dimension {
		v := r.steered
		var efforts [][]float64
		for _, quantity := range r.quantities() {
			efforts = append(efforts, v.axisValues("control_by_"+quantity, axis))
		}
		scale := chart.LogScale("effort density", chart.Embers, efforts...)
		var panels []*chart.Panel
		for _, quantity := range r.quantities() {
			panel := r.marginalPanel(v, "control_by_"+quantity, quantity, axis, frames, times, scale)
			if r.InactiveFraction == 1 {
				panel.Note("no control is active")
			}
			panels = append(panels, panel)
		}
		f.Rows = append(f.Rows, inPairs(panels, 2.2, scale)...)
	}
	return f
}

func (r *Run) snapshotTimes() []float64 { return r.steered.arrays["snapshot_time"].Data }

func (r *Run) snapshotTitle(name string, snapshot int) string {
	return fmt.Sprintf("%s, t = %.4g", name, r.snapshotTimes()[snapshot])
}

func (r *Run) phaseSpaceFigure(axis int) chart.Figure {
	const across = 4
	f := chart.Figure{
		Name: "phase-space-" + r.axisName("position", axis), Title: "Phase space along " + r.axisName("position", axis),
		Caption: "The joint density of position and velocity at chosen times." + ownAxesNote,
		Key:     r.densityKey(species.isSampledWhole),
	}
	scale := chart.LogScale("density", densityRamp(r), r.free.axisValues("phase_density", axis), r.steered.axisValues("phase_density", axis))
	times := len(r.snapshotTimes())
	for first := 0; first < times; first += across {
		for _, v := range r.views() {
			row := chart.Row{Panels: make([]*chart.Panel, min(times, across)), Bars: []*chart.Scale{scale}, Inches: 1.9}
			for k := first; k < min(first+across, times); k++ {
				panel := chart.NewPanel(r.snapshotTitle(v.title, k), r.axisLabel("position", axis), r.axisLabel("velocity", axis)).Narrow()
				addGrid(panel, v.span("snapshot_position_range", k, axis), v.span("velocity_range", axis), v.arrays["phase_density"].At(k, axis), scale)
				x, y := r.limit(v, "snapshot_position_range", k, axis), r.limit(v, "velocity_range", axis)
				if r.several != nil {
					r.addPhaseDots(panel, v, k, axis)
					x, y = x.Padded(), y.Padded()
				}
				panel.Limits(x, y)
				row.Panels[k-first] = panel
			}
			f.Rows = append(f.Rows, row)
		}
	}
	return f
}
