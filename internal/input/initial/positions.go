package initial

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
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
		return l.assumePosition(l.spare(columns, f))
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
		l.position = l.findOpinions(unused, f)
	}
	if l.position == nil {
		return l.noPosition(f)
	}
	return f.checkColumns(l.position, nil)
}

// findOpinions returns the column of that name, or else the only one of numbers that has no other use, or nil.
func (l *layout) findOpinions(velocities []int, f source) []int {
	for _, key := range opinionNames {
		if columns := l.withKey(key); columns != nil {
			return []int{l.first("initial.position", columns)}
		}
	}
	if l.Names == nil {
		return nil
	}
	taken := slices.Concat(velocities, l.idCandidates(), l.flagColumns(), l.others)
	takenNames := slices.Concat(idNames, frameNames, timeNames, indexNames, longitudeNames, latitudeNames)
	columns := l.spare(l.matching(func(column int) bool {
		return l.Names[column] != "" && !slices.Contains(taken, column) && !slices.Contains(takenNames, l.key(column))
	}), f)
	if len(columns) != 1 {
		return nil
	}
	return columns
}

// spare returns those of some columns that hold numbers, and that no key has a use for.
func (l *layout) spare(columns []int, f source) []int {
	used := []problem.Column{f.ID, f.Time}
	for _, condition := range f.Where {
		used = append(used, columnOf(condition))
	}
	return slices.DeleteFunc(columns, func(column int) bool {
		return l.HasText(column) || l.holdsSpecies(column) || slices.ContainsFunc(used, func(c problem.Column) bool {
			return c.Number == column+1 || c.Name != "" && table.Key(c.Name) == l.key(column)
		})
	})
}

func (l *layout) assumePosition(columns []int) error {
	if len(columns) == 0 {
		return errors.New("has no column of numbers left for the position; number it in initial.position")
	}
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
	if err := f.checkColumns(columns, nil); err != nil {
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
