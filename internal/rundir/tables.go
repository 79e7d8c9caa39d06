package rundir

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/input/control"
)

// Iteration is a row of history.csv.
type Iteration struct {
	Iteration  int     `json:"iteration"`
	Sweeps     int     `json:"sweeps"`
	Cost       float64 `json:"cost"`
	Residual   float64 `json:"residual"`
	Length     float64 `json:"step"`
	BudgetUsed float64 `json:"budget_used"`
	Seconds    float64 `json:"seconds"`
}

var historyColumns = []string{"iteration", "sweeps", "cost", "residual", "step", "budget_used", "seconds"}

// ReadHistory reads history.csv.
func ReadHistory(d *disk.Disk, path string) (history []Iteration, err error) {
	c, err := ReadNumbers(d, path, historyColumns...)
	for i, iteration := range c["iteration"] {
		history = append(history, Iteration{int(iteration), int(c["sweeps"][i]), c["cost"][i], c["residual"][i], c["step"][i], c["budget_used"][i], c["seconds"][i]})
	}
	return history, err
}

// WriteHistory writes history.csv.
func WriteHistory(w io.Writer, history []Iteration) error {
	return WriteNumbers(w, historyColumns, len(history), func(i int) []float64 {
		h := history[i]
		return []float64{float64(h.Iteration), float64(h.Sweeps), h.Cost, h.Residual, h.Length, h.BudgetUsed, h.Seconds}
	})
}

// FormatNumber writes x so that it reads back exactly, and a count as a whole number.
func FormatNumber(x float64) string {
	if x == math.Trunc(x) && math.Abs(x) < 1e15 {
		return strconv.FormatInt(int64(x), 10)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// WriteNumbers writes a CSV table of numbers.
func WriteNumbers(w io.Writer, names []string, rows int, row func(i int) []float64) error {
	records := [][]string{names}
	for i := range rows {
		var record []string
		for _, x := range row(i) {
			record = append(record, FormatNumber(x))
		}
		records = append(records, record)
	}
	return csv.NewWriter(w).WriteAll(records)
}

// WriteTable replaces a CSV table whose cells may be users' text.
func WriteTable(d *disk.Disk, path string, rows [][]string) error {
	var text bytes.Buffer
	out := csv.NewWriter(&text)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = control.AsText(cell)
		}
		_ = out.Write(cells) // a buffer takes everything
	}
	out.Flush()
	return d.WriteFile(path, text.Bytes())
}

// table is the cells of a file that WriteNumbers wrote.
type table struct {
	path  string
	names []string
	rows  [][]string
}

func readTable(d *disk.Disk, path string) (table, error) {
	file, err := d.Open(path)
	if err != nil {
		return table{}, usererr.Input(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return table{}, usererr.Input(fmt.Errorf("%s: %w", path, err))
	}
	if len(records) == 0 {
		return table{}, nil
	}
	return table{path, records[0], records[1:]}, nil
}

func (t table) numbers(column int) (values []float64, err error) {
	for i, row := range t.rows {
		x, err := strconv.ParseFloat(row[column], 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return nil, usererr.Input(fmt.Errorf("%s: line %d: %s is not a number", t.path, i+2, usererr.Quote(row[column])))
		}
		values = append(values, x)
	}
	return values, nil
}

// ReadNumbers returns the columns of a table that WriteNumbers wrote, by their names. One without rows has none.
func ReadNumbers(d *disk.Disk, path string, required ...string) (map[string][]float64, error) {
	t, err := readTable(d, path)
	if err != nil {
		return nil, err
	}
	columns := map[string][]float64{}
	for column, name := range t.names {
		values, err := t.numbers(column)
		if err != nil {
			return nil, err
		}
		if values != nil {
			columns[name] = values
		}
	}
	for _, name := range required {
		if columns[name] == nil {
			return nil, usererr.Input(fmt.Errorf("%s: has no values in a column %q", path, name))
		}
	}
	return columns, nil
}
