package report

import (
	"slices"

	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/rundir"
)

// This file compares the species' distances between runs.

// comparedDistance is a species' in position or in velocity.
type comparedDistance struct {
	head, title, label string
	// columns has its name in the timeline of each run that has it. A species' number may differ between runs.
	columns map[*Run]string
}

func numberedHead(s species, column string) string { return rundir.SpeciesColumn(s.number, column) }

func namedHead(s species, column string) string { return s.Name + ": " + column }

// compareDistances takes those with the same head for one.
func compareDistances(runs []*Run, headOf func(s species, column string) string) (all []comparedDistance) {
	for _, r := range runs {
		for _, s := range r.several {
			for _, quantity := range r.quantities() {
				row := distanceRow(quantity)
				if free, _ := r.curves(s, row.column); free == nil {
					continue
				}
				head := headOf(s, row.column)
				at := slices.IndexFunc(all, func(d comparedDistance) bool { return d.head == head })
				if at < 0 {
					at = len(all)
					all = append(all, comparedDistance{head, chart.SpeciesEntry(s.number, s.Name).Name, row.label, map[*Run]string{}})
				}
				all[at].columns[r] = rundir.SpeciesColumn(s.number, row.column)
			}
		}
	}
	return all
}

// comparedDistancesFigure has no rows unless some run has several species.
func comparedDistancesFigure(runs []*Run) chart.Figure {
	f := chart.Figure{Name: "distance", Title: "Distance from the target", Caption: distanceCaption}
	for _, d := range compareDistances(runs, namedHead) {
		panel := chart.NewPanel(d.title, "time t", d.label).Grid()
		addRuns(panel, runs, d.columns)
		fromZero(panel, [][]float64{{panel.Y.Max}})
		f.Rows = append(f.Rows, oneRow(2.3, panel)...)
	}
	return f
}
