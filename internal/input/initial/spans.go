package initial

import (
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/format/table"
)

// This file reads a name that stands for two or three columns.

// spreadNames gives each such column a name of its own, such as wren_x.
func (l *layout) spreadNames() {
	switch {
	case l.Names == nil || l.headerRow("bodyparts") != nil:
		return
	case len(l.withKey("x")) > 1:
		l.nameFromAbove()
	case !slices.ContainsFunc(l.Names, namesAPosition):
		l.nameRuns()
	}
	l.setKeys()
}

func namesAPosition(name string) bool {
	key := table.Key(name)
	label := ownerOf(name)
	return label != "" || axisOf(key, degreeFamilies) >= 0 || axisOf(key, positionFamilies) >= 0 && !slices.Contains(positionArrays[1:], key)
}

// nameFromAbove tells apart x, y, x, y by the names in the line above, each of which reaches up to the next.
func (l *layout) nameFromAbove() {
	names := slices.Clone(l.Names)
	label := ""
	labels := map[string]bool{}
	for column, key := range l.keys {
		if column < len(l.Over) && l.Over[column] != "" {
			label, _ = table.SplitUnit(l.Over[column])
		}
		if key == "x" && (label == "" || labels[label]) {
			return
		}
		if key == "x" {
			labels[label] = true
		}
		if axisOf(key, []axisNames{{"x", "y", "z"}, {"vx", "vy", "vz"}}) >= 0 {
			names[column] = label + "_" + names[column]
		}
	}
	l.Names = names
	l.remarks = append(l.remarks, "names: those of the line above the header tell whose x and y they are")
}

// nameRuns takes names that are each followed by as many empty or equal ones for points.
func (l *layout) nameRuns() {
	var starts []int
	length := 0
	for start, end := 0, 1; start < l.Width; start, end = end, end+1 {
		for end < l.Width && (l.Names[end] == "" || l.Names[end] == l.Names[start]) {
			end++
		}
		if end-start == 1 || l.Names[start] == "" {
			continue
		}
		if end-start > 3 || length > 0 && end-start != length {
			return
		}
		starts, length = append(starts, start), end-start
	}
	if len(starts) < 2 {
		return
	}
	l.remarks = append(l.remarks, fmt.Sprintf("names: each of %s spans %d columns, which are taken for its axes in order", l.labels(starts), length))
	for _, start := range starts {
		bare, _ := table.SplitUnit(l.Names[start])
		for axis := range length {
			l.Names[start+axis] = bare + "_" + inSpace.ColumnName(axis)
		}
	}
}
