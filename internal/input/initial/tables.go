package initial

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/input/instant"
	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/table"
	"github.com/drover-hpc/drover/internal/input/workbook"
	"github.com/drover-hpc/drover/problem"
)

// text is a table's bytes, which are read a second time only to settle the order of its dates.
type text interface {
	io.Reader
	io.ReaderAt
}

func readWorkbook(file io.ReaderAt, size int64, f problem.File) (*measured, error) {
	content, sheet, err := workbook.Text(file, size, f.Sheet.Name, f.Sheet.Number)
	if err != nil {
		return nil, err
	}
	f.Delimiter, f.Encoding = "\t", ""
	m, err := readTable(bytes.NewReader(content), f)
	if err != nil {
		return nil, fmt.Errorf("sheet %s: %w", invalid.Quote(sheet), err)
	}
	m.notes[0] = strings.Replace(m.notes[0], "a table with tabs between cells", "sheet "+invalid.Quote(sheet), 1)
	return m, nil
}

func readTable(r text, f problem.File) (*measured, error) {
	dates := &instant.Parser{MonthFirst: f.Dates == "month-first"}
	m, err := readRows(r, f, dates)
	if f.Dates != "" || dates.Confirmed || dates.Doubtful == "" && !dates.Contradicted {
		return m, err
	}
	other := &instant.Parser{MonthFirst: true}
	second, errSecond := readRows(io.NewSectionReader(r, 0, math.MaxInt64), f, other)
	isSame := func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }
	if dates.Contradicted || other.Confirmed || err != nil && errSecond != nil || err == nil && errSecond == nil && slices.EqualFunc(m.states, second.states, isSame) {
		return second, errSecond
	}
	return nil, fmt.Errorf(`%s may have the day or the month first; set initial.dates to "day-first" or "month-first"`, invalid.Quote(dates.Doubtful))
}

func readRows(r io.Reader, f problem.File, dates *instant.Parser) (*measured, error) {
	named := slices.Concat(f.Position, f.Velocity, []problem.Column{f.ID, f.Time})
	t, err := table.Open(r, table.Options{
		Delimiter: f.Delimiter, Decimal: f.Decimal, Encoding: f.Encoding, Header: f.Header, SkipRows: f.SkipRows,
		Snapshots: f.SkipRows == 0 && f.Header == "" && !slices.ContainsFunc(named, func(c problem.Column) bool { return c.Number > 0 }),
		IsXYZ:     strings.EqualFold(filepath.Ext(strings.TrimSuffix(f.Path, ".gz")), ".xyz"),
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
	reader := &rowReader{layout: l, measured: measured{dim: len(l.position)}, file: f, dates: dates}
	if err = reader.read(); err == nil && t.Format == table.LAMMPS && reader.ids != nil {
		reader.sortByID()
	}
	return &reader.measured, err
}

// sortByID undoes the order of a dump, which is that of its processors.
func (m *measured) sortByID() {
	order, numbers := make([]int, m.count()), make([]int, m.count())
	for i := range order {
		order[i] = i
		numbers[i], _ = strconv.Atoi(m.ids[i])
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(numbers[a], numbers[b]) })
	states, ids := make([]float64, 0, len(m.states)), make([]string, 0, len(order))
	for _, i := range order {
		states, ids = append(states, m.state(i)...), append(ids, m.ids[i])
	}
	m.states, m.ids = states, ids
}
