package portrait

import (
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/output/chart"
)

func TestTheHistogramHasEachSpeciesInItsColour(t *testing.T) {
	ps := particles{{Position: []float64{0}}, {Position: []float64{0}, Species: 1}, {Position: []float64{1}, Species: 1}}
	figure := chart.Figure{Rows: []chart.Row{{Inches: inches, Panels: []*chart.Panel{ps.histogram("")}}}}
	svg, err := figure.Render("svg")
	if err != nil {
		t.Fatal(err)
	}
	for species, want := range []int{1, 2} {
		if bars := strings.Count(strings.ToLower(string(svg)), "fill:"+chart.Hex(chart.SpeciesColour(species))); bars != want {
			t.Errorf("species %d has %d bars, and not %d", species, bars, want)
		}
	}
}
