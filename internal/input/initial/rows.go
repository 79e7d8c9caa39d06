package initial

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/table"
	"github.com/drover-hpc/drover/problem"
)

// rowReader keeps the rows of a table that make up the flock.
type rowReader struct {
	*layout
	measured
	file       problem.File
	conditions []condition
	tracks     *tracks // only when velocities are derived
	lines      []int32 // of the rows kept, if they have ids

	// The first value of the instant column among the rows kept, and whether another followed.
	instant      string
	manyInstants bool
	instants     valueRange
	rows         int
}

func readTable(r io.Reader, f problem.File) (*measured, error) {
	named := slices.Concat(f.Position, f.Velocity, []problem.Column{f.ID, f.Time})
	t, err := table.Open(r, table.Options{
		Delimiter: f.Delimiter, Decimal: f.Decimal, Encoding: f.Encoding, Header: f.Header, SkipRows: f.SkipRows,
		Expected: func(name string) bool {
			return isUsual(name) || slices.ContainsFunc(named, func(c problem.Column) bool { return c.Name != "" && table.Key(c.Name) == table.Key(name) })
		},
	})
	if err != nil {
		return nil, err
	}
	l, err := newLayout(t, f)
	if err != nil {
		return nil, err
	}
	reader := &rowReader{layout: l, measured: measured{dim: len(l.position)}, file: f}
	return &reader.measured, reader.read()
}

func (r *rowReader) read() error {
	r.describe(&r.measured)
	for i, c := range r.file.Where {
		number, err := strconv.ParseFloat(c.Value, 64)
		if err != nil || math.IsInf(number, 0) {
			number = math.NaN()
		}
		r.conditions = append(r.conditions, condition{column: r.where[i], text: c.Value, number: number})
		if r.velocity == nil && r.where[i] == r.time && r.id != absent && !math.IsNaN(number) {
			r.tracks = &tracks{now: number}
		}
	}
	for {
		more, err := r.Next()
		if err != nil {
			return err
		}
		if !more {
			return r.conclude()
		}
		if err := r.row(); err != nil {
			return err
		}
	}
}

// numberOrText is a cell's value, or NaN if it is text.
func (r *rowReader) numberOrText(column int) (float64, error) {
	x, err := r.Number(column)
	if errors.Is(err, table.ErrNotANumber) {
		return math.NaN(), nil
	}
	return x, err
}

func (r *rowReader) row() error {
	r.rows++
	wanted, nearInstant := true, r.tracks != nil
	for i := range r.conditions {
		c := &r.conditions[i]
		matches, err := c.matches(r)
		if err != nil {
			return err
		}
		wanted = wanted && matches
		nearInstant = nearInstant && (matches || c.column == r.time)
	}
	if wanted {
		return r.keep()
	}
	if nearInstant {
		return r.tracks.offer(r)
	}
	return nil
}

func (r *rowReader) keep() error {
	if r.count() == maxRows {
		return fmt.Errorf("line %d: more than the limit of %d particles in a file", r.Line, maxRows)
	}
	if first := r.Cells[0]; isSummaryLabel(first) {
		return fmt.Errorf("line %d: %s looks like a summary, not a particle; remove the row or start it with #", r.Line, invalid.Quote(first))
	}
	if r.time != absent {
		if r.count() == 0 {
			r.instant = strings.Clone(r.Cells[r.time])
		}
		x, err := r.numberOrText(r.time)
		if err != nil {
			return err
		}
		r.instants.add(x, r.Cells[r.time])
		r.manyInstants = r.manyInstants || r.instants.low != r.instants.high || math.IsNaN(x) && r.Cells[r.time] != r.instant
	}
	for _, columns := range [][]int{r.position, r.velocity} {
		for _, column := range columns {
			x, err := r.Number(column)
			if err != nil {
				return err
			}
			if math.IsNaN(x) {
				r.noteMissing(func() string { return r.Place(column) })
			}
			r.states = append(r.states, x)
		}
	}
	if r.velocity == nil {
		r.states = append(r.states, make([]float64, r.dim)...)
	}
	if r.id != absent {
		r.ids, r.lines = append(r.ids, strings.Clone(r.Cells[r.id])), append(r.lines, int32(r.Line))
	}
	return nil
}

func isSummaryLabel(cell string) bool {
	if cell == "" || cell[0] < 'A' {
		return false
	}
	return slices.Contains([]string{"total", "totals", "sum", "mean", "average"}, strings.ToLower(strings.TrimSuffix(cell, ":")))
}

// conclude refuses what is not one flock at one instant.
func (r *rowReader) conclude() error {
	if r.rows == 0 {
		return errors.New("has a header and no rows")
	}
	if r.count() == 0 {
		return r.nothingMatched()
	}
	first, second := r.repeatedID()
	oneInstant := slices.Contains(r.where, r.time) || !r.manyInstants
	switch {
	case !oneInstant && (r.id == absent || second > 0):
		cause := "no column of ids shows that its rows are different particles"
		if second > 0 {
			cause = fmt.Sprintf("id %s is on lines %d and %d", invalid.Quote(r.ids[first]), r.lines[first], r.lines[second])
		}
		return fmt.Errorf(`holds many instants: column %s runs %v, and %s; pick one with initial.where = { %s = %s }, or set initial.time = "none"`,
			r.Label(r.time), r.instants, cause, r.Label(r.time), r.instants.example())
	case second > 0:
		return fmt.Errorf(`line %d: id %s is on line %d too; pick one row for each with initial.where, or set initial.id to the right column or "none"`,
			r.lines[second], invalid.Quote(r.ids[first]), r.lines[first])
	case !oneInstant:
		r.warnings = append(r.warnings, fmt.Sprintf("column %s runs %v, but no id repeats: read as one flock", r.Label(r.time), r.instants))
	}
	r.notes = append(r.notes, fmt.Sprintf("rows: kept %d of %d", r.count(), r.rows))
	if r.velocity != nil {
		return nil
	}
	if r.tracks == nil {
		return fmt.Errorf("has positions (%s) but no velocities; list them in initial.velocity, "+
			"or have them derived from neighbouring frames by initial.id, initial.where and initial.frame_rate", r.labels(r.position))
	}
	return r.tracks.derive(r)
}

// repeatedID returns two rows with one id, or zeros.
func (r *rowReader) repeatedID() (first, second int) {
	// Ids that ascend, as most do, are distinct without a table of them.
	ascending := true
	for i := 1; i < len(r.ids) && ascending; i++ {
		a, b := r.ids[i-1], r.ids[i]
		ascending = len(a) < len(b) || len(a) == len(b) && a < b
	}
	if ascending {
		return 0, 0
	}
	seen := map[string]int{}
	for i, id := range r.ids {
		if earlier, found := seen[id]; found {
			return earlier, i
		}
		seen[id] = i
	}
	return 0, 0
}

func (r *rowReader) nothingMatched() error {
	for _, c := range r.conditions {
		if c.matched {
			continue
		}
		err := fmt.Errorf("initial.where: no row has %s = %s; that column runs %v", r.Label(c.column), c.text, c.seen)
		if c.seen.numbers > 0 && !math.IsNaN(c.number) {
			err = fmt.Errorf("%w, and the nearest is %s", err, formatValue(c.nearest))
		}
		return err
	}
	return errors.New("initial.where: no row meets all the conditions at once")
}
