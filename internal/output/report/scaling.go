package report

import (
	"slices"

	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/study/scaling"
)

// ScalingFigure plots a study's speed-up and efficiency.
func ScalingFigure(study *scaling.Study) chart.Figure {
	projected := study.Projected()
	all := slices.Concat(study.Measured, projected)
	oversubscribed := slices.DeleteFunc(slices.Clone(study.Measured), func(p scaling.Point) bool { return !p.Oversubscribed })
	measured := slices.DeleteFunc(slices.Clone(study.Measured), func(p scaling.Point) bool { return p.Oversubscribed })
	curve := func(points []scaling.Point, value func(scaling.Point) float64) (x, y []float64) {
		for _, p := range points {
			x, y = append(x, float64(p.Workers)), append(y, value(p))
		}
		return x, y
	}
	fill := func(panel *chart.Panel, value, ideal func(scaling.Point) float64) []chart.Row {
		x, y := curve(all, ideal)
		panel.Line("ideal", x, y, chart.Solid(chart.Grey, 0.6))
		if x, y := curve(projected, value); x != nil {
			panel.Line("projection, not measured", x, y, chart.Dashed(chart.Vermilion))
		}
		if x, y := curve(measured, value); x != nil {
			panel.Line("", x, y, chart.Series(0))
			panel.Dots("measured", x, y, chart.Blue, 2.5, false)
		}
		if x, y := curve(oversubscribed, value); x != nil {
			panel.Dots("oversubscribed", x, y, chart.Blue, 2.5, true)
		}
		panel.Log2X(slices.Max(x))
		return oneRow(2.5, panel)
	}
	title := "Strong scaling"
	if study.Weak {
		title = "Weak scaling"
	}
	linear := func(p scaling.Point) float64 { return float64(p.Workers) / float64(all[0].Workers) }
	speedUp, efficiency := chart.NewPanel(title, "workers", "speed-up").Grid(), chart.NewPanel("", "workers", "efficiency").Grid()
	_, reached := curve(all, study.SpeedUp)
	span := chart.SpanOf(reached, []float64{linear(all[len(all)-1]), 10})
	speedUp.LogY(chart.Span{Low: 0.8 * span.Low, High: 1.2 * span.High})
	if x, y := curve(measured, study.JobSpeedUp); x != nil {
		speedUp.Line("whole job, measured", x, y, chart.Series(2))
	}
	if x, y := curve(projected, study.JobSpeedUp); x != nil {
		speedUp.Line("whole job, projection", x, y, chart.Dashed(chart.Blue))
	}
	efficiency.Y.Min, efficiency.Y.Max = 0, 1.1
	return chart.Figure{Name: "scaling", Rows: append(
		fill(speedUp, study.SpeedUp, linear),
		fill(efficiency, study.Efficiency, func(scaling.Point) float64 { return 1 })...)}
}
