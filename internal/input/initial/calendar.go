package initial

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/dates"
	"github.com/drover-hpc/drover/internal/format/table"
)

// This file joins a column of dates to the column of times of day beside it.

const secondsInDay = 86400

var (
	dateNames  = strings.Fields("date day utcdate dateutc gmtdate localdate")
	timeInDate = regexp.MustCompile(`[T ]\d{1,2}:\d\d.*$`)
)

type calendar struct {
	column     int
	cell, date string // the last that was not empty, and the date in it
	changes    int    // of that cell, the first row's too

	// If initial.where has a time of day alone, one day is tried. These count from that day:
	// the days with a row at that time, and in seconds the first and the last row.
	wanted *condition
	exact  map[int]bool
	span   valueRange
}

// findCalendar looks at the first row.
func (r *rowReader) findCalendar() *calendar {
	columns := r.matching(func(column int) bool { return slices.Contains(dateNames, r.key(column)) })
	if r.clock == absent || len(columns) != 1 {
		return nil
	}
	first, isTime := new(dates.Parser).Parse(r.Cells[r.clock])
	if !isTime || first.HasDate || !isDate(dateIn(r.Cells[columns[0]])) {
		return nil
	}
	if !r.guesses.ownDays {
		r.remarks = append(r.remarks, fmt.Sprintf("dates: those of column %s go with the times of column %s", r.Label(columns[0]), r.Label(r.clock)))
	}
	return &calendar{column: columns[0], exact: map[int]bool{}}
}

func isDate(text string) bool {
	for _, monthFirst := range []bool{false, true} {
		if a, ok := (&dates.Parser{MonthFirst: monthFirst}).Parse(text); ok && a.HasDate {
			return true
		}
	}
	return false
}

// dateIn returns the date in a cell, which may be 20220308, or a spreadsheet's count of days from 1954 to 2119.
func dateIn(cell string) string {
	if day, err := time.Parse("20060102", cell); err == nil {
		return day.Format(time.DateOnly)
	}
	if days, err := strconv.ParseFloat(cell, 64); err == nil && days >= 20000 && days <= 80000 {
		return time.Date(1899, 12, 30+int(days), 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
	}
	return timeInDate.ReplaceAllString(cell, "")
}

// join puts the date into the cell of the time. An empty one is that of the row before.
func (c *calendar) join(cells []string, clock int) {
	if cell := cells[c.column]; cell != c.cell && !table.IsMissing(cell) {
		c.cell, c.date = cell, dateIn(cell)
		c.changes++
	}
	// In a table that was unfolded, the individuals of a row share the cell.
	if !table.IsMissing(cells[clock]) && !strings.HasPrefix(cells[clock], c.date+" ") {
		cells[clock] = c.date + " " + cells[clock]
	}
}

// giveDay completes a condition on the time of day, with one on the date or else with the day nearest to the first row.
func (r *rowReader) giveDay() {
	on := func(column int) int {
		return slices.IndexFunc(r.conditions, func(c condition) bool { return c.column == column })
	}
	clock, date := on(r.clock), on(r.calendar.column)
	if clock < 0 || !r.conditions[clock].isDate || r.conditions[clock].date.HasDate {
		return
	}
	if date >= 0 && isDate(dateIn(r.conditions[date].text)) {
		text := dateIn(r.conditions[date].text) + " " + r.conditions[clock].text
		r.conditions[clock] = newCondition(r.clock, text, r.dates, true)
		// The neighbouring instants may be on another day.
		r.conditions = slices.Delete(r.conditions, date, date+1)
		return
	}
	r.calendar.join(r.Cells, r.clock)
	first, _ := r.dates.Parse(r.Cells[r.clock])
	c := &r.conditions[clock]
	c.date = c.date.DaysLater(int(math.Round(first.Since(c.date)/secondsInDay)) + r.guesses.daysLater)
	r.calendar.wanted = c
}

// see takes the seconds from the instant that is tried to a row.
func (c *calendar) see(seconds float64) {
	if c.wanted == nil || math.IsNaN(seconds) {
		return
	}
	c.span.add(seconds, "")
	if day := math.Round(seconds / secondsInDay); math.Abs(seconds-day*secondsInDay) < 1e-7 {
		c.exact[int(day)] = true
	}
}

// daysToGo is how much later the day is that was meant.
func (c *calendar) daysToGo(label string) (int, error) {
	if c == nil || c.wanted == nil {
		return 0, nil
	}
	days := slices.Sorted(maps.Keys(c.exact))
	for day := math.Ceil(c.span.low / secondsInDay); len(c.exact) == 0 && len(days) < 2 && day*secondsInDay <= c.span.high; day++ {
		days = append(days, int(day))
	}
	switch len(days) {
	case 0:
		return 0, nil
	case 1:
		return days[0], nil
	}
	first := c.wanted.date.DaysLater(days[0]).Date()
	second := c.wanted.date.DaysLater(days[1]).Date()
	return 0, fmt.Errorf("the time %s comes on %s and on %s; say which, as in initial.where = { %s = %s }",
		usererr.Quote(c.wanted.text), first, second, label, usererr.Quote(first+" "+c.wanted.text))
}

// ownDays is a column with one date for each individual, such as that of its trial.
type ownDays struct {
	column int
	byID   map[string]string
}

func (o *ownDays) check(cells []string, id int) error {
	date, isKnown := o.byID[cells[id]]
	if !isKnown {
		o.byID[strings.Clone(cells[id])] = strings.Clone(cells[o.column])
	} else if date != cells[o.column] {
		return fmt.Errorf("id %s has several dates", usererr.Quote(cells[id]))
	}
	return nil
}
