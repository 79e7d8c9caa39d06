package initial

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/format/table"
)

// describe says how the table was understood, and what looks wrong with it.
func (l *layout) describe(m *measured) {
	header := "no header"
	if l.Names != nil {
		header = fmt.Sprintf("header on line %d", l.HeaderLine)
	}
	clock := l.clock
	if clock == l.time {
		clock = absent
	}
	columns := "columns: position " + l.labels(l.position)
	for i, used := range [][]int{l.velocity, {l.id}, {l.time}, {clock}, slices.Compact(slices.Sorted(slices.Values(l.species)))} {
		if used != nil && used[0] != absent {
			columns += fmt.Sprintf("; %s %s", [...]string{"velocity", "id", "instant", "time", "species"}[i], l.labels(used))
		}
	}
	used := slices.Concat(l.position, l.velocity, l.where, l.species, []int{l.id, l.time, l.clock})
	if ignored := l.matching(func(column int) bool { return !slices.Contains(used, column) }); ignored != nil && l.wide == "" {
		columns += "; ignored " + l.labels(ignored)
	}
	kind := fmt.Sprintf("a table with %s between cells", l.Dialect())
	if l.Width == 1 {
		kind = "a table of one column"
	}
	m.notes = append(m.notes, cmp.Or(l.Format, kind+", "+header), columns)
	if l.wide != "" {
		m.notes = append(m.notes, l.wide)
	}
	m.notes, m.warnings = append(m.notes, l.remarks...), slices.Concat(m.warnings, l.Warnings, l.doubts)
	if l.assumed && !m.IsFirstOrder {
		m.warnings = append(m.warnings, fmt.Sprintf("no header names the columns: read as %dD positions, then velocities", m.Dim))
	}
	var lengths []string
	for _, column := range slices.Concat(l.position, l.velocity) {
		if unit := l.unit(column); unit != "" {
			lengths = append(lengths, unit[:strings.IndexAny(unit+"/", "/ *·")])
		}
	}
	if len(slices.Compact(lengths)) > 1 && !l.inDegrees {
		m.warnings = append(m.warnings, "the units of "+l.labels(slices.Concat(l.position, l.velocity))+" differ, and are not converted")
	}
}

func (l *layout) unit(column int) string {
	if l.Names == nil {
		return ""
	}
	_, unit := table.SplitUnit(l.Names[column])
	return unit
}
