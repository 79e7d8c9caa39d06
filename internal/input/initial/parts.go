package initial

import (
	"errors"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// A large .npy flock stays in its file. It is checked part by part, and each worker reads its own.

const partSize = 1 << 16

var errNotInParts = errors.New("it has to be read whole")

// ReadPart visits some particles of a flock that is InFile, counting from the first of them.
func ReadPart(d *disk.Disk, p *problem.Problem, part partition.Range, visit func(i int, state []float64)) error {
	return sourceOf(p).readPart(d, part, visit)
}

func (f source) readPart(d *disk.Disk, part partition.Range, visit func(i int, state []float64)) error {
	_, err := readParts(d, f, part, visit, func(*measured) error { return nil })
	return err
}

// readParts returns the last part, with the ranges of all. It has each examined first.
func readParts(d *disk.Disk, f source, all partition.Range, visit func(i int, state []float64), examine func(*measured) error) (m *measured, err error) {
	var seen extent
	for first := all.First; first < all.End(); first += partSize {
		m, err = readFile(d, f, &partition.Range{First: first, Count: min(partSize, all.End()-first)})
		if err != nil {
			return nil, err
		}
		if m.missing > 0 {
			return nil, errNotInParts
		}
		if err := examine(m); err != nil {
			return nil, err
		}
		all.Count = min(all.Count, m.total-all.First)
		if err := seen.add(m); err != nil {
			return nil, err
		}
		for i := range m.count() {
			visit(first-all.First+i, m.state(i))
		}
	}
	if m != nil {
		m.notes = append(m.notes, seen.describe(m.Shape))
	}
	return m, nil
}

// openInFile returns nil unless the flock can stay there. Reading it whole says best what is wrong with one.
func openInFile(d *disk.Disk, f source) (*Flock, error) {
	if f.Outliers == "drop" || f.Box != nil {
		return nil, nil // these change the states
	}
	all := partition.Range{Count: math.MaxInt32}
	var reading Reading
	m, err := readParts(d, f, all, func(int, []float64) {}, func(part *measured) error { return reading.addPart(part, f) })
	if errors.Is(err, disk.ErrFault) {
		return nil, err
	} else if err != nil {
		return nil, nil //nolint:nilerr,nilnil // see above
	}
	reading.Notes, reading.Total = m.notes, m.total
	return &Flock{Particles: m.total, Shape: m.Shape, Reading: reading, stream: func(visit func(int, []float64)) error {
		return f.readPart(d, all, visit)
	}}, nil
}

// addPart reviews a part against itself. The first part with warnings speaks for the rest.
func (r *Reading) addPart(part *measured, f source) error {
	if f.DropMissing && slices.ContainsFunc(part.oddities(f), func(o oddity) bool { return o.kind == lostFix }) {
		return errNotInParts
	}
	doubted, err := part.review(f)
	if r.Warnings != nil {
		doubted = nil
	} else {
		r.Warnings = part.warnings
	}
	r.Shown = append(r.Shown, part.likenesses(part.total, doubted)...)
	return err
}

// InFile reports whether the flock has no State, but only Each and ReadPart.
func (f *Flock) InFile() bool { return f.stream != nil }

// Each visits the particles in order.
func (f *Flock) Each(visit func(i int, state []float64)) error {
	if f.InFile() {
		return f.stream(visit)
	}
	state := make([]float64, f.Width())
	for i := range f.Particles {
		f.State(i, state)
		visit(i, state)
	}
	return nil
}
