package report

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
)

// landscape is cost.running, which is drawn behind the paths.
type landscape struct {
	formula string
	// whose follows "running cost" in a caption, if that is one species'. The members are then its sampled particles alone.
	whose                    string
	members                  []int
	at                       func(time float64, states [][]float64) []float64
	usesTime, usesVelocities bool
	shape                    state.Shape
	times                    []float64
	courses                  map[string]*course // by a view's title
	// scale is nil if there is nothing to draw, and omission then says why.
	scale    *chart.Scale
	omission string
	// frame is the one that a still figure shows.
	frame int
}

// point is a state, with room for any shape.
type point [state.MaxFields * state.MaxDim]float64

// course is the mean state of a flock's sampled particles, in each frame.
type course []point

// cut is a rectangle in two columns of the state, or in the time and one. Two that are equal have the same picture.
type cut struct {
	axes [2]int
	x, y chart.Span
	// What the axes leave open is taken from these; along the time, from the course.
	time   float64
	centre point
	course *course
}

// loadLandscape follows the loading of the figure data.
func (r *Run) loadLandscape(path string) error {
	if !slices.Contains(costNames([]*Run{r}), "running") {
		return nil
	}
	stored, err := setup.ParseOwn(path, r.Problem)
	if err != nil {
		return err
	}
	l := &landscape{members: r.steered.everyone(), shape: r.shape(), times: r.steered.arrays["time"].Data, courses: map[string]*course{}}
	if len(stored.Species) != len(r.Species) {
		return fmt.Errorf("%s: does not have the species of %s", path, rundir.SummaryFile)
	}
	if stored.Species != nil {
		stored = r.chooseOwner(l, stored)
	}
	l.formula = stored.Cost.Running
	l.at, l.usesTime, l.usesVelocities, err = setup.RunningCost(stored, l.shape)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if l.at == nil {
		return nil
	}
	r.landscape = l
	for _, v := range r.views() {
		l.courses[v.title] = new(r.courseOf(v))
	}
	r.surveyLandscape()
	return nil
}

// chooseOwner gives the landscape to the largest species with a running cost, and returns that one's own problem.
func (r *Run) chooseOwner(l *landscape, stored *problem.Problem) *problem.Problem {
	for _, s := range r.largestFirst() {
		if alone, _ := setup.Alone(stored, s.number); alone.Cost.Running != "" {
			l.whose = " of “" + s.Name + "”"
			l.members = s.members
			return alone
		}
	}
	alone, _ := setup.Alone(stored, 0)
	return alone
}

// states returns those of the landscape's members in a frame.
func (r *Run) states(v view, frame int) [][]float64 {
	states := make([][]float64, len(r.landscape.members))
	for _, quantity := range r.quantities() {
		for k, particle := range r.landscape.members {
			states[k] = append(states[k], v.arrays["sample_"+quantity].At(frame, particle)...)
		}
	}
	return states
}

func (r *Run) courseOf(v view) course {
	centres := make(course, r.frames())
	for frame := range centres {
		for _, own := range r.states(v, frame) {
			floats.AddScaled(centres[frame][:len(own)], 1/float64(len(r.landscape.members)), own)
		}
	}
	return centres
}

// cut goes through the centre of a view's flock. It keeps only what its picture depends on.
func (l *landscape) cut(v view, frame int, axes [2]int, x, y chart.Span) cut {
	c := cut{axes: axes, x: x, y: y}
	if axes[0] == timeAxis {
		c.course = l.courses[v.title]
		return c
	}
	if l.usesTime {
		c.time = l.times[frame]
	}
	c.centre = (*l.courses[v.title])[frame]
	c.centre[axes[0]], c.centre[axes[1]] = 0, 0
	if !l.usesVelocities {
		clear(c.centre[l.shape.Dim:])
	}
	return c
}

// values has the cost at the middle of each cell, column by column.
func (l *landscape) values(c cut, columns, rows int) (values []float64) {
	states := make([][]float64, rows)
	for row := range states {
		states[row] = make([]float64, l.shape.Width())
	}
	for column := range columns {
		x := c.x.Low + c.x.Width()*(float64(column)+0.5)/float64(columns)
		time, centre := c.time, c.centre
		if c.axes[0] == timeAxis {
			time = x
			centre = (*c.course)[min(sort.SearchFloat64s(l.times, x), len(l.times)-1)]
		} else {
			centre[c.axes[0]] = x
		}
		for row, own := range states {
			copy(own, centre[:])
			own[c.axes[1]] = c.y.Low + c.y.Width()*(float64(row)+0.5)/float64(rows)
		}
		values = append(values, l.at(time, states)...)
	}
	return values
}

// pathCuts lists those behind a view's paths.
func (r *Run) pathCuts(v view, frame int) (cuts []cut) {
	if r.Dimension == 1 {
		return []cut{r.landscape.cut(v, frame, [2]int{timeAxis, 0}, r.timeSpan(), r.pathLimits(v, "position", 0)[0])}
	}
	for _, axes := range observe.Planes(r.Dimension) {
		limits := r.pathLimits(v, "position", axes[0], axes[1])
		x, y := widened(limits[0], limits[1], 1)
		cuts = append(cuts, r.landscape.cut(v, frame, axes, x, y))
	}
	return cuts
}

// widened grows one of two spans about its middle, until the first is so many times as wide as the second.
func widened(x, y chart.Span, aspect float64) (chart.Span, chart.Span) {
	grown := func(s chart.Span, width float64) chart.Span {
		margin := max(0, width-s.Width()) / 2
		return chart.Span{Low: s.Low - margin, High: s.High + margin}
	}
	return grown(x, aspect*y.Width()), grown(y, x.Width()/aspect)
}

// surveyLandscape looks at some frames, to choose the colours and the frame of a still figure.
func (r *Run) surveyLandscape() {
	const surveyed, side = 11, 64
	l := r.landscape
	seen := map[cut][]float64{}
	var all, reliefs []float64
	var frames []int
	isFlat := true
	for k := range surveyed {
		frame := k * (r.frames() - 1) / (surveyed - 1)
		var last []float64 // of the last view, which has the control if there is one
		for _, v := range r.views() {
			last = nil
			for _, c := range r.pathCuts(v, frame) {
				if seen[c] == nil {
					seen[c] = l.values(c, side, side)
					all = append(all, seen[c]...)
					isFlat = isFlat && reliefOf(seen[c]) == 0
				}
				last = append(last, seen[c]...)
			}
		}
		frames = append(frames, frame)
		reliefs = append(reliefs, reliefOf(last))
	}
	// The paths end at the horizon, so that is the frame, unless an earlier one has much more to show.
	for k, relief := range reliefs {
		if relief >= slices.Max(reliefs)/2 {
			l.frame = frames[k]
		}
	}
	const telling = 4 // times the misfit
	switch {
	case l.usesVelocities && (isFlat || stat.Mean(reliefs, nil) < telling*r.misfit(frames)):
		l.omission = "it depends on the particles' own velocities more than on where they are"
	case isFlat:
		l.omission = "it is flat around the paths"
	default:
		l.scale = chart.BackdropScale("running cost", all)
	}
}

// reliefOf is how much a picture has to show.
func reliefOf(values []float64) float64 {
	scale := chart.BackdropScale("", values)
	if scale == nil {
		return 0
	}
	return scale.Span.Width()
}

// misfit is how much a typical particle's cost changes if it is given the flock's mean velocity.
func (r *Run) misfit(frames []int) float64 {
	l, views := r.landscape, r.views()
	v := views[len(views)-1]
	changes := []float64{0}
	for _, frame := range frames {
		states := r.states(v, frame)
		own := l.at(l.times[frame], states)
		for _, each := range states {
			copy(l.shape.VelocityOf(each), l.shape.VelocityOf((*l.courses[v.title])[frame][:]))
		}
		for i, atMean := range l.at(l.times[frame], states) {
			if change := math.Abs(own[i] - atMean); !math.IsNaN(change) {
				changes = append(changes, change)
			}
		}
	}
	slices.Sort(changes)
	return changes[len(changes)/2]
}
