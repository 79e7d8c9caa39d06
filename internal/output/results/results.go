// Package results writes the files of a run from a replay of its control.
package results

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
)

// Source passes on a replay at one step, by particle, in order from the first.
type Source interface {
	Controls(step int, visit func(first int, values []float64) error) error
	States(step int, visit func(first int, values []float64) error) error
	// Differentiate ends the replay, and leaves the gradient for Gradients and Write.
	Differentiate() error
	Gradients(step int, visit func(first int, values []float64) error) error
	// Write has the workers write a file themselves.
	Write(order Order) (Receipt, error)
}

// Receipt is what the workers say that they wrote.
type Receipt struct {
	Digest string // of a Dense control
	Size   int64
	// Samples has, by offset, a byte other than 0 from each worker that wrote one.
	Samples map[int64]byte
}

// ErrUnseen is Write's error if the workers do not see the file.
var ErrUnseen = errors.New("the workers do not see the run directory")

// Order is a file of some steps of the replay. Without a Path it is only digested.
type Order struct {
	Content    Content
	Path, Name string
	Header     []byte
	Steps      []int
}

// Content is what such a file has.
type Content int

// A control in either format, states, or g.
const (
	Dense Content = iota
	Sparse
	States
	Gradient
)

// Wanted is what a user may ask for besides the files of every run.
type Wanted struct {
	ControlFormat   string
	TrajectoryEvery int
	Gradient        bool
}

// Writer holds what the files are made of.
type Writer struct {
	Wanted
	Plan                     *setup.Plan
	Source                   Source
	History                  []rundir.Iteration
	Controlled, Uncontrolled Timeline
	Figures                  tensor.Archive
	// Ensemble is empty but for a closed loop, or several replicates.
	Ensemble Ensemble

	digest string // of the control, once it has been streamed
	packed func() (*bytes.Buffer, error)
}

// File is a result, and how to write it: into an empty file at a path, or else as a stream.
type File struct {
	Name   string
	Fill   func(path string) (Receipt, error)
	Stream func(io.Writer) error
	order  Order
}

// Files lists the results, in an order that replays no step twice without need.
func (w *Writer) Files() (files []File) {
	layout := w.Plan.Layout
	shared := func(wanted bool, name string, order Order) {
		order.Name = name
		if wanted {
			files = append(files, File{name, func(path string) (Receipt, error) { return w.fill(order, path) }, func(out io.Writer) error { return w.stream(order, out) }, order})
		}
	}
	states := func(steps []int, shape ...int) Order {
		return Order{Content: States, Steps: steps, Header: arrayHeader(append(shape, layout.Particles, w.Plan.Shape.Width()))}
	}
	var tableHeader bytes.Buffer
	_ = control.NewSparseWriter(&tableHeader, layout).Flush() // a buffer takes everything
	frames := every(max(1, w.TrajectoryEvery), layout.Steps+1)
	shared(w.ControlFormat == "dense", control.DenseFile, Order{Content: Dense, Steps: every(1, layout.Steps), Header: arrayHeader(layout.Shape())})
	shared(w.ControlFormat == "sparse", control.SparseFile, Order{Content: Sparse, Steps: every(1, layout.Steps), Header: tableHeader.Bytes()})
	// The workers' rows would not be in the flock's order.
	if w.ControlFormat == "sparse" && len(w.Plan.Species) > 1 {
		files[0].Fill = nil
	}
	shared(true, rundir.InitialFile, states([]int{0}))
	shared(w.TrajectoryEvery > 0, rundir.TrajectoryFile, states(frames, len(frames)))
	shared(true, rundir.FinalFile, states([]int{layout.Steps}))
	shared(w.Gradient, rundir.GradientFile, Order{Content: Gradient, Steps: every(1, layout.Steps), Header: arrayHeader(layout.Shape())})
	if start := w.Plan.Problem.StartControl; start != nil {
		files = append(files, File{Name: control.StartFile, Stream: func(out io.Writer) error {
			return cmp.Or(npy.WriteHeader(out, npy.Float64, tensor.Shape{w.Plan.Problem.Time.Steps(), layout.Particles, layout.Dim}), npy.WriteFloats(out, start))
		}})
	}
	if w.Plan.Flock.Shown != nil {
		files = append(files, File{Name: rundir.ReadingFile, Stream: w.writeReading})
	}
	if w.Plan.Labels != nil {
		files = append(files, File{Name: rundir.SpeciesFile, Stream: w.writeSpecies})
	}
	if w.batched() != nil {
		files = append(files, File{Name: rundir.BatchesFile, Stream: w.writeBatches})
	}
	if w.Ensemble.Controlled.Count > 1 {
		files = append(files, File{Name: rundir.ReplicatesFile, Stream: w.writeReplicates}, File{Name: rundir.BandsFile, Stream: w.writeBands})
	}
	return append(files,
		File{Name: rundir.HistoryFile, Stream: w.WriteHistory},
		File{Name: rundir.TimelineFile, Stream: w.writeTimeline},
		File{Name: rundir.FiguresFile, Stream: w.writeFigures})
}

// PackFigures begins on their file, while the workers write theirs. They must not change after it.
func (w *Writer) PackFigures() {
	w.packed = sync.OnceValues(func() (*bytes.Buffer, error) {
		var packed bytes.Buffer
		return &packed, npy.WriteArchive(&packed, w.Figures)
	})
	go func() { _, _ = w.packed() }()
}

func (w *Writer) writeFigures(out io.Writer) error {
	packed, err := w.packed()
	if err == nil {
		_, err = packed.WriteTo(out)
	}
	return err
}

func every(stride, end int) (steps []int) {
	for step := 0; step < end; step += stride {
		steps = append(steps, step)
	}
	return steps
}

func arrayHeader(shape tensor.Shape) []byte {
	var header bytes.Buffer
	_ = npy.WriteHeader(&header, npy.Float64, shape) // a buffer takes everything
	return header.Bytes()
}

// prepare takes the digest before the gradient, which ends the replay.
func (w *Writer) prepare(order Order) error {
	if order.Content != Gradient {
		return nil
	}
	if _, err := w.Digest(); err != nil {
		return err
	}
	return w.Source.Differentiate()
}

func (w *Writer) fill(order Order, path string) (Receipt, error) {
	if err := w.prepare(order); err != nil {
		return Receipt{}, err
	}
	order.Path = path
	receipt, err := w.Source.Write(order)
	if order.Content == Dense {
		w.digest = receipt.Digest
	}
	return receipt, err
}

// stream writes the same bytes through the coordinator.
func (w *Writer) stream(order Order, out io.Writer) error {
	_, err := out.Write(order.Header)
	table := control.NewSparseRows(out, w.Plan.Layout)
	asArray := func(_ int, values []float64) error { return npy.WriteFloats(out, values) }
	for _, step := range order.Steps {
		switch {
		case err != nil:
		case order.Content != Sparse:
			err = w.pass(order.Content, step, asArray)
		default:
			err = w.Source.Controls(step, func(first int, values []float64) error { return table.Write(step, first, values) })
		}
	}
	return cmp.Or(err, table.Flush())
}

// Digest identifies the control.
func (w *Writer) Digest() (_ string, err error) {
	if w.digest == "" {
		_, err = w.fill(Order{Content: Dense, Steps: every(1, w.Plan.Layout.Steps)}, "")
	}
	return w.digest, err
}

func (w *Writer) pass(content Content, step int, visit func(first int, values []float64) error) error {
	switch content {
	case States:
		return w.Source.States(step, visit)
	case Gradient:
		return w.Source.Gradients(step, visit)
	default:
		return w.Source.Controls(step, visit)
	}
}

// Arrays returns what the files of states, control and gradient would hold, by their names.
func (w *Writer) Arrays() (arrays map[string][]float64, err error) {
	arrays, w.ControlFormat = map[string][]float64{}, "dense"
	for _, file := range w.Files() {
		if file.Fill == nil || err != nil {
			continue
		}
		err = w.prepare(file.order)
		for k := 0; k < len(file.order.Steps) && err == nil; k++ {
			err = w.pass(file.order.Content, file.order.Steps[k], func(_ int, values []float64) error {
				arrays[file.Name] = append(arrays[file.Name], values...)
				return nil
			})
			if k == 0 { // every step has the size of the first
				arrays[file.Name] = slices.Grow(arrays[file.Name], len(arrays[file.Name])*(len(file.order.Steps)-1))
			}
		}
	}
	return arrays, err
}

// writeReading has all the plan's warnings, since those of the model are about the flock too.
func (w *Writer) writeReading(out io.Writer) error {
	reading := w.Plan.Picture()
	reading.Warnings = w.Plan.Warnings
	return json.NewEncoder(out).Encode(reading)
}

// WriteHistory writes history.csv.
func (w *Writer) WriteHistory(out io.Writer) error { return rundir.WriteHistory(out, w.History) }
