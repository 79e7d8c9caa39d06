package report

import (
	"slices"

	"gonum.org/v1/plot"

	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/rundir"
)

func oneRow(inches float64, panels ...*chart.Panel) []chart.Row {
	return []chart.Row{{Panels: panels, Inches: inches}}
}

// legendName is what a run's line is called: its name only beside other runs.
func legendName(runs []*Run, k int, alone string) string {
	if len(runs) == 1 {
		return alone
	}
	return runs[k].Name
}

func varianceFigure(runs []*Run) chart.Figure {
	var lists [][]float64
	for _, r := range runs {
		lists = append(lists, r.timeline["variance"], r.timeline["uncontrolled_variance"])
	}
	panel := chart.NewPanel("", "time t", "velocity variance V(t)").Grid()
	panel.LogY(chart.Decades(lists...))
	var drawn [][]float64
	for _, r := range runs {
		free := r.timeline["uncontrolled_variance"]
		if slices.ContainsFunc(drawn, func(other []float64) bool { return slices.Equal(free, other) }) {
			continue
		}
		name := ""
		if drawn = append(drawn, free); len(drawn) == 1 {
			name = "uncontrolled"
		}
		panel.Line(name, r.timeline["time"], free, chart.Dashed(chart.Grey))
	}
	for k, r := range runs {
		panel.Line(legendName(runs, k, "controlled"), r.timeline["time"], r.timeline["variance"], chart.Series(k))
	}
	return chart.Figure{
		Name: "variance", Title: "Distance from consensus", Rows: oneRow(2.7, panel),
		Caption: "The variance of the velocities over time. A variance of exactly zero is drawn on the lower edge.",
	}
}

func (r *Run) distancesFigure() chart.Figure {
	var panels []*chart.Panel
	for _, quantity := range quantities {
		steered, free := r.timeline[quantity+"_distance"], r.timeline["uncontrolled_"+quantity+"_distance"]
		if steered == nil || free == nil {
			continue
		}
		panel := chart.NewPanel("", "time t", "distance in "+quantity).Grid()
		panel.Line("uncontrolled", r.timeline["time"], free, chart.Dashed(chart.Grey))
		panel.Line("controlled", r.timeline["time"], steered, chart.Series(0))
		panel.Y.Min, panel.Y.Max = 0, chart.SpanOf(steered, free, []float64{0}).Padded().High
		panels = append(panels, panel)
	}
	return chart.Figure{
		Name: "distance", Title: "Distance from the target", Rows: oneRow(2.5, panels...),
		Caption: "The root mean square distance from the target, or from the flock's centre where there is none.",
	}
}

func activeCountPanel(runs []*Run) *chart.Panel {
	panel, most := chart.NewPanel("", "time t", "active controls").Grid(), 1.0
	for k, r := range runs {
		// A control holds for a whole step.
		var times, counts []float64
		for step, count := range r.timeline["active_controls"][:len(r.timeline["time"])-1] {
			times, counts = append(times, r.timeline["time"][step:step+2]...), append(counts, count, count)
			most = max(most, count)
		}
		panel.Line(legendName(runs, k, ""), times, counts, chart.Series(k))
	}
	panel.Y.Min, panel.Y.Max = -most/50, most*1.05
	return panel
}

func convergenceFigure(runs []*Run) chart.Figure {
	var residuals, costs [][]float64
	for _, r := range runs {
		residuals, costs = append(residuals, r.history["residual"]), append(costs, r.history["cost"])
	}
	cost, residual := chart.NewPanel("", "sweep pairs", "cost J").Grid(), chart.NewPanel("", "sweep pairs", "residual").Grid()
	residual.LogY(chart.Decades(residuals...))
	for k, r := range runs {
		if r.history != nil {
			cost.Line(legendName(runs, k, ""), r.history["sweeps"], r.history["cost"], chart.Series(k))
			residual.Line(legendName(runs, k, ""), r.history["sweeps"], r.history["residual"], chart.Series(k))
		}
	}
	cost.Y.Min, cost.Y.Max = 0, chart.SpanOf(append(costs, []float64{0})...).Padded().High
	rows := oneRow(2.4, cost, residual)
	if len(runs) > 1 {
		rows = append(oneRow(2.2, cost), oneRow(2.2, residual)...)
	}
	return chart.Figure{
		Name: "convergence", Title: "Convergence", Rows: rows,
		Caption: "The cost and the residual after each accepted iteration. The automatic step is not monotone.",
	}
}

func (r *Run) phasesFigure() chart.Figure {
	panel, longest := chart.NewPanel("", "seconds", "phase").Grid(), 1e-6
	var ticks plot.ConstantTicks
	for phase, name := range rundir.PhaseNames {
		least, mean, most := r.Spread(phase)
		y := float64(-phase)
		panel.Box(chart.Span{Low: 0, High: mean}, chart.Span{Low: y - 0.3, High: y + 0.3}, chart.Blue)
		panel.Line("", []float64{least, most}, []float64{y, y}, chart.Solid(chart.Vermilion, 2))
		ticks, longest = append(ticks, plot.Tick{Value: y, Label: name}), max(longest, most)
	}
	panel.Y.Tick.Marker = ticks
	panel.Limits(chart.Span{Low: 0, High: 1.05 * longest}, chart.Span{Low: -3.6, High: 0.6})
	return chart.Figure{
		Name: "phases", Title: "Time by phase", Rows: oneRow(1.6, panel),
		Caption: "Bars are means over the ranks; with several, a line runs from the fastest rank to the slowest.",
	}
}

func tradeOffFigure(runs []*Run) chart.Figure {
	panel := chart.NewPanel("", "controls that are exactly zero (%)", "cost J").Grid()
	var sparsity, cost []float64
	for k, r := range runs {
		sparsity, cost = append(sparsity, 100*r.InactiveFraction), append(cost, r.Cost)
		panel.Dots(r.Name, sparsity[k:], cost[k:], chart.Series(k).Color, 3.5, k%2 == 1)
	}
	panel.Limits(chart.SpanOf(sparsity).Padded(), chart.SpanOf(cost).Padded())
	return chart.Figure{
		Name: "cost-sparsity", Title: "Cost against sparsity", Rows: oneRow(2.7, panel),
		Caption: "Each run's cost, by its own weights, against the share of its controls that are zero.",
	}
}
