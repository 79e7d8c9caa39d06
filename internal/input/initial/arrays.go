package initial

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/arrays"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/internal/format/text"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

func readArrays(d *disk.Disk, file io.ReaderAt, size int64, f source, part *partition.Range) (*measured, error) {
	all, err := arrays.Open(file, size)
	if err != nil {
		return nil, err
	}
	if records := pickRecords(all, f); records != nil && part != nil {
		return nil, errNotInParts
	} else if records != nil {
		return readRecords(records, f)
	}
	named, err := f.speciesArrays(all)
	if err != nil {
		return nil, err
	}
	all = slices.DeleteFunc(all, func(a *npy.Array) bool { return slices.Contains(named, a) })
	if len(all) == 0 {
		return nil, fmt.Errorf("holds no array but those of the species, %s", listArrays(named))
	}
	m, err := readStates(d, all, f, part)
	if err != nil {
		return nil, err
	}
	return m, m.matchArrays(named, f)
}

// readStates finds the array of states, or those of positions and velocities.
func readStates(d *disk.Disk, all []*npy.Array, f source, part *partition.Range) (_ *measured, err error) {
	position, err := f.pickArray(all, "initial.position", f.Position, f.positionArrays())
	if err != nil {
		return nil, err
	}
	if position == nil && len(all) > 1 {
		return nil, fmt.Errorf("holds %s; name the array%s in %s", listArrays(all), f.ifVelocities("s"), f.columnKeys())
	}
	if position == nil {
		position = all[0]
	}
	if f.isFirstOrder {
		return readPositions(position, all, f, part)
	}
	if f.VelocityPath != "" {
		var second *disk.File
		var size int64
		second, size, err = text.Open(d, f.VelocityPath)
		if err == nil {
			defer second.Finish(&err)
			all, err = arrays.Open(second, size)
		}
		if err != nil {
			return nil, fmt.Errorf("initial.velocity_file: %s: %w", f.VelocityPath, err)
		}
	}
	if derives(f) {
		return assemble(position, nil, f, part)
	}
	velocity, err := f.pickArray(all, "initial.velocity", f.Velocity, velocityArrays)
	if err != nil {
		return nil, err
	}
	if velocity == nil && f.VelocityPath != "" && len(all) == 1 {
		velocity = all[0]
	}
	if velocity == position {
		return nil, fmt.Errorf("holds %s, and no positions to go with it", listArrays(all))
	}
	// A second array of the same shape is more likely velocities than not.
	shape := position.Shape()
	hasTwin := slices.ContainsFunc(all, func(a *npy.Array) bool { return a != position && slices.Equal(a.Shape(), shape) })
	if velocity == nil && f.FrameRate == 0 && hasTwin && len(shape) > 0 && shape[len(shape)-1] <= 3 {
		return nil, fmt.Errorf("holds %s; name the velocities in initial.velocity", listArrays(all))
	}
	if velocity != nil && f.Axes == nil {
		position.Flatten()
		velocity.Flatten()
	}
	return assemble(position, velocity, f, part)
}

// pickRecords returns the one array with named fields, unless the flock is in plain ones beside it.
func pickRecords(all []*npy.Array, f source) *npy.Array {
	records := slices.DeleteFunc(slices.Clone(all), func(a *npy.Array) bool { return a.Err != nil || a.Fields() == nil })
	plain, _ := f.pickArray(all, "", f.Position, f.positionArrays())
	if len(records) != 1 || plain != nil && plain.Fields() == nil || f.VelocityPath != "" {
		return nil
	}
	return records[0]
}

func describeArray(a *npy.Array) string {
	if a.Name == "" {
		return "an array of shape " + a.Shape().String()
	}
	return fmt.Sprintf("array %s of shape %v", usererr.Quote(a.Name), a.Shape())
}

func listArrays(all []*npy.Array) string {
	var descriptions []string
	for _, a := range all[:min(len(all), 12)] {
		descriptions = append(descriptions, describeArray(a))
	}
	return strings.Join(descriptions, ", ")
}

// pickArray returns the array that the user named or that has a usual name, or nil.
func (f source) pickArray(all []*npy.Array, setting string, wanted []problem.Column, usual []string) (*npy.Array, error) {
	if slices.ContainsFunc(wanted, func(c problem.Column) bool { return c.Number == 0 }) {
		at := slices.IndexFunc(all, func(a *npy.Array) bool { return a.Name == wanted[0].Name })
		if at < 0 || len(wanted) > 1 {
			return nil, fmt.Errorf("%s must be column numbers or the name of one array, and the file holds %s", setting, listArrays(all))
		}
		return all[at], nil
	}
	named := func(key string) int {
		return slices.IndexFunc(all, func(a *npy.Array) bool { return table.Key(a.Name) == key })
	}
	if named("x") >= 0 && named("y") >= 0 && wanted == nil {
		return nil, errors.New("holds an array for each axis; save positions as one array of particles × axes" + f.ifVelocities(", and velocities as another"))
	}
	for _, key := range usual {
		alike := slices.DeleteFunc(slices.Clone(all), func(a *npy.Array) bool { return table.Key(a.Name) != key })
		if len(alike) > 1 {
			return nil, fmt.Errorf("holds %s; name the one that is meant in %s", listArrays(alike), setting)
		} else if len(alike) == 1 {
			return alike[0], nil
		}
	}
	return nil, nil
}
