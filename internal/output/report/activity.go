package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"

	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/rundir"
)

// countsParticles reports whether some run's norm switches a particle on or off as a whole.
func countsParticles(runs []*Run) bool {
	return slices.ContainsFunc(runs, func(r *Run) bool { return pushesOf(r.Summary).AreWhole })
}

func activeCountPanel(runs []*Run) *chart.Panel {
	column, label := "active_controls", "active controls"
	if countsParticles(runs) {
		column, label = "active_particles", "particles pushed"
	}
	panel, most := chart.NewPanel("", "time t", label).Grid(), 1.0
	for k, r := range runs {
		times, counts := r.stairs(column)
		most = max(most, chart.SpanOf(counts).High)
		stroke := chart.Series(k)
		if len(runs) == 1 {
			stroke = r.flockStroke()
		}
		panel.Line(legendName(runs, k, ""), times, counts, stroke)
	}
	panel.Y.Min, panel.Y.Max = -most/50, most*1.05
	return panel
}

// stairs returns the corners of a column of the timeline that is of the control, which holds for a whole step.
func (r *Run) stairs(column string) (times, values []float64) {
	for step, value := range r.timeline[column][:len(r.timeline["time"])-1] {
		times = append(times, r.timeline["time"][step:step+2]...)
		values = append(values, value, value)
	}
	return times, values
}

// effortFigure has no rows unless some run has a limit for each instant.
func effortFigure(runs []*Run) chart.Figure {
	f := chart.Figure{
		Name: "effort", Title: "Effort and its limit",
		Caption: "The mean size of the control at each step. A dashed grey line is a limit that cost.budget_rate sets.",
	}
	panel := chart.NewPanel("", "time t", "effort").Grid()
	var rates []float64
	for _, r := range runs {
		if r.BudgetRate == nil || slices.Contains(rates, *r.BudgetRate) {
			continue
		}
		rate, times, name := *r.BudgetRate, r.timeSpan(), ""
		if rates == nil {
			name = "limit"
		}
		panel.Line(name, []float64{times.Low, times.High}, []float64{rate, rate}, chart.Dashed(chart.Grey))
		rates = append(rates, rate)
	}
	if rates == nil {
		return f
	}
	for k, r := range runs {
		times, efforts := r.stairs("effort")
		panel.Line(legendName(runs, k, "effort"), times, efforts, chart.Series(k))
	}
	most := cmp.Or(panel.Y.Max, 1)
	panel.Y.Min, panel.Y.Max = -most/50, most*1.05
	f.Rows = oneRow(2.2, panel)
	return f
}

// pushSizes returns a sampled particle's: one for each axis, or its length if the norm takes it whole.
func (r *Run) pushSizes(frame, particle int) []float64 {
	push := r.steered.arrays["sample_control"].At(frame, particle)
	if pushesOf(r.Summary).AreWhole {
		return []float64{floats.Norm(push, 2)}
	}
	sizes := make([]float64, len(push))
	for axis, u := range push {
		sizes[axis] = math.Abs(u)
	}
	return sizes
}

func (r *Run) controlSizes() (sizes []float64) {
	for frame := range r.frames() {
		for particle := range r.steered.samples() {
			sizes = append(sizes, r.pushSizes(frame, particle)...)
		}
	}
	return sizes
}

// activityRows lists the sampled particles that could be pushed, and names them for an axis.
func (r *Run) activityRows() (particles []int, label string) {
	v, label := r.steered, "leader"
	for particle := range v.samples() {
		if v.isLeader(particle) && (r.Status != rundir.Simulated || r.pushesOnlyItsSpecies()) {
			particles = append(particles, particle)
		}
	}
	if particles == nil {
		label = "particle"
		particles = v.everyone()
	}
	if v.samples() < r.Particles && (r.several == nil || len(particles) != r.Leaders) {
		quantity := r.shape().Pushed().Name()
		start := v.arrays["sample_"+quantity]
		slices.SortStableFunc(particles, func(a, b int) int { return cmp.Compare(start.At(0, a)[0], start.At(0, b)[0]) })
		label = "sampled " + label + ", by initial " + r.axisName(quantity, 0)
	}
	return particles, label
}

// pushesOnlyItsSpecies reports a run with several, whose leaders are whole species, and whose control leaves the others alone.
func (r *Run) pushesOnlyItsSpecies() bool {
	pushed := 0
	for _, s := range r.several {
		if s.IsPushed || s.ActiveControls > 0 {
			pushed += s.Size
		}
	}
	return pushed > 0 && pushed == r.Leaders
}

// activityPanel has a row for each of their sizes.
func (r *Run) activityPanel(title string, scale *chart.Scale) *chart.Panel {
	particles, label := r.activityRows()
	each := len(r.pushSizes(0, 0))
	rows := chart.Span{Low: -0.5, High: float64(len(particles)) - 0.5}
	panel := chart.NewPanel(title, "time t", label)
	r.heatOverTime(panel, r.timeSpan(), rows, r.frames()-1, len(particles)*each, scale, func(frame, row int) float64 {
		return r.pushSizes(frame, particles[row/each])[row%each]
	})
	if len(particles) <= fewRows {
		panel.Y.Tick.Marker = r.rowTicks(particles, each)
	}
	if r.isLeftAlone() {
		panel.Note("no control is active")
	}
	panel.Limits(r.timeSpan(), rows)
	return panel
}

// fewRows is the number of particles up to which each is named.
const fewRows = 6

// rowTicks names each row by its particle's index, and by its axis if it has one.
func (r *Run) rowTicks(particles []int, each int) (ticks plot.ConstantTicks) {
	for row := range len(particles) * each {
		label := fmt.Sprint(int(r.steered.arrays["sample_particle"].Data[particles[row/each]]))
		if each > 1 {
			label += " " + r.axisName("position", row%each)
		}
		ticks = append(ticks, plot.Tick{Value: (float64(row)+0.5)/float64(each) - 0.5, Label: label})
	}
	return ticks
}

// maxCompared bounds the runs that get a panel each.
const maxCompared = 8

// inPairs sets panels two to a row, under shared colour bars. One alone has the whole row.
func inPairs(panels []*chart.Panel, inches float64, bars ...*chart.Scale) (rows []chart.Row) {
	for pair := range slices.Chunk(panels, 2) {
		rows = append(rows, chart.Row{Panels: append(pair, nil)[:min(2, len(panels))], Bars: bars, Inches: inches})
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
	if countsParticles(runs) {
		f.Caption = "A cell for each step of up to 500 particles, white where there is no push; and the number that are pushed in the whole flock."
	}
	if len(runs) == 1 {
		f.Rows = inPairs([]*chart.Panel{activeCountPanel(runs), panels[0]}, 2.5, scale)
	} else {
		f.Rows = append(inPairs(panels, 2.2, scale), oneRow(2.2, activeCountPanel(runs))...)
	}
	return f
}
