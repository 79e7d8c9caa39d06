package report

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot/vg"

	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/chart"
)

const maxTrajectories = 120

var black = color.NRGBA{A: 255}

// addTracks draws the sampled particles, and over them the steps at which they are pushed.
func (v view) addTracks(panel *chart.Panel, track func(particle int) (x, y []float64)) {
	stride := 1 + (v.samples()-1)/maxTrajectories
	colour, width := chart.Blue, vg.Length(0.8)
	if v.samples() > 40 {
		colour.A, width = 110, 0.45
	}
	var shown, leaders []int
	for particle := range v.samples() {
		if v.isLeader(particle) && len(leaders) < maxTrajectories/4 {
			leaders = append(leaders, particle)
		} else if particle%stride != 0 {
			continue
		}
		x, y := track(particle)
		panel.Line("", x, y, chart.Solid(colour, width))
		shown = append(shown, particle)
	}
	defer func() {
		for _, particle := range leaders {
			x, y := track(particle)
			panel.Dots("", x[len(x)-1:], y[len(y)-1:], chart.Vermilion, 2, false)
		}
	}()
	for _, particle := range shown {
		x, y := track(particle)
		for from := 0; from < len(x)-1; from++ {
			to := from
			for to < len(x)-1 && v.pushed(to, particle) {
				to++
			}
			if to > from {
				panel.Line("", x[from:to+1], y[from:to+1], chart.Solid(chart.Vermilion, width))
				from = to
			}
		}
	}
}

func (r *Run) trajectoriesFigure() chart.Figure {
	f := chart.Figure{
		Name: "trajectories", Title: "Trajectories",
		Caption: fmt.Sprintf("Up to %d particles.", maxTrajectories),
	}
	if !r.isLeftAlone() {
		f.Caption += " A path is orange while its particle is pushed." + ownAxesNote
	}
	if r.target("position") != nil || r.target("velocity") != nil {
		f.Caption += " A black ring or a dashed line marks a target."
	}
	if r.Leaders > 0 {
		f.Caption += " A dot ends the path of a leader."
	}
	f.Caption += r.landscape.caption()
	addRow := func(inches float64, bars []*chart.Scale, fill func(v view, title string) *chart.Panel) {
		row := chart.Row{Inches: inches, Bars: bars}
		for _, v := range r.views() {
			title := ""
			if f.Rows == nil {
				title = v.title
			}
			row.Panels = append(row.Panels, fill(v, title))
		}
		f.Rows = append(f.Rows, row)
	}
	overTime := func(quantity string, axis int, behind *landscape) {
		addRow(r.inchesOverTime(2.1), behind.bars(), func(v view, title string) *chart.Panel {
			panel := chart.NewPanel(title, "time t", r.axisLabel(quantity, axis))
			behind.addTo(panel, v, [2]int{timeAxis, axis})
			v.addTracks(panel, func(particle int) (x, y []float64) { return v.arrays["time"].Data, v.track(quantity, particle, axis) })
			if target, times := r.target(quantity), r.timeSpan(); target != nil {
				panel.Line("", []float64{times.Low, times.High}, []float64{target[axis], target[axis]}, chart.Dashed(black))
			}
			panel.Limits(r.timeSpan(), r.pathLimits(v, quantity, axis)[0])
			return panel
		})
	}
	if r.Dimension == 1 {
		overTime("position", 0, r.landscape)
	}
	for _, axes := range observe.Planes(r.Dimension) {
		addRow(2.6, r.landscape.bars(), func(v view, title string) *chart.Panel {
			panel := r.planePanel(title, axes)
			r.landscape.addTo(panel, v, axes)
			v.addTracks(panel, func(particle int) (x, y []float64) {
				return v.track("position", particle, axes[0]), v.track("position", particle, axes[1])
			})
			if target := r.target("position"); target != nil {
				panel.Dots("", target[axes[0]:][:1], target[axes[1]:][:1], black, 5, true)
				panel.Dots("", target[axes[0]:][:1], target[axes[1]:][:1], black, 1.5, false)
			}
			limits := r.pathLimits(v, "position", axes[0], axes[1])
			panel.Limits(limits[0], limits[1])
			return panel
		})
	}
	// Paths in a plane do not tell the time, so a first-order flock gets its positions here.
	for axis := 0; axis < r.Dimension && !r.isOnALine(); axis++ {
		overTime(r.shape().Pushed().Name(), axis, nil)
	}
	return f
}
