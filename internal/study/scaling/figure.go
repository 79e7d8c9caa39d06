package scaling

import (
	"slices"

	"github.com/drover-hpc/drover/internal/output/chart"
)

// Figure plots the study's speed-up and efficiency.
func (s *Study) Figure() chart.Figure {
	projected := s.Projected()
	all := slices.Concat(s.Measured, projected)
	oversubscribed := slices.DeleteFunc(slices.Clone(s.Measured), func(p Point) bool { return !p.Oversubscribed })
	measured := slices.DeleteFunc(slices.Clone(s.Measured), func(p Point) bool { return p.Oversubscribed })
	curve := func(points []Point, value func(Point) float64) (x, y []float64) {
		for _, p := range points {
			x, y = append(x, float64(p.Workers)), append(y, value(p))
		}
		return x, y
	}
	fill := func(panel *chart.Panel, value, ideal func(Point) float64) []chart.Row {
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
		return []chart.Row{{Panels: []*chart.Panel{panel}, Inches: 2.5}}
	}
	title := "Strong scaling"
	if s.Weak {
		title = "Weak scaling"
	}
	linear := func(p Point) float64 { return float64(p.Workers) / float64(all[0].Workers) }
	speedUp := chart.NewPanel(title, "workers", "speed-up").Grid()
	efficiency := chart.NewPanel("", "workers", "efficiency").Grid()
	_, reached := curve(all, s.SpeedUp)
	span := chart.SpanOf(reached, []float64{linear(all[len(all)-1]), 10})
	speedUp.LogY(chart.Span{Low: 0.8 * span.Low, High: 1.2 * span.High})
	if x, y := curve(measured, s.JobSpeedUp); x != nil {
		speedUp.Line("whole job, measured", x, y, chart.Series(2))
	}
	if x, y := curve(projected, s.JobSpeedUp); x != nil {
		speedUp.Line("whole job, projection", x, y, chart.Dashed(chart.Blue))
	}
	efficiency.Y.Min, efficiency.Y.Max = 0, 1.1
	return chart.Figure{Name: "scaling", Rows: append(
		fill(speedUp, s.SpeedUp, linear),
		fill(efficiency, s.Efficiency, func(Point) float64 { return 1 })...)}
}
