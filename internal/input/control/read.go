// Package control reads and writes a control: as a dense array, or as a table
// of the particles that are pushed.
package control

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/npy"
	"github.com/drover-hpc/drover/internal/input/textfile"
)

// The names of a control in a run directory.
const (
	DenseFile  = "control.npy"
	SparseFile = "control.csv"
)

// Layout is the problem that a control belongs to.
type Layout struct {
	Steps, Particles, Dim int
	Dt                    float64
	IDs                   []string // may be nil
}

// Shape is that of the dense array.
func (l Layout) Shape() npy.Shape { return npy.Shape{l.Steps, l.Particles, l.Dim} }

// Time is when a step begins, rounded so that 3 × 0.2 reads 0.6.
func (l Layout) Time(step int) float64 {
	time, _ := strconv.ParseFloat(strconv.FormatFloat(float64(step)*l.Dt, 'g', 14, 64), 64)
	return time
}

// Entry is one component of a control that is not zero.
type Entry struct {
	Step, Particle, Axis int
	Value                float64
}

// Locate returns the control file of a run directory, and any other path as it is.
func Locate(path string) string {
	for _, name := range []string{DenseFile, SparseFile} {
		if _, err := os.Stat(filepath.Join(path, name)); err == nil {
			return filepath.Join(path, name)
		}
	}
	return path
}

// Read streams the entries of a control file or a run directory, in any order.
// An error from take is returned as it is.
func Read(path string, layout Layout, take func(Entry) error) error {
	path = Locate(path)
	var takeErr error
	err := read(path, layout, func(e Entry) error {
		if e.Value != 0 {
			takeErr = take(e)
		}
		return takeErr
	})
	if err == nil || takeErr != nil {
		return takeErr
	}
	return invalid.Input(fmt.Errorf("%s: %w", path, err))
}

func read(path string, layout Layout, take func(Entry) error) error {
	file, size, err := textfile.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if npy.Detect(file, size) {
		return readDense(file, size, layout, take)
	}
	return readSparse(file, layout, take)
}

func readDense(file io.ReaderAt, size int64, layout Layout, take func(Entry) error) error {
	arrays, err := npy.Open(file, size)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(arrays, func(a *npy.Array) bool { return len(arrays) == 1 || a.Name == "control" || a.Name == "u" })
	if at < 0 {
		return fmt.Errorf(`holds %d arrays, and none is named "control" or "u"`, len(arrays))
	}
	array, want := arrays[at], layout.Shape()
	if array.Err != nil {
		return array.Err
	}
	if got := array.Shape(); !slices.Equal(got, want) && (layout.Dim > 1 || !slices.Equal(got, want[:2])) {
		return fmt.Errorf("the control has shape %v; expected %v, which is steps × particles × dimension", got, want)
	}
	missing, first := 0, ""
	err = array.Each(func(index []int, value float64) error {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			if missing++; missing == 1 {
				first = npy.Shape(index).String()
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
