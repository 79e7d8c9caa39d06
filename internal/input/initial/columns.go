package initial

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/problem"
)

const absent = -1

// layout says which columns of a table hold what.
type layout struct {
	*table.Table
	keys               []string
	position, velocity []int // the last is nil if it is not read
	mustDerive         bool  // velocities are needed, and the table has none
	id, time           int   // the last is what picks an instant
	clock              int   // and this says when that is
	twins              []twin
	wide               string // describes a table that was unfolded
	// mayBeWide says that x1, x2 could be two individuals, and not two axes.
	mayBeWide, inDegrees bool
	where                []int    // a column for each condition
	species              []int    // and for each of the species'
	assumed              bool     // no names: the columns are taken in order
	hasOtherIDs          bool     // the column of ids is a guess, and not the last
	others               []int    // the columns of the parts that were not chosen
	remarks, doubts      []string // for the notes and the warnings
}

func newLayout(t *table.Table, f source, idGuess int) (*layout, error) {
	l := &layout{Table: t}
	l.setKeys()
	if f.Position == nil {
		l.spreadNames()
	}
	if err := l.unfold(f); err != nil {
		return nil, err
	}
	if err := l.findSpecies(f); err != nil {
		return nil, err
	}
	find := l.findState
	if f.isFirstOrder {
		find = l.findPosition
	}
	if err := find(f); err != nil {
		return nil, err
	}
	l.mustDerive = l.velocity == nil && !f.isFirstOrder
	if err := l.findDegrees(f.Coordinates); err != nil {
		return nil, err
	}
	for _, condition := range f.Where {
		at, err := l.resolve("initial.where", columnOf(condition))
		if err != nil {
			return nil, err
		}
		l.where = append(l.where, at)
	}
	var err error
	l.id, err = l.optional("initial.id", f.ID, idNames)
	if err != nil {
		return nil, err
	}
	l.time, err = l.optional("initial.time", f.Time, slices.Concat(frameNames, timeNames))
	if err != nil {
		return nil, err
	}
	l.guessID(f, idGuess)
	l.fallBackOnSpecies(f)
	// The instant is whichever column the user picked it by.
	isNamed := f.Time != problem.Column{}
	l.clock = l.time
	if f.Time.Name != "none" && !slices.Contains(l.where, l.time) {
		for _, column := range l.where {
			if key := l.key(column); l.time == absent || slices.Contains(frameNames, key) || slices.Contains(timeNames, key) || isNamed && key == "" {
				l.time = column
			}
		}
	}
	if !isNamed || f.isFirstOrder {
		l.clock = l.time
	}
	// Frames without a rate can go by the times beside them.
	if !isNamed && l.mustDerive && f.FrameRate == 0 && f.TimeUnit != "frames" && l.time != absent && slices.Contains(frameNames, l.key(l.time)) {
		if times := l.matching(func(column int) bool { return slices.Contains(timeNames, l.key(column)) }); len(times) == 1 {
			l.clock = times[0]
		}
	}
	return l, nil
}

func columnOf(c problem.Condition) problem.Column {
	if number, err := strconv.Atoi(c.Column); err == nil && number > 0 {
		return problem.Column{Number: number}
	}
	return problem.Column{Name: c.Column}
}

func (l *layout) setKeys() {
	l.keys = nil
	for _, name := range l.Names {
		l.keys = append(l.keys, table.Key(name))
	}
	for _, column := range l.others {
		l.keys[column] = ""
	}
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

// twin is two columns that could both be meant, which is no matter while they are equal.
type twin struct {
	setting string
	columns [2]int
}

func (l *layout) first(setting string, columns []int) int {
	for _, other := range columns[1:] {
		l.twins = append(l.twins, twin{setting, [2]int{columns[0], other}})
	}
	return columns[0]
}

func (l *layout) checkTwins() error {
	for _, t := range l.twins {
		if l.Cells[t.columns[0]] != l.Cells[t.columns[1]] {
			return fmt.Errorf("line %d: columns %d and %d (%s) could both be %s, and differ on line %d; give its number there",
				l.HeaderLine, t.columns[0]+1, t.columns[1]+1, l.labels(t.columns[:]), t.setting, l.Line)
		}
	}
	return nil
}

func (l *layout) resolve(setting string, c problem.Column) (int, error) {
	switch {
	case c.Number > l.Width:
		return 0, fmt.Errorf("%s asks for column %d, but the table has %d", setting, c.Number, l.Width)
	case c.Number > 0:
		return c.Number - 1, nil
	case l.Names == nil:
		return 0, errors.Join(fmt.Errorf("%s asks for %s, but no header was found; give column numbers", setting, usererr.Quote(c.Name)), l.Doubt)
	}
	columns := l.matching(func(column int) bool { return l.Names[column] == c.Name })
	if columns == nil {
		columns = l.withKey(table.Key(c.Name))
	}
	if columns == nil {
		return 0, fmt.Errorf("%s asks for %s, but %s", setting, usererr.Quote(c.Name), l.header())
	}
	return l.first(setting, columns), nil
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
		if columns := slices.DeleteFunc(l.withKey(key), l.holdsSpecies); len(columns) > 0 {
			return l.first(setting, columns), nil
		}
	}
	return absent, nil
}

// usual returns the columns of the family of names that the header has most of.
func (l *layout) usual(setting string, families []axisNames) (best []int) {
	for _, family := range families {
		var columns []int
		for axis, key := range family {
			matches := l.withKey(key)
			if matches == nil {
				continue
			}
			column := l.first(setting, matches)
			// x and z are a plane too, but y alone, or the v of u, v, w, is no start.
			if axis == 0 || columns != nil {
				columns = append(columns, column)
			}
		}
		if len(columns) > len(best) {
			best = columns
		}
	}
	return best
}

// placeholder matches the names that R, MATLAB, pandas and Excel give to unnamed columns.
var placeholder = regexp.MustCompile(`^(v|var|x|col|column)?\d+$`)

// unnamed returns the columns of a table whose names say nothing, less an index and those of the species.
func (l *layout) unnamed() []int {
	columns := l.matching(func(column int) bool { return l.Names == nil || column > 0 || l.keys[0] != "" })
	columns = slices.DeleteFunc(columns, l.holdsSpecies)
	stem := func(column int) string { return strings.TrimRight(l.key(column), "0123456789") }
	for _, column := range columns {
		if l.Names != nil && (!placeholder.MatchString(l.keys[column]) || stem(column) != stem(columns[0])) {
			return nil
		}
	}
	return columns
}

func (l *layout) findState(f source) (err error) {
	if columns := l.unnamed(); columns != nil && f.Position == nil && f.Velocity == nil {
		shape, isState := state.OfWidth(len(columns))
		if !isState || l.Doubt != nil {
			err := fmt.Errorf("has %d columns and no names for them; number them in initial.position and initial.velocity", len(columns))
			return cmp.Or(l.Doubt, orFirstOrderWith(len(columns), err))
		}
		l.position, l.velocity = columns[:shape.Dim], columns[shape.Dim:]
		l.assumed = true
		return nil
	}
	if err := l.findNamedPosition(f); err != nil {
		return err
	}
	if !derives(f) {
		l.velocity, err = l.find("initial.velocity", f.Velocity, velocityFamilies)
		if err != nil {
			return err
		}
	}
	// Beside two axes, one v is a speed.
	if f.Velocity == nil && len(l.velocity) == 1 && slices.Contains(speedNames, l.key(l.velocity[0])) && max(len(l.position), len(l.usual("initial.position", positionFamilies[:1]))) > 1 {
		l.velocity = nil
	}
	if f.Position != nil && f.Velocity == nil {
		l.followPositionAxes()
	}
	if l.position == nil && l.velocity == nil && l.findOpinions(nil, f) != nil {
		return orFirstOrder(l.noPosition(f))
	}
	if l.position == nil {
		return l.noPosition(f)
	}
	if l.velocity != nil && len(l.velocity) != len(l.position) {
		return fmt.Errorf("position (%s) and velocity (%s) differ in length; list them in initial.position and initial.velocity",
			l.labels(l.position), l.labels(l.velocity))
	}
	return f.checkColumns(l.position, l.velocity)
}

// find returns the columns that the user wants, or else the usual ones.
func (l *layout) find(setting string, wanted []problem.Column, families []axisNames) ([]int, error) {
	if wanted == nil {
		return l.usual(setting, families), nil
	}
	return l.resolveAll(setting, wanted)
}

func (l *layout) findNamedPosition(f source) (err error) {
	l.position, err = l.find("initial.position", f.Position, positionFamilies)
	if degrees := l.usual("initial.position", degreeFamilies); l.position == nil && len(degrees) == 2 {
		l.position = degrees
	}
	return err
}

func (l *layout) noPosition(f source) error {
	if l.Names == nil {
		return errors.New("has no header; number the columns in initial.position")
	}
	return fmt.Errorf("%s; say which are which in %s", l.header(), f.columnKeys())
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

var speedNames = []string{"v", "vel", "velocity"}

// derives reports whether the user wants any columns of velocity ignored.
func derives(f source) bool { return len(f.Velocity) == 1 && f.Velocity[0].Name == "derive" }

func (f source) checkColumns(position, velocity []int) error {
	if len(position) > 3 {
		return fmt.Errorf("initial.position has %d columns, and the limit is 3", len(position))
	}
	all := slices.Sorted(slices.Values(slices.Concat(position, velocity)))
	switch {
	case len(slices.Compact(all)) == len(position)+len(velocity):
		return nil
	case f.isFirstOrder:
		return errors.New("initial.position uses a column twice")
	}
	return errors.New("initial.position and initial.velocity use a column twice")
}
