// Package results writes the files of a run from a replay of its control.
package results

import (
	"encoding/binary"
	"io"
	"math"

	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/input/npy"
	"github.com/drover-hpc/drover/internal/input/plan"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/numerics/tensor"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// Source passes on a replay at one step, by particle, in order from the first.
type Source interface {
	Controls(step int, visit func(first int, values []float64) error) error
	States(step int, visit func(first int, values []float64) error) error
}

// Wanted is what a user may ask for besides the files of every run.
type Wanted struct {
	ControlFormat   string
	TrajectoryEvery int
}

// Writer holds what the files are made of.
type Writer struct {
	Wanted
	Plan                     *plan.Plan
	Source                   Source
	History                  []rundir.Iteration
	Controlled, Uncontrolled Timeline
	Figures                  tensor.Archive

	digest string // of the control, once it has been streamed
}

// File is a result, and how to write it.
type File struct {
	Name  string
	Write func(io.Writer) error
}

// Files lists the results, in an order that replays no step twice without need.
func (w *Writer) Files() (files []File) {
	add := func(wanted bool, name string, write func(io.Writer) error) {
		if wanted {
			files = append(files, File{name, write})
		}
	}
	layout := w.Plan.Layout
	states := tensor.Shape{layout.Particles, 2 * layout.Dim}
	add(w.ControlFormat == "dense", control.DenseFile, w.writeDense)
	add(w.ControlFormat == "sparse", control.SparseFile, w.writeSparse)
	add(true, rundir.InitialFile, func(out io.Writer) error { return w.writeStates(out, states, 0) })
	add(w.TrajectoryEvery > 0, rundir.TrajectoryFile, w.writeTrajectory)
	add(true, rundir.FinalFile, func(out io.Writer) error { return w.writeStates(out, states, layout.Steps) })
	add(w.Plan.Problem.Interaction.Method == problem.Batch, rundir.BatchesFile, w.writeBatches)
	add(true, rundir.HistoryFile, w.WriteHistory)
	add(true, rundir.TimelineFile, w.writeTimeline)
	add(true, rundir.FiguresFile, func(out io.Writer) error { return npy.WriteArchive(out, w.Figures) })
	return files
}

// streamControl passes on the control in the order of control.npy, and digests it.
func (w *Writer) streamControl(visit func(step, first int, values []float64) error) error {
	digest := npy.NewDigest()
	for step := range w.Plan.Layout.Steps {
		err := w.Source.Controls(step, func(first int, values []float64) error {
			digest.Add(values)
			return visit(step, first, values)
		})
		if err != nil {
			return err
		}
	}
	w.digest = digest.String()
	return nil
}

// Digest identifies the control.
func (w *Writer) Digest() (_ string, err error) {
	if w.digest == "" {
		err = w.streamControl(func(int, int, []float64) error { return nil })
	}
	return w.digest, err
}

// Control returns the whole control, in the order of control.npy.
func (w *Writer) Control() (all []float64, err error) {
	all = make([]float64, 0, w.Plan.Layout.Shape().Size())
	err = w.streamControl(func(_, _ int, values []float64) error {
		all = append(all, values...)
		return nil
	})
	return all, err
}

func (w *Writer) writeDense(out io.Writer) error {
	if err := npy.WriteHeader(out, npy.Float64, w.Plan.Layout.Shape()); err != nil {
		return err
	}
	return w.streamControl(func(_, _ int, values []float64) error { return npy.WriteFloats(out, values) })
}

func (w *Writer) writeSparse(out io.Writer) error {
	table := control.NewSparseWriter(out, w.Plan.Layout)
	if err := w.streamControl(table.Write); err != nil {
		return err
	}
	return table.Flush()
}

func (w *Writer) writeTrajectory(out io.Writer) error {
	layout, steps := w.Plan.Layout, []int(nil)
	for step := 0; step <= layout.Steps; step += w.TrajectoryEvery {
		steps = append(steps, step)
	}
	return w.writeStates(out, tensor.Shape{len(steps), layout.Particles, 2 * layout.Dim}, steps...)
}

func (w *Writer) writeStates(out io.Writer, shape tensor.Shape, steps ...int) error {
	err := npy.WriteHeader(out, npy.Float64, shape)
	for _, step := range steps {
		if err == nil {
			err = w.Source.States(step, func(_ int, values []float64) error { return npy.WriteFloats(out, values) })
		}
	}
	return err
}

func (w *Writer) writeBatches(out io.Writer) error {
	p := w.Plan
	err := npy.WriteHeader(out, npy.Int64, tensor.Shape{p.Layout.Steps, p.Partners()})
	for step := 0; step < p.Layout.Steps && err == nil; step++ {
		var data []byte
		for _, particle := range partition.Batch(p.Problem.Seed, step, p.Layout.Particles, p.Partners()) {
			data = binary.LittleEndian.AppendUint64(data, uint64(particle))
		}
		_, err = out.Write(data)
	}
	return err
}

// WriteHistory writes history.csv.
func (w *Writer) WriteHistory(out io.Writer) error { return rundir.WriteHistory(out, w.History) }

func (w *Writer) writeTimeline(out io.Writer) error {
	layout := w.Plan.Layout
	names := []string{"step", "time", "variance", "uncontrolled_variance", "active_controls", "active_particles", "effort"}
	for axis := range layout.Dim {
		names = append(names, "mean_"+initial.ColumnName(layout.Dim, layout.Dim+axis))
	}
	var distances []dynamics.Field
	for of, name := range []string{dynamics.Position: "position_distance", dynamics.Velocity: "velocity_distance"} {
		if cost := w.Plan.Problem.Cost; []bool{cost.PositionWeight != 0, cost.TargetVelocity != nil}[of] {
			names, distances = append(names, name, "uncontrolled_"+name), append(distances, dynamics.Field(of))
		}
	}
	return rundir.WriteNumbers(out, names, layout.Steps+1, func(step int) []float64 {
		row := w.Controlled.Rows.At(step)
		values := append([]float64{
			float64(step), layout.Time(step), row[observe.Variance], w.Uncontrolled.At(step, observe.Variance),
			row[observe.ActiveControls], row[observe.ActiveParticles], row[observe.Effort],
		}, row[observe.MeanVelocity:]...)
		for _, of := range distances {
			values = append(values, math.Sqrt(w.Controlled.squaredDistance(step, of)), math.Sqrt(w.Uncontrolled.squaredDistance(step, of)))
		}
		return values
	})
}
