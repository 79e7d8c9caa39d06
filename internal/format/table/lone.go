package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
)

// This file has what differs where a row may have one number alone. Less then tells a row from a
// title, or a decimal comma from a delimiter.

// ErrFewNumbers reports a text without a row, where Options.LoneNumbers is not set.
var ErrFewNumbers = errors.New("holds no rows with two or more numbers")

// findLoneNumbers settles the delimiter anew, and how many numbers make a row.
func (t *Table) findLoneNumbers(content []string, options Options) {
	if options.Delimiter == "" && t.isOneColumn(content, options) {
		t.delimiter, t.fewest = '\t', 1
		return
	}
	delimiter := t.delimiter
	if options.Delimiter == "" {
		delimiter = findDelimiter(content, 1)
	}
	if 2*countRows(content, t.delimiter, 2) <= countRows(content, delimiter, 1) {
		t.delimiter, t.fewest = delimiter, 1
	}
}

func countRows(content []string, delimiter byte, fewest int) (rows int) {
	for _, text := range content {
		if cells, _ := split(nil, text, delimiter); countNumbers(cells) >= fewest {
			rows++
		}
	}
	return rows
}

// isOneColumn reports whether lines such as 1,5 are one number each. It doubts what nothing shows.
func (t *Table) isOneColumn(content []string, options Options) bool {
	first := slices.IndexFunc(content, isNumber)
	if first < 0 {
		return false
	}
	rows := slices.DeleteFunc(slices.Clone(content[first:]), IsMissing)
	hasComma := func(text string) bool { return strings.Contains(text, ",") }
	example := slices.IndexFunc(rows, hasComma)
	isOther := func(text string) bool { return !isNumber(text) && hasComma(text) }
	if example < 0 || slices.ContainsFunc(rows, isOther) || options.Decimal == "." {
		return false
	}
	header := ""
	if first > 0 {
		header = content[first-1]
	}
	switch {
	case options.Decimal == ",":
		return true
	case strings.ContainsAny(header, ",;\t"):
		return false
	case options.Expected(header):
		return true
	}
	isOne := header != "" || slices.ContainsFunc(rows, func(text string) bool { return !hasComma(text) })
	reading := "two numbers"
	if isOne {
		reading = "one number"
	}
	t.Warnings = append(t.Warnings, fmt.Sprintf(`a row such as %s is read as %s; set initial.decimal = "," for one, or initial.delimiter = "," for two`,
		usererr.Quote(rows[example]), reading))
	return isOne
}

// lacksItsNumber reports a row in which the one number is missing or damaged. Only a header tells those from a title.
func (t *Table) lacksItsNumber(cells []string, s shape, header candidate) bool {
	_, words := s.tally(cells)
	isRowLike := len(cells) >= s.width && (words == 0 || s.damagedNumber(cells) >= 0)
	return t.fewest == 1 && (s.saysMissing(cells) || header.fits && isRowLike)
}

// wordsOfHeader is how many names it takes over the numbers. pandas gives its index none.
func (t *Table) wordsOfHeader(names []string, s shape, options Options) int {
	if t.fewest == 1 || options.LoneNumbers && countTrue(s.numeric) == 2 && s.numeric[0] && len(names) > 0 && names[0] == "" {
		return 1
	}
	return 2
}

var fraction = regexp.MustCompile(`[.,．]\p{Nd}`)

// damagedNumber returns the column of numbers if its cell has something like a fraction, and else −1.
func (s shape) damagedNumber(cells []string) int {
	if at := slices.Index(s.numeric, true); at >= 0 && at < len(cells) && fraction.MatchString(cells[at]) {
		return at
	}
	return -1
}

// doubtHeader is for one above a lone column of numbers, where a word in their place looks like a name.
func (t *Table) doubtHeader(s shape, options Options) {
	if at := s.damagedNumber(t.Names); at >= 0 && options.Header == "" {
		t.Warnings = append(t.Warnings, fmt.Sprintf("line %d: %s is read as a name; mend it if it is a number, and else set initial.header = true", t.HeaderLine, t.Label(at)))
	}
	alike := 0
	for _, cells := range t.Above {
		if _, words := s.tally(cells); words > 0 && len(cells) >= s.width {
			alike++
		}
	}
	if alike > 1 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("%d lines have a word in the place of the number, and line %d is read as the header; "+
			"mend any that is a row, and start the others with # or pass them over with initial.skip_rows", alike, t.HeaderLine))
	}
}
