package initial

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/dates"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/internal/format/workbook"
	"github.com/drover-hpc/drover/problem"
)

// tableBytes is a table's bytes, which are read again only to settle a guess, or to say what is wrong.
type tableBytes interface {
	io.Reader
	io.ReaderAt
}

func readWorkbook(file io.ReaderAt, size int64, f source) (*measured, error) {
	content, sheet, err := workbook.Text(file, size, f.Sheet.Name, f.Sheet.Number)
	if err != nil {
		return nil, err
	}
	f.Delimiter, f.Encoding = "\t", ""
	m, err := readSheet(bytes.NewReader(content), sheet, f)
	if err != nil {
		return nil, fmt.Errorf("sheet %s: %w", usererr.Quote(sheet), err)
	}
	if _, header, isTable := strings.Cut(m.notes[0], ", "); isTable {
		m.notes[0] = "sheet " + usererr.Quote(sheet) + ", " + header
	}
	return m, nil
}

func readTable(r tableBytes, f source) (*measured, error) { return readSheet(r, "", f) }

// readSheet reads a table, which may be the text of a workbook's sheet.
func readSheet(r tableBytes, sheet string, f source) (*measured, error) {
	next := io.Reader(r) // which may be a pipe, and so is the first
	open := func() io.Reader {
		opened := next
		next = io.NewSectionReader(r, 0, math.MaxInt64)
		return opened
	}
	m, err := readText(open, f)
	if err != nil {
		options := tableOptions(f)
		options.Sheet = sheet
		if errors.Is(err, table.ErrFewNumbers) && hasLoneNumbers(open(), options) {
			err = orFirstOrder(err)
		}
		err = table.Diagnose(err, open, options)
	}
	return m, err
}

func hasLoneNumbers(r io.Reader, options table.Options) bool {
	options.LoneNumbers = true
	_, err := table.Open(r, options)
	return err == nil
}

// guesses are what only a reading of the whole file can show to be wrong.
type guesses struct {
	id        int  // among the candidates
	daysLater int  // than the first row, for a time of day
	ownDays   bool // each individual has one date, which is then no part of the clock
	momenta   bool // give the velocities, since nothing else does
}

// guessAgain is the error of a reading that other guesses may mend.
type guessAgain struct {
	error
	guesses
}

// readText reads a table, which open gives from its start.
func readText(open func() io.Reader, f source) (*measured, error) {
	var g guesses
	var first error
	for {
		m, err := readDated(open, f, g)
		again, goesOn := errors.AsType[guessAgain](err)
		switch {
		case goesOn && (again.id > g.id || again.ownDays != g.ownDays):
			first = cmp.Or(first, again.error)
		case err != nil && !goesOn:
			return nil, cmp.Or(first, err)
		case err == nil:
			return m, nil
		}
		g = again.guesses
	}
}

// readDated tries the month first too, if no date has shown the order.
func readDated(open func() io.Reader, f source, g guesses) (*measured, error) {
	parser := &dates.Parser{MonthFirst: f.Dates == "month-first"}
	m, err := readRows(open(), f, parser, g)
	if f.Dates != "" || parser.Confirmed || parser.Doubtful == "" && !parser.Contradicted {
		return m, err
	}
	other := &dates.Parser{MonthFirst: true}
	second, errSecond := readRows(open(), f, other, g)
	isSame := func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }
	if parser.Contradicted || other.Confirmed || err != nil && errSecond != nil || err == nil && errSecond == nil && slices.EqualFunc(m.states, second.states, isSame) {
		return second, errSecond
	}
	return nil, fmt.Errorf(`%s may have the day or the month first; set initial.dates to "day-first" or "month-first"`, usererr.Quote(parser.Doubtful))
}

func tableOptions(f source) table.Options {
	named := slices.Concat(f.Position, f.Velocity, []problem.Column{f.ID, f.Time})
	return table.Options{
		Delimiter: f.Delimiter, Decimal: f.Decimal, Encoding: f.Encoding, Header: f.Header, SkipRows: f.SkipRows, LoneNumbers: f.isFirstOrder,
		Snapshots: f.SkipRows == 0 && f.Header == "" && !slices.ContainsFunc(named, func(c problem.Column) bool { return c.Number > 0 }),
		IsXYZ:     strings.EqualFold(filepath.Ext(strings.TrimSuffix(f.Path, ".gz")), ".xyz"),
		Expected: func(name string) bool {
			return isUsual(name) || f.isFirstOrder && slices.Contains(opinionNames, table.Key(name)) ||
				slices.ContainsFunc(named, func(c problem.Column) bool { return c.Name != "" && table.Key(c.Name) == table.Key(name) })
		},
	}
}

func readRows(r io.Reader, f source, dates *dates.Parser, g guesses) (*measured, error) {
	options := tableOptions(f)
	options.Momenta = g.momenta
	t, err := table.Open(r, options)
	if err != nil {
		return nil, err
	}
	l, err := newLayout(t, f, g.id)
	if err != nil {
		return nil, err
	}
	reader := &rowReader{layout: l, measured: measured{Shape: f.shape(len(l.position))}, file: f, dates: dates, guesses: g}
	err = reader.read()
	switch {
	case errors.As(err, new(guessAgain)):
	case err != nil && t.HasMomenta && !g.momenta && !derives(f) && !f.isFirstOrder:
		g.momenta = true
		err = guessAgain{err, g}
	case err != nil && l.hasOtherIDs:
		g.id++
		err = guessAgain{err, g}
	case err == nil && l.hasOtherIDs && reader.linksNothing():
		g.id++
		err = guessAgain{nil, g}
	case err == nil && t.Format == table.LAMMPS && reader.ids != nil:
		reader.sortByID()
	}
	return &reader.measured, err
}

// linksNothing reports whether no id was at two instants, as none is in a column that numbers the rows.
func (m *measured) linksNothing() bool {
	return !slices.ContainsFunc(m.trails, func(t trail) bool { return t.sides[0].gap+t.sides[1].gap > 0 })
}

// sortByID undoes the order of a dump, which is that of its processors.
func (m *measured) sortByID() {
	order, numbers := make([]int, m.count()), make([]int, m.count())
	for i := range order {
		order[i] = i
		numbers[i], _ = strconv.Atoi(m.ids[i])
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(numbers[a], numbers[b]) })
	m.keepOnly(order)
}
