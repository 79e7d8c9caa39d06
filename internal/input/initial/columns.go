package initial

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/table"
	"github.com/drover-hpc/drover/problem"
)

const absent = -1

// layout says which columns of a table hold what.
type layout struct {
	*table.Table
	keys               []string
	position, velocity []int // no velocity: derive it
	id, time           int
	where              []int // a column for each condition
	assumed            bool  // no names: positions, then velocities
}

func newLayout(t *table.Table, f problem.File) (*layout, error) {
	l := &layout{Table: t}
	for _, name := range t.Names {
		l.keys = append(l.keys, table.Key(name))
	}
	if err := l.findState(f); err != nil {
		return nil, err
	}
	for _, condition := range f.Where {
		column := problem.Column{Name: condition.Column}
		if number, err := strconv.Atoi(condition.Column); err == nil && number > 0 {
			column = problem.Column{Number: number}
		}
		at, err := l.resolve("initial.where", column)
		if err != nil {
			return nil, err
		}
		l.where = append(l.where, at)
	}
	var err error
	if l.id, err = l.optional("initial.id", f.ID, idNames); err != nil {
		return nil, err
	}
	if l.time, err = l.optional("initial.time", f.Time, slices.Concat(frameNames, timeNames)); err != nil {
		return nil, err
	}
	// The instant is whichever column the user picked it by.
	if f.Time == (problem.Column{}) && !slices.Contains(l.where, l.time) {
		for _, column := range l.where {
			if key := l.key(column); l.time == absent || slices.Contains(frameNames, key) || slices.Contains(timeNames, key) {
				l.time = column
			}
		}
	}
	return l, nil
}

func (l *layout) key(column int) string {
	if l.keys == nil {
		return ""
	}
	return l.keys[column]
}

func (l *layout) labels(columns []int) string {
	var labels []string
	for _, column := range columns[:min(len(columns), 20)] {
		labels = append(labels, l.Label(column))
	}
	return strings.Join(labels, ", ")
}

// matching lists the columns for which is holds.
func (l *layout) matching(is func(column int) bool) (columns []int) {
	for column := range l.Width {
		if is(column) {
			columns = append(columns, column)
		}
	}
	return columns
}

func (l *layout) withKey(key string) []int {
	return l.matching(func(column int) bool { return key != "" && l.key(column) == key })
}

func (l *layout) header() string {
	return fmt.Sprintf("line %d names the columns %s", l.HeaderLine, l.labels(l.matching(func(int) bool { return true })))
}

func (l *layout) only(setting string, columns []int) (int, error) {
	if len(columns) > 1 {
		return 0, fmt.Errorf("line %d: columns %d and %d (%s) could both be %s; give its number there",
			l.HeaderLine, columns[0]+1, columns[1]+1, l.labels(columns[:2]), setting)
	}
	return columns[0], nil
}

func (l *layout) resolve(setting string, c problem.Column) (int, error) {
	switch {
	case c.Number > l.Width:
		return 0, fmt.Errorf("%s asks for column %d, but the table has %d", setting, c.Number, l.Width)
	case c.Number > 0:
		return c.Number - 1, nil
	case l.Names == nil:
		return 0, errors.Join(fmt.Errorf("%s asks for %s, but no header was found; give column numbers", setting, invalid.Quote(c.Name)), l.Doubt)
	}
	columns := l.matching(func(column int) bool { return l.Names[column] == c.Name })
	if columns == nil {
		columns = l.withKey(table.Key(c.Name))
	}
	if columns == nil {
		return 0, fmt.Errorf("%s asks for %s, but %s", setting, invalid.Quote(c.Name), l.header())
	}
	return l.only(setting, columns)
}

func (l *layout) resolveAll(setting string, wanted []problem.Column) (columns []int, err error) {
	for _, c := range wanted {
		column, err := l.resolve(setting, c)
		if err != nil {
			return nil, err
		}
		columns = append(columns, column)
	}
	return columns, nil
}

func (l *layout) optional(setting string, c problem.Column, usual []string) (int, error) {
	if c.Name == "none" {
		return absent, nil
	}
	if c != (problem.Column{}) {
		return l.resolve(setting, c)
	}
	for _, key := range usual {
		if columns := l.withKey(key); columns != nil {
			return l.only(setting, columns)
		}
	}
	return absent, nil
}

// usual returns the columns of the family of names that the header has most of.
func (l *layout) usual(setting string, families []axisNames) (best []int, err error) {
	for _, family := range families {
		var columns []int
		for axis, key := range family {
			matches := l.withKey(key)
			if matches == nil {
				continue
			}
			column, err := l.only(setting, matches)
			if err != nil {
				return nil, err
			}
			// x and z are a plane too, but y alone, or the v of u, v, w, is no start.
			if axis == 0 || columns != nil {
				columns = append(columns, column)
			}
		}
		if len(columns) > len(best) {
			best = columns
		}
	}
	return best, nil
}

// placeholder matches the names that R, MATLAB, pandas and Excel give to unnamed columns.
var placeholder = regexp.MustCompile(`^(v|var|x|col|column)?\d+$`)

// unnamed returns the columns of a table whose names say nothing, less an index.
func (l *layout) unnamed() []int {
	columns := l.matching(func(column int) bool { return l.Names == nil || column > 0 || l.keys[0] != "" })
	stem := func(column int) string { return strings.TrimRight(l.key(column), "0123456789") }
	for _, column := range columns {
		if l.Names != nil && (!placeholder.MatchString(l.keys[column]) || stem(column) != stem(columns[0])) {
			return nil
		}
	}
	return columns
}

func (l *layout) findState(f problem.File) (err error) {
	if columns := l.unnamed(); columns != nil && f.Position == nil && f.Velocity == nil {
		if n := len(columns); n != 2 && n != 4 && n != 6 || l.Doubt != nil {
			return cmp.Or(l.Doubt, fmt.Errorf("has %d columns and no names for them; number them in initial.position and initial.velocity", n))
		}
		l.position, l.velocity, l.assumed = columns[:len(columns)/2], columns[len(columns)/2:], true
		return nil
	}
	find := func(setting string, wanted []problem.Column, families []axisNames) ([]int, error) {
		if wanted == nil {
			return l.usual(setting, families)
		}
		return l.resolveAll(setting, wanted)
	}
	if l.position, err = find("initial.position", f.Position, positionFamilies); err != nil {
		return err
	}
	if l.velocity, err = find("initial.velocity", f.Velocity, velocityFamilies); err != nil {
		return err
	}
	if f.Position != nil && f.Velocity == nil {
		l.followPositionAxes()
	}
	if l.position == nil && l.Names != nil {
		return fmt.Errorf("%s; say which are which in initial.position and initial.velocity", l.header())
	}
	if l.velocity != nil && len(l.velocity) != len(l.position) || l.position == nil {
		return fmt.Errorf("position (%s) and velocity (%s) differ in length; list them in initial.position and initial.velocity",
			l.labels(l.position), l.labels(l.velocity))
	}
	return checkColumns(l.position, l.velocity)
}

// followPositionAxes picks vx and vz to go with a chosen x and z.
func (l *layout) followPositionAxes() {
	var velocity []int
	for _, column := range l.position {
		axis := axisOf(l.key(column), positionFamilies[:1])
		at := slices.IndexFunc(l.velocity, func(v int) bool { return axisOf(l.key(v), velocityFamilies) == axis })
		if axis < 0 || at < 0 {
			return
		}
		velocity = append(velocity, l.velocity[at])
	}
	l.velocity = velocity
}

func checkColumns(position, velocity []int) error {
	if len(position) > 3 {
		return fmt.Errorf("initial.position has %d columns, and the limit is 3", len(position))
	}
	if all := slices.Sorted(slices.Values(slices.Concat(position, velocity))); len(slices.Compact(all)) < len(position)+len(velocity) {
		return errors.New("initial.position and initial.velocity use a column twice")
	}
	return nil
}
