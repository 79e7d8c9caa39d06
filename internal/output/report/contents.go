package report

import (
	"slices"

	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/output/portrait"
	"github.com/drover-hpc/drover/internal/rundir"
)

// figures lists those of one run, in the page's order. One that has nothing to show has no rows.
func (r *Run) figures() (figures []chart.Figure) {
	runs := []*Run{r}
	showsControl := r.Status != rundir.Simulated || !r.isLeftAlone()
	if r.reading != nil {
		figures = append(figures, portrait.Figure(*r.reading))
	}
	figures = append(figures, r.loopsFigure())
	var marginals []chart.Figure
	for axis := range r.Dimension {
		marginals = append(marginals, r.marginalsFigure(axis))
	}
	if r.several != nil {
		figures = append(figures, r.herdFigure())
	}
	figures = append(figures, r.trajectoriesFigure())
	if r.isOnALine() {
		figures = append(figures, marginals[0], r.snapshotsFigure())
	}
	curves, effort := []chart.Figure{r.distancesFigure(), r.namedCostsFigure(), varianceFigure(runs)}, effortFigure(runs)
	if r.several != nil {
		curves, effort = r.speciesCurves(), r.speciesEffortFigure()
	}
	figures = append(append(figures, curves...), r.orderFigure())
	if showsControl {
		figures = append(figures, effort, activityFigure(runs))
	}
	if !r.isOnALine() {
		figures = append(figures, marginals...)
	}
	if showsControl {
		figures = append(figures, r.controlMarginalsFigure())
	}
	for axis := 0; axis < r.Dimension && !r.isFirstOrder(); axis++ {
		figures = append(figures, r.phaseSpaceFigure(axis))
	}
	var sides []side
	for _, v := range r.views() {
		sides = append(sides, side{r, v, v.title})
	}
	figures = append(figures, planeFigures(sides)...)
	if r.history != nil {
		figures = append(figures, convergenceFigure(runs))
	}
	figures = append(figures, r.plansFigure(), r.phasesFigure())
	explainBands(runs, figures)
	return slices.DeleteFunc(figures, isEmpty)
}

func isEmpty(f chart.Figure) bool { return len(f.Rows) == 0 || len(f.Rows[0].Panels) == 0 }

func comparisonFigures(runs []*Run) []chart.Figure {
	figures := []chart.Figure{comparedDistancesFigure(runs), varianceFigure(runs), tradeOffFigure(runs), effortFigure(runs), activityFigure(runs)}
	if slices.ContainsFunc(runs, (*Run).isOnALine) {
		figures = append(figures, lineDensitiesFigure(runs))
	}
	var sides []side
	for _, r := range runs[:min(len(runs), 4)] {
		if r.Dimension == runs[0].Dimension && slices.Equal(r.snapshotTimes(), runs[0].snapshotTimes()) {
			sides = append(sides, side{r, r.steered, chart.Printable(r.Name)})
		}
	}
	if len(sides) > 1 {
		figures = append(figures, planeFigures(sides)...)
	}
	if slices.ContainsFunc(runs, func(r *Run) bool { return r.history != nil }) {
		figures = append(figures, convergenceFigure(runs))
	}
	explainBands(runs, figures)
	for i := range figures {
		figures[i].Name = "compare-" + figures[i].Name
	}
	return slices.DeleteFunc(figures, isEmpty)
}
