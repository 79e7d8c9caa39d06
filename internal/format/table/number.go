package table

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
)

// IsMissing reports whether a cell says that it has no finite value.
func IsMissing(cell string) bool {
	if len(cell) > len("-infinity") {
		return false
	}
	switch strings.ToLower(strings.TrimLeft(cell, "+-")) {
	case "", "nan", "na", "n/a", "<na>", "null", "none", "inf", "infinity", ".", "?":
		return true
	}
	return cell[0] == '#' && spreadsheetError.MatchString(cell)
}

var (
	respell   = strings.NewReplacer("−", "-", "–", "-", "d", "e", "D", "e", "\u00a0", "'", "\u202f", "'", "’", "'", " ", "'")
	grouped   = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(?:'\d{3})+(?:[.,]\d*)?$`)
	thousands = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)
)

// ErrNotANumber reports a cell that holds text.
var ErrNotANumber = errors.New("is not a number")

// parse reads a number. Given no decimal mark it takes the cell's last point or
// comma for one. It returns the mark that the cell used, or 0.
func parse(cell string, decimal byte) (x float64, mark byte, err error) {
	plain := true
	for i := range len(cell) {
		switch c := cell[i]; {
		case c == '.' || c == ',':
			plain = plain && mark == 0
			mark = c
		case c >= '0' && c <= '9', c == '-', c == '+', c == 'e', c == 'E':
		case c == 'd', c == 'D', c == '\'', c == ' ', c >= 0x80:
			plain = false
		default:
			return 0, 0, ErrNotANumber
		}
	}
	if !plain || decimal != 0 && mark != 0 && mark != decimal {
		if decimal == 0 {
			decimal = mark
		}
		cell, mark = ungroup(cell, decimal), decimal
		if cell == "" {
			return 0, 0, ErrNotANumber
		}
	}
	if mark == ',' {
		cell = strings.Replace(cell, ",", ".", 1)
	}
	x, err = strconv.ParseFloat(cell, 64)
	if err != nil {
		return 0, 0, ErrNotANumber
	}
	return x, mark, nil
}

// ungroup removes thousands separators, or returns "" if they are out of place.
func ungroup(cell string, decimal byte) string {
	separator := ","
	if decimal == ',' {
		separator = "."
	}
	cell = strings.ReplaceAll(respell.Replace(cell), separator, "'")
	if strings.Contains(cell, "'") && !grouped.MatchString(cell) {
		return ""
	}
	return strings.ReplaceAll(cell, "'", "")
}

func isNumber(cell string) bool {
	_, _, err := parse(cell, 0)
	return err == nil
}

// sighting is a cell that showed something about the file's decimal mark.
type sighting struct {
	line int
	cell string
}

// marks watches that a file keeps to one decimal mark.
type marks struct {
	given        byte
	point, comma sighting
	commaIsSure  bool // some comma cannot be a thousands separator
}

// Number reads a cell of the current row. A missing value is NaN.
func (t *Table) Number(column int) (float64, error) {
	cell, m := t.Cells[column], &t.marks
	x, mark, err := parse(cell, m.given)
	if err != nil {
		if IsMissing(cell) {
			return math.NaN(), nil
		}
		return 0, fmt.Errorf("%s: %s %w%s", t.Place(column), usererr.Quote(cell), err, t.hint())
	}
	switch {
	case m.given != 0:
		return x, nil
	case mark == '.' && m.point.line == 0:
		m.point = sighting{t.Line, cell}
	case mark == ',' && !m.commaIsSure:
		m.commaIsSure = !thousands.MatchString(cell)
		if m.comma.line == 0 {
			m.comma = sighting{t.Line, cell}
		}
	}
	if m.point.line > 0 && m.comma.line > 0 {
		return 0, fmt.Errorf(`line %d has %s with a point, and line %d has %s with a comma; set initial.decimal to "." or ","`,
			m.point.line, usererr.Quote(m.point.cell), m.comma.line, usererr.Quote(m.comma.cell))
	}
	return x, nil
}

// verdict is the error, once all is read, if the commas could all mean thousands.
func (m *marks) verdict() error {
	if m.comma.line > 0 && !m.commaIsSure {
		return fmt.Errorf(`line %d: the comma in %s may mark decimals or thousands; set initial.decimal to "," or "."`,
			m.comma.line, usererr.Quote(m.comma.cell))
	}
	return nil
}
