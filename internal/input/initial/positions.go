package initial

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/partition"
)

// This file finds a first-order flock, of which a table or an array need only have the positions.

func unusedVelocities(what string) string {
	return fmt.Sprintf("unused, since model.order = 1: the velocities in %s", what)
}

// leadingDim says how many of some columns without names are the position, or 0 if that is unclear.
// It has a warning if the others are left over.
func leadingDim(columns int) (dim int, doubt string) {
	if columns <= state.MaxDim {
		return columns, ""
	}
	whole, isState := state.OfWidth(columns)
	if !isState {
		return 0, ""
	}
	return whole.Dim, fmt.Sprintf("of %d columns without names, the first %d are read as %[2]dD positions, and the rest are unused; "+
		"number the position's columns in initial.position", columns, whole.Dim)
}

// findPosition is findState for such a flock.
func (l *layout) findPosition(f source) (err error) {
	if columns := l.unnamed(); columns != nil && f.Position == nil {
		return l.assumePosition(columns)
	}
	if err := l.findNamedPosition(f); err != nil {
		return err
	}
	// Columns that are not read may differ from their twins.
	twins := l.twins
	unused := slices.DeleteFunc(l.usual("", velocityFamilies), func(column int) bool { return slices.Contains(l.position, column) })
	l.twins = twins
	if len(unused) > 0 {
		l.remarks = append(l.remarks, unusedVelocities(l.labels(unused)))
	}
	if l.position == nil {
		return l.noPosition(f)
	}
	return checkColumns(l.position, nil)
}

func (l *layout) assumePosition(columns []int) error {
	dim, doubt := leadingDim(len(columns))
	if dim == 0 || l.Doubt != nil {
		return cmp.Or(l.Doubt, fmt.Errorf("has %d columns and no names for them; give each particle a row, and number its position's columns in initial.position", len(columns)))
	}
	l.position, l.assumed = columns[:dim], true
	if dim > 1 {
		l.doubts = append(l.doubts, cmp.Or(doubt, fmt.Sprintf("no header names the columns: read as %dD positions; number them in initial.position", dim)))
	}
	return nil
}

// readPositions takes them from one of a file's arrays.
func readPositions(position *npy.Array, all []*npy.Array, f source, part *partition.Range) (*measured, error) {
	isVelocity := func(a *npy.Array) bool { return slices.Contains(velocityArrays, table.Key(a.Name)) }
	if isVelocity(position) && f.Position == nil {
		return nil, fmt.Errorf("holds %s, and no positions; if those are they, name the array in initial.position", listArrays(all))
	}
	if f.Axes == nil && f.Layout != "wide" {
		position.Flatten()
	}
	m, err := assemblePositions(position, f, part)
	if err != nil {
		return nil, err
	}
	for _, a := range all {
		if a != position && isVelocity(a) {
			m.notes = append(m.notes, unusedVelocities(describeArray(a)))
		}
	}
	return m, nil
}

func assemblePositions(position *npy.Array, f source, part *partition.Range) (*measured, error) {
	x, frame, err := openFrame(position, f, part)
	if err != nil {
		return nil, err
	}
	dim, doubt := leadingDim(x.columns)
	columns, err := x.numbered(f.Position, 0, dim)
	if err != nil {
		return nil, err
	}
	if columns == nil {
		return nil, fmt.Errorf("holds %s; expected (particles,) or (particles, 1, 2 or 3) of positions. "+
			"Give its order in initial.axes, or number the columns in initial.position; "+
			`for a row of positions for each frame, set initial.layout = "wide"`, describeArray(position))
	}
	if err := checkColumns(columns, nil); err != nil {
		return nil, err
	}
	m := x.emptyFlock(f.shape(len(columns)), frame)
	m.warnings = x.doubts(f, true)
	if doubt != "" && !areNumbered(f.Position) {
		m.warnings = append(m.warnings, doubt)
	}
	err = m.fill(x, columns, frame, state.Position)
	m.noteStack(x)
	return m, err
}
