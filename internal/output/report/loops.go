package report

import (
	"fmt"
	"image/color"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/rundir"
)

// This file shows what noise does: the loops side by side, and the replicates' bands.

func (r *Run) loadBands(d *disk.Disk, directory string) (err error) {
	if r.Replicates == nil {
		return nil
	}
	path := filepath.Join(directory, rundir.BandsFile)
	r.bands, err = rundir.ReadNumbers(d, path, "time")
	if err == nil && len(r.bands["time"]) != len(r.timeline["time"]) {
		return usererr.Input(fmt.Errorf("%s: does not have the rows of %s", path, rundir.TimelineFile))
	}
	return err
}

// band is a column's mean over the replicates, less and plus their standard deviation. It is nil without any.
func (r *Run) band(column string) (low, high []float64) {
	means, deviations := r.bands[column+rundir.MeanSuffix], r.bands[column+rundir.DeviationSuffix]
	if means == nil || deviations == nil {
		return nil, nil
	}
	return floats.SubTo(slices.Clone(means), means, deviations), floats.AddTo(slices.Clone(means), means, deviations)
}

func (r *Run) addBand(panel *chart.Panel, column string, colour color.Color) {
	if low, high := r.band(column); low != nil {
		panel.Band(r.bands["time"], low, high, color.NRGBAModel.Convert(colour).(color.NRGBA))
	}
}

// addBands is for a column without the control and, if there is one, with it.
func (r *Run) addBands(panel *chart.Panel, column string, free, steered color.Color) {
	r.addBand(panel, rundir.UncontrolledPrefix+column, free)
	if !r.isLeftAlone() {
		r.addBand(panel, column, steered)
	}
}

// explainBands adds to the captions of the figures that have them.
func explainBands(runs []*Run, figures []chart.Figure) {
	if !slices.ContainsFunc(runs, func(r *Run) bool { return r.bands != nil }) {
		return
	}
	for i, figure := range figures {
		if slices.Contains([]string{"loops", "variance", "distance", "costs"}, figure.Name) {
			figures[i].Caption += " Lines are the first replicate; a band is the mean of all, give or take their standard deviation."
		}
	}
}

// loop is a way to steer, as the figure draws it.
type loop struct {
	name, prefix string
	stroke       chart.Stroke
}

func (r *Run) loops() []loop {
	all := []loop{{"no control", rundir.UncontrolledPrefix, chart.Dashed(chart.Grey)}}
	switch {
	case r.Steering == nil && r.isLeftAlone():
		return all
	case r.Steering == nil:
		return append(all, loop{"controlled", "", chart.Series(0)})
	case r.Steering.OpenLoopCost != nil:
		all = append(all, loop{"open loop", rundir.OpenLoopPrefix, chart.Series(1)})
	}
	return append(all, loop{"closed loop", "", chart.Series(0)})
}

// loopsFigure has no rows but for a closed loop, or replicates.
func (r *Run) loopsFigure() chart.Figure {
	f := chart.Figure{Name: "loops", Title: "Cost over time", Caption: "What each way has cost so far, and its variance and effort, under the same noise."}
	if r.timeline[rundir.AccruedColumn] == nil {
		return f
	}
	if r.Steering != nil {
		f.Title = "No control, open loop and closed loop"
	}
	if r.Steering != nil && r.Steering.OpenLoopCost == nil {
		f.Title = "No control and closed loop"
		f.Caption += " The open loop is left out, since " + r.Steering.OpenLoopLeftOut + "."
	}
	for _, way := range r.loops() {
		mark := chart.ThinLine
		if way.stroke.Dashes != nil {
			mark = chart.DashedLine
		}
		f.Key = append(f.Key, chart.Entry{Name: way.name, Colour: way.stroke.Color.(color.NRGBA), Mark: mark})
	}
	variance := r.loopsPanel("variance", r.shape().Pushed().Name()+" variance V(t)", byDecades)
	f.Rows = append(oneRow(2.5, r.loopsPanel(rundir.AccruedColumn, "cost so far", r.costLimit())), oneRow(2.3, variance, r.loopsPanel("effort", "effort", fromZero))...)
	return f
}

// costLimit keeps a flock that runs away from flattening the line of the one that is held.
func (r *Run) costLimit() limiter {
	const manyfold = 100
	highest := r.UncontrolledCost
	if r.Steering != nil && r.Steering.OpenLoopCost != nil {
		highest = max(highest, *r.Steering.OpenLoopCost)
	}
	if r.Cost > 0 && highest > manyfold*r.Cost {
		return byDecades
	}
	return fromZero
}

func (r *Run) loopsPanel(column, label string, limit limiter) *chart.Panel {
	var lists [][]float64
	for _, way := range r.loops() {
		_, high := r.band(way.prefix + column)
		lists = append(lists, r.timeline[way.prefix+column], high)
	}
	panel := chart.NewPanel("", "time t", label).Grid()
	limit(panel, lists)
	for _, way := range r.loops() {
		times, values := r.timeline["time"], r.timeline[way.prefix+column]
		if values == nil {
			continue
		}
		if column == "effort" {
			times, values = r.stairs(way.prefix + column)
		}
		r.addBand(panel, way.prefix+column, way.stroke.Color)
		panel.Line("", times, values, way.stroke)
	}
	return panel
}

// plansFigure stands in for that of the convergence.
func (r *Run) plansFigure() chart.Figure {
	f := chart.Figure{
		Name: "plans", Title: "The plans",
		Caption: "What each plan foresaw for its window, without noise, and how far it was from solved. The feedback method only estimates the residual.",
	}
	if r.plans == nil {
		return f
	}
	var times []float64
	for step := 0; step < len(r.timeline["time"]); step += max(1, r.Steering.Every) {
		times = append(times, r.timeline["time"][step])
	}
	cost, residual := chart.NewPanel("", "time t", "cost of the plan").Grid(), chart.NewPanel("", "time t", "residual").Grid()
	fromZero(cost, [][]float64{r.plans["cost"]})
	residual.LogY(chart.Decades(r.plans["residual"]))
	cost.Line("", times, r.plans["cost"], chart.Series(0))
	residual.Line("", times, r.plans["residual"], chart.Series(0))
	f.Rows = oneRow(2.3, cost, residual)
	return f
}

// steeringOutcome is the Outcome of a closed loop.
func steeringOutcome(s *rundir.Summary) string {
	loop := s.Steering
	outcome := fmt.Sprintf("steered by %d plans over a window of %.6g; the first took %d sweep pairs", loop.Plans, loop.Window, loop.FirstSweeps)
	if loop.Plans > 1 {
		outcome += fmt.Sprintf(", and the others %.2f each", float64(s.Sweeps-loop.FirstSweeps)/float64(loop.Plans-1))
	}
	return outcome
}

func noiseFacts(s *rundir.Summary) (facts []Fact) {
	switch loop := s.Steering; {
	case loop == nil:
	case loop.OpenLoopCost == nil:
		facts = append(facts, Fact{"open loop", "left out, since " + loop.OpenLoopLeftOut})
	default:
		facts = append(facts, Fact{"open loop", fmt.Sprintf("%.6g", *loop.OpenLoopCost)})
	}
	if all := s.Replicates; all != nil {
		line := fmt.Sprintf("%s over %d replicates, against %s uncontrolled", estimate(all.Cost), all.Count, estimate(all.UncontrolledCost))
		if all.OpenLoopCost != nil {
			line += " and " + estimate(*all.OpenLoopCost) + " in open loop"
		}
		facts = append(facts, Fact{"mean cost", line + "; the other lines are of the first"})
	}
	switch {
	case rundir.MeetsNoise(s):
		facts = append(facts, Fact{"noise", fmt.Sprintf("%g, the same for every control", s.Noise)})
	case s.Noise > 0:
		facts = append(facts, Fact{"noise", rundir.NoiseDoubt(s)})
	}
	return facts
}

// estimate gives the mean and its standard error.
func estimate(e rundir.Estimate) string { return fmt.Sprintf("%.6g +- %.2g", e.Mean, e.StandardError) }
