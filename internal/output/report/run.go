// Package report draws run directories: figures, and a page that holds them.
package report

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sort"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/text"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/rundir"
)

// Run is what a report reads of a run directory.
type Run struct {
	*rundir.Summary
	Name, Problem     string
	reading           *initial.Reading // nil unless the flock is from a file
	history, timeline map[string][]float64
	// plans takes the place of a closed loop's history. bands is nil without replicates.
	plans, bands map[string][]float64
	// The figure data without and with the control.
	free, steered view
	landscape     *landscape // nil without a running cost
	several       []species  // nil unless there are two or more
}

// view is the figure data of one of those two.
type view struct {
	title  string
	arrays tensor.Archive
}

func (r *Run) shape() state.Shape { return rundir.Shape(r.Summary) }

func (r *Run) isFirstOrder() bool { return r.shape().IsFirstOrder }

// isOnALine reports a first-order flock on a line, whose only pictures are those over time.
func (r *Run) isOnALine() bool { return r.isFirstOrder() && r.Dimension == 1 }

// quantities names the fields of its states.
func (r *Run) quantities() (names []string) {
	for _, field := range r.shape().Fields() {
		names = append(names, field.Name())
	}
	return names
}

// isLeftAlone reports a run without any push, in which the two are the same.
func (r *Run) isLeftAlone() bool { return r.InactiveFraction == 1 }

// views lists those that differ.
func (r *Run) views() []view {
	if r.isLeftAlone() {
		return []view{r.free}
	}
	return []view{r.free, r.steered}
}

// Load reads a finished run.
func Load(d *disk.Disk, directory string) (*Run, error) {
	summary, err := rundir.ReadFinished(d, directory)
	if err != nil {
		return nil, err
	}
	absolute, _ := filepath.Abs(directory)
	problem, _ := d.ReadFile(filepath.Join(directory, rundir.ProblemFile))
	r := &Run{Summary: summary, Name: filepath.Base(absolute), Problem: string(problem)}
	if summary.Status != rundir.Simulated {
		r.history, err = rundir.ReadNumbers(d, filepath.Join(directory, rundir.HistoryFile), "sweeps", "cost", "residual")
		if err != nil {
			return nil, err
		}
	}
	r.timeline, err = rundir.ReadNumbers(d, filepath.Join(directory, rundir.TimelineFile), "time", "variance", "uncontrolled_variance", "active_controls", "active_particles", "effort")
	if err != nil {
		return nil, err
	}
	if summary.Steering != nil {
		r.plans, r.history = r.history, nil
	}
	if err := r.loadBands(d, directory); err != nil {
		return nil, err
	}
	r.recountPushes()
	path := filepath.Join(directory, rundir.FiguresFile)
	if err := r.loadFigures(d, path); err != nil {
		return nil, usererr.Input(fmt.Errorf("%s: %w", path, err))
	}
	if err := r.loadLandscape(filepath.Join(directory, rundir.ProblemFile)); err != nil {
		return nil, usererr.Input(err)
	}
	r.reading, err = rundir.ReadReading(d, directory, summary)
	return r, err
}

func (r *Run) loadFigures(d *disk.Disk, path string) (err error) {
	file, size, err := text.Open(d, path)
	if err != nil {
		return err
	}
	defer file.Finish(&err)
	archive, err := npy.ReadArchive(file, size)
	if err != nil {
		return err
	}
	if r.Dimension < 1 || r.Dimension > 3 || r.Steps < 1 || r.Particles < 1 {
		return fmt.Errorf("does not go with the sizes in %s", rundir.SummaryFile)
	}
	shapes := observe.Shapes(r.Particles, r.shape(), r.Steps, max(1, len(archive["controlled_snapshot_time"].Data)))
	r.free = view{"uncontrolled", tensor.Archive{}}
	r.steered = view{"controlled", tensor.Archive{}}
	for _, v := range []view{r.free, r.steered} {
		for name, shape := range shapes {
			array := archive[v.title+"_"+name]
			if !slices.Equal(array.Shape, shape) || !isFinite(array.Data) {
				return fmt.Errorf("array %s_%s is missing or damaged; expected finite numbers of shape %v", v.title, name, shape)
			}
			v.arrays[name] = array
		}
		if leaders := archive[v.title+"_"+observe.LeadersArray]; len(leaders.Data) == v.samples() {
			v.arrays[observe.LeadersArray] = leaders
		}
		// Earlier releases did not store these.
		for _, name := range []string{observe.PolarisationArray, observe.RotationArray} {
			if array := archive[v.title+"_"+name]; slices.Equal(array.Shape, shapes["time"]) && isFinite(array.Data) {
				v.arrays[name] = array
			}
		}
	}
	return r.loadSpecies(archive["controlled_"+observe.SpeciesArray].Data)
}

func isFinite(values []float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) })
}

func (r *Run) timeSpan() chart.Span { return chart.SpanOf(r.timeline["time"]) }

// heatOverTime draws a value for each of the first frames, across the time until the next.
func (r *Run) heatOverTime(panel *chart.Panel, times, y chart.Span, frames, rows int, scale *chart.Scale, value func(frame, row int) float64) {
	if len(r.Grid) <= 1 {
		panel.Heat(times, y, frames, rows, scale, value)
		return
	}
	const columns = 900
	starts := r.steered.arrays["time"].Data[:frames]
	panel.Heat(times, y, columns, rows, scale, func(column, row int) float64 {
		return value(max(0, sort.SearchFloat64s(starts, times.Low+(times.High-times.Low)*(float64(column)+0.5)/columns)-1), row)
	})
}

func (v view) isLeader(particle int) bool {
	leaders := v.arrays[observe.LeadersArray].Data
	return leaders != nil && leaders[particle] != 0
}

// span reads an array of intervals.
func (v view) span(name string, index ...int) chart.Span {
	return chart.SpanOf(v.arrays[name].At(index...))
}

func (v view) samples() int { return len(v.arrays["sample_particle"].Data) }

// track is one axis of a sampled particle's position, velocity or control over time.
func (v view) track(quantity string, particle, axis int) []float64 {
	array := v.arrays["sample_"+quantity]
	values := make([]float64, array.Shape[0])
	for frame := range values {
		values[frame] = array.At(frame, particle)[axis]
	}
	return values
}

func (v view) pushed(frame, particle int) bool {
	return slices.ContainsFunc(v.arrays["sample_control"].At(frame, particle), func(u float64) bool { return u != 0 })
}

// axisName is x, y or z for a position, and v or vx, vy or vz for a velocity.
func (r *Run) axisName(quantity string, axis int) string {
	name := "xyz"[axis : axis+1]
	switch {
	case quantity == "position":
		return name
	case r.Dimension == 1:
		return "v"
	}
	return "v" + name
}

func (r *Run) axisLabel(quantity string, axis int) string {
	return quantity + " " + r.axisName(quantity, axis)
}
