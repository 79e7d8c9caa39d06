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
	members, width := ps.bars()
	x, most := chart.SpanOf(), 0.0
	for _, centre := range slices.Sorted(maps.Keys(members)) {
		bar := chart.Span{Low: centre - width/2, High: centre + width/2}
		members[centre].addStack(panel, bar)
		x, most = x.With(bar.Low).With(bar.High), max(most, float64(len(members[centre])))
	}
	// From five on, the ticks are whole numbers.
	panel.Limits(x.Padded(), chart.Span{High: max(5, 1.05*most)})
	return panel
}

// addStack draws their bar, with one species on top of another.
func (ps particles) addStack(panel *chart.Panel, bar chart.Span) {
	counts := make([]float64, ps.lastSpecies()+1)
	for _, p := range ps {
		counts[p.Species]++
	}
	below := 0.0
	for species, count := range counts {
		if count > 0 {
			panel.Box(bar, chart.Span{Low: below, High: below + count}, chart.SpeciesColour(species))
		}
		below += count
	}
}

// bars groups the particles by the centres of their bars. The few values of a scale have one each.
func (ps particles) bars() (members map[float64]particles, width float64) {
	const bins = 25
	members = map[float64]particles{}
	for _, p := range ps {
		members[p.Position[0]] = append(members[p.Position[0]], p)
	}
	values := slices.Sorted(maps.Keys(members))
	span := chart.SpanOf(values)
	closest := span.Padded().Width() / 5
	for k := 1; k < len(values); k++ {
		closest = min(closest, values[k]-values[k-1])
	}
	if closest >= span.Width()/(2*bins) {
		return members, 0.8 * closest
	}
	width = span.Width() / bins
	binned := map[float64]particles{}
	for value, alike := range members {
		bin := min(math.Floor((value-span.Low)/width), bins-1)
		centre := span.Low + (bin+0.5)*width
		binned[centre] = append(binned[centre], alike...)
	}
	return binned, 0.9 * width
}
