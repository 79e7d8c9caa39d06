package report

import (
	"fmt"
	"image/color"

	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/chart"
)

const maxTrajectories = 120

var black = color.NRGBA{A: 255}

// tracks gives a sampled particle's line in a panel.
type tracks func(particle int) (x, y []float64)

// pens draw some of the sampled particles.
type pens struct {
	particles    []int
	most         int // of their paths, besides those of some leaders
	path, pushed chart.Stroke
	dot          color.NRGBA // at the end of a leader's path
}

func pathStroke(colour color.NRGBA, paths int) chart.Stroke {
	if paths <= 40 {
		return chart.Solid(colour, 0.8)
	}
	colour.A = 110
	return chart.Solid(colour, 0.45)
}

// everyone lists the sampled particles.
func (v view) everyone() (particles []int) {
	for particle := range v.samples() {
		particles = append(particles, particle)
	}
	return particles
}

// addTracks draws the sampled particles, in their species' colours if there are several.
func (r *Run) addTracks(panel *chart.Panel, v view, track tracks) {
	if r.several == nil {
		path := pathStroke(chart.Blue, v.samples())
		v.addTracks(panel, pens{v.everyone(), maxTrajectories, path, chart.Solid(chart.Vermilion, path.Width), chart.Vermilion}, track)
	}
	for _, s := range r.largestFirst() {
		path := pathStroke(s.colour, len(s.members))
		most := max(mostFollowed, maxTrajectories*len(s.members)/v.samples())
		v.addTracks(panel, pens{s.members, most, path, chart.Solid(s.colour, 2*path.Width), s.colour}, track)
	}
}

// addTracks draws some of them, and over those the steps at which they are pushed.
func (v view) addTracks(panel *chart.Panel, p pens, track tracks) {
	stride := 1 + (len(p.particles)-1)/p.most
	var shown, leaders []int
	for k, particle := range p.particles {
		if v.isLeader(particle) && len(leaders) < max(mostFollowed, p.most/4) {
			leaders = append(leaders, particle)
		} else if k%stride != 0 {
			continue
		}
		x, y := track(particle)
		panel.Line("", x, y, p.path)
		shown = append(shown, particle)
	}
	for _, particle := range shown {
		x, y := track(particle)
		for from := 0; from < len(x)-1; from++ {
			to := from
			for to < len(x)-1 && v.pushed(to, particle) {
				to++
			}
			if to > from {
				panel.Line("", x[from:to+1], y[from:to+1], p.pushed)
				from = to
			}
		}
	}
	for _, particle := range leaders {
		x, y := track(particle)
		panel.Dots("", x[len(x)-1:], y[len(y)-1:], p.dot, 2, false)
	}
}

// trajectoriesKey is nil without several species.
func (r *Run) trajectoriesKey() chart.Key {
	if r.several == nil {
		return nil
	}
	key := r.keyOfAll()
	if !r.isLeftAlone() {
		key = append(key, chart.Entry{Name: "bold while pushed", Colour: black, Mark: chart.BoldLine})
	}
	hasPositionsOverTime := r.Dimension == 1 || r.isFirstOrder()
	if r.targets("velocity") != nil || r.targets("position") != nil && hasPositionsOverTime {
		key = append(key, chart.Entry{Name: "target", Colour: black, Mark: chart.DashedLine})
	}
	return append(key, r.ringKey()...)
}

func (r *Run) trajectoriesFigure() chart.Figure {
	f := chart.Figure{
		Name: "trajectories", Title: "Trajectories", Key: r.trajectoriesKey(),
		Caption: fmt.Sprintf("Up to %d particles.", maxTrajectories),
	}
	mark := "orange"
	if r.several != nil {
		f.Caption = "Some particles of each species."
		mark = "bold"
	}
	if !r.isLeftAlone() {
		f.Caption += " A path is " + mark + " while its particle is pushed." + ownAxesNote
	}
	if r.targets("position") != nil || r.targets("velocity") != nil {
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
			r.addTracks(panel, v, func(particle int) (x, y []float64) { return v.arrays["time"].Data, v.track(quantity, particle, axis) })
			times := r.timeSpan()
			for _, target := range r.targetsAlong(quantity, axis) {
				panel.Line("", []float64{times.Low, times.High}, []float64{target.at[0], target.at[0]}, chart.Dashed(target.colour))
			}
			panel.Limits(times, r.pathLimits(v, quantity, axis)[0])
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
			r.addTracks(panel, v, func(particle int) (x, y []float64) {
				return v.track("position", particle, axes[0]), v.track("position", particle, axes[1])
			})
			r.addRings(panel, axes)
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
