package report

import (
	"slices"
	"strings"

	"gonum.org/v1/plot"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/observe"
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

// varianceFigure has a panel for each order among the runs, since their variances are of different things.
func varianceFigure(runs []*Run) chart.Figure {
	f := chart.Figure{Name: "variance", Title: "Distance from consensus"}
	if slices.ContainsFunc(runs, func(r *Run) bool { return r.IgnoresVariance || r.several != nil }) {
		f.Title = "Variance"
	}
	var fields []string
	for _, field := range []state.Field{state.Velocity, state.Position} {
		if slices.ContainsFunc(runs, func(r *Run) bool { return r.shape().Pushed() == field }) {
			f.Rows = append(f.Rows, oneRow(2.7, variancePanel(runs, field))...)
			fields = append(fields, field.Plural())
		}
	}
	of := strings.Join(fields, ", or in a first-order flock of the ")
	if len(fields) > 1 {
		of += ","
	}
	f.Caption = "The variance of the " + of + " over time. A variance of exactly zero is drawn on the lower edge."
	if slices.ContainsFunc(runs, hasSeveral) {
		f.Caption += " Of several species it is the sum of their own variances."
	}
	return f
}

func variancePanel(runs []*Run, field state.Field) *chart.Panel {
	columns := map[*Run]string{}
	var lists [][]float64
	for _, r := range runs {
		if r.shape().Pushed() == field {
			columns[r] = "variance"
			lists = append(lists, r.timeline["variance"], r.timeline["uncontrolled_variance"])
		}
	}
	panel := chart.NewPanel("", "time t", field.Name()+" variance V(t)").Grid()
	panel.LogY(chart.Decades(lists...))
	addRuns(panel, runs, columns)
	return panel
}

// addRuns draws a column of the timeline for each run that has one, over those without the control that differ.
func addRuns(panel *chart.Panel, runs []*Run, columns map[*Run]string) {
	var drawn [][]float64
	for _, r := range runs {
		free := r.timeline["uncontrolled_"+columns[r]]
		if free == nil || slices.ContainsFunc(drawn, func(other []float64) bool { return slices.Equal(free, other) }) {
			continue
		}
		name := ""
		drawn = append(drawn, free)
		if len(drawn) == 1 {
			name = "uncontrolled"
		}
		r.addBand(panel, rundir.UncontrolledPrefix+columns[r], chart.Grey)
		panel.Line(name, r.timeline["time"], free, chart.Dashed(chart.Grey))
	}
	for k, r := range runs {
		if column, isThere := columns[r]; isThere && (len(runs) > 1 || !r.isLeftAlone()) {
			r.addBand(panel, column, chart.Series(k).Color)
			panel.Line(legendName(runs, k, "controlled"), r.timeline["time"], r.timeline[column], chart.Series(k))
		}
	}
}

// addBoth draws a quantity without the control and, if there is one, with it.
func (r *Run) addBoth(panel *chart.Panel, times, free, steered []float64) {
	panel.Line("uncontrolled", times, free, chart.Dashed(chart.Grey))
	if !r.isLeftAlone() {
		panel.Line("controlled", times, steered, r.flockStroke())
	}
}

func (r *Run) orderFigure() chart.Figure {
	figure := chart.Figure{
		Name: "order", Title: "Polarisation and rotation",
		Caption: "Polarisation, |Σ v| / Σ |v|, is 1 for a flock that flies one way. Rotation, |Σ r × v| / Σ |r||v| with r from the flock's centre, is 1 for a mill.",
	}
	var panels []*chart.Panel
	for _, name := range []string{observe.PolarisationArray, observe.RotationArray} {
		free, steered := r.free.arrays[name].Data, r.steered.arrays[name].Data
		if free == nil || steered == nil {
			return figure
		}
		panel := chart.NewPanel("", "time t", name).Grid()
		r.addBoth(panel, r.steered.arrays["time"].Data, free, steered)
		panel.Limits(r.timeSpan(), chart.Span{Low: -0.02, High: 1.02})
		panels = append(panels, panel)
	}
	if r.several != nil {
		figure.Key = chart.Key{wholeFlock}
	}
	figure.Rows = oneRow(2.2, panels...)
	return figure
}

func (r *Run) distancesFigure() chart.Figure {
	var panels []*chart.Panel
	for _, quantity := range r.quantities() {
		steered := r.timeline[quantity+"_distance"]
		free := r.timeline["uncontrolled_"+quantity+"_distance"]
		if steered == nil || free == nil {
			continue
		}
		panel := chart.NewPanel("", "time t", "distance in "+quantity).Grid()
		r.addBands(panel, quantity+"_distance", chart.Grey, r.flockStroke().Color)
		r.addBoth(panel, r.timeline["time"], free, steered)
		panel.Y.Min = 0
		panel.Y.Max = chart.SpanOf(steered, free, []float64{0}).Padded().High
		panels = append(panels, panel)
	}
	return chart.Figure{
		Name: "distance", Title: "Distance from the target", Rows: oneRow(2.5, panels...),
		Caption: "The root mean square distance from the target, or from the flock's centre where there is none.",
	}
}

func (r *Run) namedCostsFigure() chart.Figure {
	figure := chart.Figure{Name: "costs", Title: "Parts of the cost", Caption: "Each part over time, without its weight."}
	for _, named := range r.NamedCosts {
		column := rundir.CostColumn(named.Name)
		steered, free := r.timeline[column], r.timeline["uncontrolled_"+column]
		if steered == nil || free == nil {
			continue
		}
		panel := chart.NewPanel("", "time t", chart.Printable(named.Name)+" cost").Grid()
		r.addBands(panel, column, chart.Grey, r.flockStroke().Color)
		r.addBoth(panel, r.timeline["time"], free, steered)
		panel.Limits(r.timeSpan(), chart.SpanOf(steered, free).Padded())
		figure.Rows = append(figure.Rows, oneRow(2.2, panel)...)
	}
	return figure
}

func convergenceFigure(runs []*Run) chart.Figure {
	var residuals, costs [][]float64
	for _, r := range runs {
		residuals = append(residuals, r.history["residual"])
		costs = append(costs, r.history["cost"])
	}
	cost := chart.NewPanel("", "sweep pairs", "cost J").Grid()
	residual := chart.NewPanel("", "sweep pairs", "residual").Grid()
	residual.LogY(chart.Decades(residuals...))
	for k, r := range runs {
		if r.history != nil {
			cost.Line(legendName(runs, k, ""), r.history["sweeps"], r.history["cost"], chart.Series(k))
			residual.Line(legendName(runs, k, ""), r.history["sweeps"], r.history["residual"], chart.Series(k))
		}
	}
	if r := runs[0]; len(runs) == 1 && r.PlainLaw != nil && r.PlainLaw.Gain > 0 {
		costs = append(costs, []float64{r.PlainLaw.Cost})
		sweeps := chart.SpanOf(r.history["sweeps"])
		cost.Line("plain law", []float64{sweeps.Low, sweeps.High}, []float64{r.PlainLaw.Cost, r.PlainLaw.Cost}, chart.Dashed(chart.Grey))
	}
	span := chart.SpanOf(append(costs, []float64{0})...)
	cost.Y.Min, cost.Y.Max = 0, span.Padded().High
	if span.Low < 0 {
		cost.Y.Min = span.Padded().Low
	}
	rows := oneRow(2.4, cost, residual)
	if len(runs) > 1 {
		rows = append(oneRow(2.2, cost), oneRow(2.2, residual)...)
	}
	return chart.Figure{
		Name: "convergence", Title: "Convergence", Rows: rows,
		Caption: "The cost and the residual after each accepted iteration. The cost may rise on the way, and jumps where a solve starts again from the plain law. The feedback method only estimates the residual.",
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
	var zeros, cost []float64
	for k, r := range runs {
		zeros, cost = append(zeros, 100*sparsity(r.Summary)), append(cost, r.Cost)
		panel.Dots(r.Name, zeros[k:], cost[k:], chart.Series(k).Color, 3.5, k%2 == 1)
	}
	panel.Limits(chart.SpanOf(zeros).Padded(), chart.SpanOf(cost).Padded())
	return chart.Figure{
		Name: "cost-sparsity", Title: "Cost against sparsity", Rows: oneRow(2.7, panel),
		Caption: "Each run's cost, by its own weights, against the share of its leaders' controls that are zero. Without leaders, all particles count.",
	}
}
