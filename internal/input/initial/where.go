package initial

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/dates"
	"github.com/drover-hpc/drover/internal/format/table"
)

// valueRange is what a column has held.
type valueRange struct {
	low, high           float64
	numbers             int
	firstText, lastText string
}

func (v *valueRange) add(x float64, cell string) {
	if math.IsNaN(x) {
		v.lastText = cell
		if v.firstText == "" {
			v.firstText = cell
		}
		return
	}
	v.numbers++
	if v.numbers == 1 {
		v.low, v.high = x, x
	}
	v.low, v.high = min(v.low, x), max(v.high, x)
}

func formatValue(x float64) string {
	if math.Abs(x) < 1e15 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return fmt.Sprint(x)
}

func (v valueRange) example() string {
	if v.numbers == 0 {
		return usererr.Quote(v.firstText)
	}
	return formatValue(v.low)
}

func (v valueRange) String() string {
	if v.numbers == 0 {
		return "from " + v.example() + " to " + usererr.Quote(v.lastText)
	}
	return "from " + v.example() + " to " + formatValue(v.high)
}

// condition is one entry of initial.where.
type condition struct {
	column int
	text   string
	number float64 // NaN if text is no number; 0 for a date, from which others count in seconds
	isDate bool
	date   dates.Instant
	value  float64 // of the row in hand

	matched bool
	seen    valueRange
	nearest float64
}

func newCondition(column int, text string, dates *dates.Parser, isInstant bool) condition {
	c := condition{column: column, text: text, number: math.NaN()}
	if x, err := strconv.ParseFloat(text, 64); err == nil && !math.IsInf(x, 0) {
		c.number = x
	} else if isInstant {
		c.date, c.isDate = dates.Parse(text)
		if c.isDate {
			c.number = 0
		}
	}
	return c
}

// sameInstant allows for the last digits of a time that was summed up, as 0.1 + 0.2.
func sameInstant(a, b float64) bool { return math.Abs(a-b) <= min(1e-6, 1e-11*math.Abs(b)) }

// isMetBy takes a cell with its number, or NaN.
func (c *condition) isMetBy(cell string, x float64) bool {
	return sameInstant(x, c.number) || strings.EqualFold(cell, c.text)
}

func (c *condition) matches(r *rowReader) (bool, error) {
	cell := r.Cells[c.column]
	x, err := r.numberOrText(c.column)
	if err != nil {
		return false, err
	}
	shown := x
	if c.isDate {
		x, shown = math.NaN(), math.NaN()
		if date, ok := r.dates.Parse(cell); ok {
			c.date = c.date.InZoneOf(date)
			x = date.Since(c.date)
		}
	}
	c.value = x
	// A row without an instant may belong to the one that is asked for.
	if c.column == r.time && math.IsNaN(x) && !math.IsNaN(c.number) && (!c.isDate || r.velocity == nil) {
		if c.isDate && !table.IsMissing(cell) {
			return false, fmt.Errorf("%s: %s is no date or time", r.Place(c.column), usererr.Quote(cell))
		} else if _, isTime := r.dates.Parse(cell); isTime {
			return false, fmt.Errorf("%s: %s is a date or time, but initial.where has the number %s; give it in that form, in quotes", r.Place(c.column), usererr.Quote(cell), c.text)
		} else if !table.IsMissing(cell) {
			return false, fmt.Errorf("%s: %s %w", r.Place(c.column), usererr.Quote(cell), table.ErrNotANumber)
		}
		r.noteMissing(func() string { return r.Place(c.column) })
	}
	if c.seen.numbers == 0 || math.Abs(x-c.number) < math.Abs(c.nearest-c.number) {
		c.nearest = x
	}
	c.seen.add(shown, cell)
	matches := c.isMetBy(cell, x)
	c.matched = c.matched || matches
	return matches, nil
}
