package portrait

import (
	"maps"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/output/chart"
)

// This file draws a first-order flock, which has positions alone.

func (ps particles) positionRows(remark string) []chart.Row {
	var panels []*chart.Panel
	switch len(ps[0].Position) {
	case 1:
		panels = []*chart.Panel{ps.histogram("positions" + remark), ps.strip()}
	case 2:
		panels = []*chart.Panel{ps.positions(1, "positions"+remark)}
	default:
		panels = []*chart.Panel{ps.positions(1, "positions"+remark), ps.positions(2, "from the side")}
	}
	return []chart.Row{{Inches: inches, Panels: panels}}
}

func (ps particles) explainRings() string {
	if slices.ContainsFunc(ps, func(p initial.Likeness) bool { return p.Beside[0] != nil }) {
		return "Rings are the positions that a particle was interpolated between. "
	}
	return ""
}

// strip gives each particle on a line a height of its own, so that those with one position all show.
func (ps particles) strip() *chart.Panel {
	panel := chart.NewPanel("one by one", "x", "in the order of the flock").Grid()
	panel.HideY()
	lifted := slices.Clone(ps)
	for i := range lifted {
		lifted[i].Position = []float64{ps[i].Position[0], -float64(i)}
	}
	at := func(p initial.Likeness, position []float64) (x, y float64) { return position[0], p.Position[1] }
	x, y := lifted.spans(at)
	lifted.addTrails(panel, at)
	lifted.addDots(panel, at, true)
	panel.Limits(x.Padded().Padded(), y.Padded().Padded())
	return panel
}

func (ps particles) histogram(title string) *chart.Panel {
	panel := chart.NewPanel(title, "x", "particles").Grid()
	counts, width := ps.bars()
	x, most := chart.SpanOf(), 0.0
	for _, centre := range slices.Sorted(maps.Keys(counts)) {
		bar := chart.Span{Low: centre - width/2, High: centre + width/2}
		panel.Box(bar, chart.Span{High: counts[centre]}, chart.Blue)
		x, most = x.With(bar.Low).With(bar.High), max(most, counts[centre])
	}
	// From five on, the ticks are whole numbers.
	panel.Limits(x.Padded(), chart.Span{High: max(5, 1.05*most)})
	return panel
}

// bars counts the particles by the centres of their bars. The few values of a scale have one each.
func (ps particles) bars() (counts map[float64]float64, width float64) {
	const bins = 25
	counts = map[float64]float64{}
	for _, p := range ps {
		counts[p.Position[0]]++
	}
	values := slices.Sorted(maps.Keys(counts))
	span := chart.SpanOf(values)
	closest := span.Padded().Width() / 5
	for k := 1; k < len(values); k++ {
		closest = min(closest, values[k]-values[k-1])
	}
	if closest >= span.Width()/(2*bins) {
		return counts, 0.8 * closest
	}
	width = span.Width() / bins
	binned := map[float64]float64{}
	for value, count := range counts {
		bin := min(math.Floor((value-span.Low)/width), bins-1)
		binned[span.Low+(bin+0.5)*width] += count
	}
	return binned, 0.9 * width
}
