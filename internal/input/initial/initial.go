// Package initial gives the flock at time 0: sampled from clusters, read from a
// user's file, or resampled from one.
package initial

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/arrays"
	"github.com/drover-hpc/drover/internal/format/text"
	"github.com/drover-hpc/drover/internal/format/workbook"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// Limits on a flock that is read.
const (
	maxRows      = 200_000_000
	maxMagnitude = 1e100
)

// Flock is the initial state of every particle.
type Flock struct {
	Particles int
	state.Shape
	// State writes particle i's position and then its velocity, if it has one. It is not safe
	// for concurrent use.
	State func(i int, out []float64)
	IDs   []string // the input's, or nil
	// Matches has the species whose where each particle meets. It is nil if none has a where.
	Matches []SpeciesSet
	Reading
	// Source is the states that a resampled flock is drawn from.
	Source []float64

	name     func(i int) string // may be nil
	stream   func(visit func(i int, state []float64)) error
	firstGap *int
}

// IsShifted reports whether a particle before this one was left out, so that its index is not its place in the file.
func (f *Flock) IsShifted(i int) bool { return f.firstGap != nil && i >= *f.firstGap }

// Name is how a message points to a particle.
func (f *Flock) Name(i int) string {
	if f.name == nil {
		return fmt.Sprintf("particle %d (from 0)", i)
	}
	return f.name(i)
}

// Open returns the flock of a valid problem.
func Open(d *disk.Disk, p *problem.Problem) (*Flock, error) {
	file := sourceOf(p)
	if p.Initial.Positions != nil || p.Initial.Velocities != nil {
		flock, err := fromMemory(p)
		return flock, usererr.Input(err)
	}
	if file.Path == "" {
		return Sample(p), nil
	}
	if file.Resample == 0 {
		if flock, err := openInFile(d, file); err != nil {
			return nil, usererr.Input(fmt.Errorf("%s: %w", file.Path, err))
		} else if flock != nil {
			return flock, nil
		}
	}
	m, err := readFile(d, file, nil)
	var reading Reading
	if err == nil {
		reading, err = m.finish(file)
	}
	if err != nil {
		return nil, usererr.Input(fmt.Errorf("%s: %w", file.Path, err))
	}
	flock := &Flock{Particles: m.count(), Shape: m.Shape, IDs: m.ids, Matches: m.matches, Reading: reading, name: m.name, firstGap: m.firstGap}
	m.trails = nil // the flock is held for the whole run
	flock.State = func(i int, out []float64) { copy(out, m.state(i)) }
	if file.Resample > 0 {
		flock.Particles = file.Resample
		flock.IDs = nil
		flock.State = Resampler(p, m.Shape, m.states)
		flock.Source = m.states
		flock.name = nil
		flock.firstGap = nil
		flock.Notes = append(flock.Notes, fmt.Sprintf("resampled to %d particles", file.Resample))
	}
	return flock, nil
}

// readFile reads a part, or with nil the whole.
func readFile(d *disk.Disk, f source, part *partition.Range) (_ *measured, err error) {
	if part != nil && !strings.EqualFold(filepath.Ext(f.Path), ".npy") {
		return nil, errNotInParts
	}
	file, size, err := text.Open(d, f.Path)
	if err != nil {
		return nil, err
	}
	defer file.Finish(&err)
	if arrays.Detect(file, size) {
		return readArrays(d, file, size, f, part)
	}
	if extension := strings.ToLower(filepath.Ext(f.Path)); extension == ".npy" || extension == ".npz" {
		return nil, fmt.Errorf("is not a NumPy %s file, or is damaged", extension)
	}
	if strings.EqualFold(filepath.Ext(f.Path), ".gro") && f.Position == nil {
		return nil, fmt.Errorf(`this is a GROMACS file; export it in Python: a = MDAnalysis.Universe(FILE).atoms; numpy.savez("flock.npz", x=a.positions%s)`, f.ifVelocities(", v=a.velocities"))
	}
	if f.VelocityPath != "" {
		return nil, errors.New("is a table, and initial.velocity_file goes with .npy files only")
	}
	if workbook.Detect(file, size) {
		return readWorkbook(file, size, f)
	}
	return readTable(file, f)
}

// extent is the least and greatest value of each column of some states.
type extent [][2]float64

// add also refuses what is too large.
func (e *extent) add(m *measured) error {
	if *e == nil {
		*e = slices.Repeat(extent{{math.Inf(1), math.Inf(-1)}}, m.Width())
	}
	for column := range *e {
		for i, span := 0, &(*e)[column]; i < m.count(); i++ {
			value := &m.state(i)[column]
			if math.Abs(*value) > maxMagnitude {
				return fmt.Errorf("particle %d has %s = %v, beyond the limit of %v", i+1, m.ColumnName(column), *value, maxMagnitude)
			}
			if *value == 0 {
				*value = 0 // −0 is the same flock
			}
			span[0], span[1] = min(span[0], *value), max(span[1], *value)
		}
	}
	return nil
}

func (e extent) describe(shape state.Shape) string {
	var ranges []string
	for column, span := range e {
		ranges = append(ranges, fmt.Sprintf("%s %.6g to %.6g", shape.ColumnName(column), span[0], span[1]))
	}
	return "ranges: " + strings.Join(ranges, ", ")
}

// difference estimates a velocity from a position and its neighbours in time,
// which lie early and late away. A neighbour that is not there is NaN.
func difference(before, now, after, early, late float64) float64 {
	switch {
	case math.IsNaN(before):
		return (after - now) / late
	case math.IsNaN(after):
		return (now - before) / early
	}
	return (after - before) / (early + late)
}

// inSpace is the shape that has every column.
var inSpace = state.Shape{Dim: state.MaxDim}
