// Package control reads and writes a control: as a dense array, or as a table
// of the particles that are pushed.
package control

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/arrays"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/text"
	"github.com/drover-hpc/drover/internal/format/workbook"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/partition"
)

// The names of a control in a run directory.
const (
	DenseFile  = "control.npy"
	SparseFile = "control.csv"
	// StartFile is one that a Go program gave to start from.
	StartFile = "start.npy"
)

// Advice for a control that has come without its run.
const (
	otherSteps = "; if it is that of a run on other steps, give the run itself, which knows them"
	otherFlock = "; if it is that of a run with the same species in another flock, give the run itself, which knows their members"
)

// Layout is the problem that a control belongs to.
type Layout struct {
	Steps, Particles, Dim int
	Grid                  grid.Grid
	IDs                   []string // may be nil
	// Species may be left out. A control is then never carried over from another flock.
	Species Species
	// Part, if not nil, is the only particles that are read, or that IDs has.
	Part *partition.Range
}

// Shape is that of the dense array.
func (l Layout) Shape() tensor.Shape { return tensor.Shape{l.Steps, l.Particles, l.Dim} }

func (l Layout) part() partition.Range {
	if l.Part == nil {
		return partition.Range{Count: l.Particles}
	}
	return *l.Part
}

// Time is when a step begins, rounded so that 3 × 0.2 reads 0.6.
func (l Layout) Time(step int) float64 {
	time, _ := strconv.ParseFloat(strconv.FormatFloat(l.Grid.Time(step), 'g', 14, 64), 64)
	return time
}

// Entry is one component of a control that is not zero.
type Entry struct {
	Step, Particle, Axis int
	Value                float64
}

// Read streams the entries of a control, in any order. Those of one on another
// grid, or of another flock with its species, are carried over, and then several may add up to one.
// An error from take is returned as it is.
func Read(d *disk.Disk, origin Origin, layout Layout, take func(Entry) error) error {
	layout, take, err := carryAcross(d, origin, layout, take)
	if err != nil {
		return err
	}
	layout, take, err = carryOver(origin, layout, take)
	if err != nil {
		return err
	}
	var takeErr error
	err = read(d, origin.File, layout, func(e Entry) error {
		if e.Value != 0 {
			takeErr = take(e)
		}
		return takeErr
	})
	if err == nil || takeErr != nil {
		return takeErr
	}
	return usererr.Input(fmt.Errorf("%s: %w", origin.File, err))
}

func read(d *disk.Disk, path string, layout Layout, take func(Entry) error) (err error) {
	file, size, err := text.Open(d, path)
	if err != nil {
		return err
	}
	defer file.Finish(&err)
	if arrays.Detect(file, size) {
		return readDense(file.OverHoles(), size, layout, take)
	}
	if workbook.Detect(file, size) {
		text, _, err := workbook.Text(file, size, "", 1)
		if err != nil {
			return err
		}
		return readSparse(bytes.NewReader(text), layout, take)
	}
	return readSparse(file, layout, take)
}

func readDense(file io.ReaderAt, size int64, layout Layout, take func(Entry) error) error {
	all, err := arrays.Open(file, size)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(all, func(a *npy.Array) bool { return len(all) == 1 || a.Name == "control" || a.Name == "u" })
	if at < 0 {
		return fmt.Errorf(`holds %d arrays, and none is named "control" or "u"`, len(all))
	}
	array, want := all[at], layout.Shape()
	if array.Err != nil {
		return array.Err
	}
	if got := array.Shape(); !slices.Equal(got, want) && (layout.Dim > 1 || !slices.Equal(got, want[:2])) {
		advice := ""
		if len(got) == len(want) && slices.Equal(got[1:], want[1:]) {
			advice = otherSteps
		} else if len(got) > 1 && got[1] != want[1] && layout.Species.Names != nil {
			advice = otherFlock
		}
		return fmt.Errorf("the control has shape %v; expected %v, which is steps × particles × dimension%s", got, want, advice)
	}
	part := layout.part()
	array.Window = &npy.Window{Axis: 1, First: part.First, Count: part.Count}
	array.SkipsZeros = true
	missing, first := 0, ""
	err = array.Each(func(index []int, value float64) error {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			missing++
			if missing == 1 {
				first = tensor.Shape(index).String()
			}
			return nil
		}
		e := Entry{Step: index[0], Particle: index[1], Value: value}
		if len(index) == 3 {
			e.Axis = index[2]
		}
		return take(e)
	})
	if err == nil && missing > 0 {
		err = fmt.Errorf("values that are NaN or infinite: %d, the first at index %s", missing, first)
	}
	return err
}
