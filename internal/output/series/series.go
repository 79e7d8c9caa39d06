// Package series is a problem solved for several values of one key, which users
// call a sweep: the names of its runs, and its table.
package series

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/output/report"
	"github.com/drover-hpc/drover/internal/rundir"
)

const tableFile = "sweep.csv"

// Series is a key and its values.
type Series struct {
	Key    string
	Values []string
}

// Parse reads table.key=A,B,C, splitting at commas outside brackets and quotes.
func Parse(text string) (s Series, err error) {
	key, list, found := strings.Cut(text, "=")
	depth, quoted, start := 0, false, 0
	for i, r := range list + "," {
		switch {
		case r == '"':
			quoted = !quoted
		case quoted:
		case r == '[' || r == '{' || r == '(':
			depth++
		case r == ']' || r == '}' || r == ')':
			depth--
		case r == ',' && depth == 0:
			s.Values, start = append(s.Values, strings.TrimSpace(list[start:i])), i+1
		}
	}
	if !found || start <= len(list) || slices.Contains(s.Values, "") {
		return s, errors.New("expected table.key=A,B,C, with no value empty and every bracket closed")
	}
	s.Key = strings.TrimSpace(key)
	return s, nil
}

var unsafeInDirectory = regexp.MustCompile(`[^\pL\pN.=+-]+`)

// Names returns a directory name for each value, no two alike.
func (s Series) Names() (names []string) {
	for _, value := range s.Values {
		runes := []rune(unsafeInDirectory.ReplaceAllString(value, "_"))
		name := unsafeInDirectory.ReplaceAllString(s.Key, "_") + "=" + string(runes[max(0, len(runes)-50):])
		if slices.Contains(names, name) {
			name += fmt.Sprintf("#%d", len(names)+1)
		}
		names = append(names, name)
	}
	return names
}

// Table compares the runs for the eye, header first.
func (s Series) Table(runs []*report.Run) [][]string {
	rows := report.Comparison(runs, false)
	for i, value := range append([]string{s.Key}, s.Values...) {
		rows[i][0] = value
	}
	return rows
}

// Write stores the comparison in the series' directory.
func (s Series) Write(d *disk.Disk, directory string, runs []*report.Run) error {
	rows := report.Comparison(runs, true)
	for i, value := range append([]string{s.Key}, s.Values...) {
		rows[i] = slices.Insert(rows[i], 0, value)
	}
	return rundir.WriteTable(d, filepath.Join(directory, tableFile), rows)
}

// Runs returns the run directories of a series' directory, or nil for any other.
func Runs(d *disk.Disk, directory string) (runs []string) {
	rows := readTable(d, directory)
	for _, row := range rows[min(1, len(rows)):] {
		if len(row) > 1 {
			runs = append(runs, filepath.Join(directory, filepath.Base(row[1])))
		}
	}
	return runs
}

// readTable returns no rows if there is none.
func readTable(d *disk.Disk, directory string) [][]string {
	text, _ := d.ReadFile(filepath.Join(directory, tableFile))
	rows, _ := csv.NewReader(bytes.NewReader(text)).ReadAll()
	return rows
}

var formulaKeys = []string{"model.weight", "model.potential", "model.force", "cost.running", "cost.final", "cost.spacing"}

// Label names the runs of a series of formulas by those, since a directory's name has lost their operators.
func (s Series) Label(runs []*report.Run) {
	if !slices.Contains(formulaKeys, s.Key) || len(runs) != len(s.Values) {
		return
	}
	var labels []string
	for i, value := range s.Values {
		label := s.Key + "=" + chart.Printable(value)
		if slices.Contains(labels, label) {
			label += fmt.Sprintf("#%d", i+1)
		}
		labels = append(labels, label)
		runs[i].Name = label
	}
}

// Stored returns the series of a directory. That of any other has no key.
func Stored(d *disk.Disk, directory string) (s Series) {
	rows := readTable(d, directory)
	if len(rows) == 0 {
		return s
	}
	s.Key = rows[0][0]
	for _, row := range rows[1:] {
		// WriteTable puts this mark before what a spreadsheet would calculate.
		s.Values = append(s.Values, strings.TrimPrefix(row[0], "'"))
	}
	return s
}
