package initial

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/table"
)

// valueRange is what a column has held.
type valueRange struct {
	low, high           float64
	numbers             int
	firstText, lastText string
}

func (v *valueRange) add(x float64, cell string) {
	if math.IsNaN(x) {
		if v.lastText = cell; v.firstText == "" {
			v.firstText = cell
		}
		return
	}
	if v.numbers++; v.numbers == 1 {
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
		return invalid.Quote(v.firstText)
	}
	return formatValue(v.low)
}

func (v valueRange) String() string {
	if v.numbers == 0 {
		return "from " + v.example() + " to " + invalid.Quote(v.lastText)
	}
	return "from " + v.example() + " to " + formatValue(v.high)
}

// condition is one entry of initial.where.
type condition struct {
	column int
	text   string
	number float64 // NaN if text is no number

	matched bool
	seen    valueRange
	nearest float64
}

// sameInstant allows for the last digits of a time that was summed up, as 0.1 + 0.2.
func sameInstant(a, b float64) bool { return math.Abs(a-b) <= min(1e-6, 1e-11*math.Abs(b)) }

func (c *condition) matches(r *rowReader) (bool, error) {
	cell := r.Cells[c.column]
	x, err := r.numberOrText(c.column)
	if err != nil {
		return false, err
	}
	// A row without an instant may belong to the one that is asked for.
	if c.column == r.time && math.IsNaN(x) && !math.IsNaN(c.number) {
		if !table.IsMissing(cell) {
			return false, fmt.Errorf("%s: %s %w", r.Place(c.column), invalid.Quote(cell), table.ErrNotANumber)
		}
		r.noteMissing(func() string { return r.Place(c.column) })
	}
	if c.seen.numbers == 0 || math.Abs(x-c.number) < math.Abs(c.nearest-c.number) {
		c.nearest = x
	}
	c.seen.add(x, cell)
	matches := sameInstant(x, c.number) || strings.EqualFold(cell, c.text)
	c.matched = c.matched || matches
	return matches, nil
}
