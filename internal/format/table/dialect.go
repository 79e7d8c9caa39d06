package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// How much is read to find the dialect.
const (
	sampleRows  = 300
	sampleBytes = 16 << 20
)

func (t *Table) sniff(options Options) error {
	if err := t.sample(&options); err != nil {
		return err
	}
	if options.Snapshots {
		if found, err := t.openSnapshots(options); found {
			return err
		}
	}
	var content []string
	for _, l := range t.pending {
		if !isEmpty(l.text) && !isComment(l.text) {
			content = append(content, l.text)
		}
	}
	if len(content) == 0 {
		return errors.New("holds no rows")
	}
	t.delimiter = findDelimiter(content, t.fewest)
	if options.Delimiter != "" {
		t.delimiter = options.Delimiter[0]
	}
	if options.LoneNumbers {
		t.findLoneNumbers(content, options)
	}
	shape := shapeOf(content, t.delimiter, t.fewest)
	t.isText = shape.isText
	t.startsWithText = shape.width > 0 && !shape.numeric[0]
	if err := t.findHeader(shape, options); err != nil {
		return err
	}
	if t.fewest == 1 && t.Names != nil {
		t.doubtHeader(shape, options)
	}
	if t.Width > MaxColumns {
		return fmt.Errorf("has %d columns, and the limit is %d; give each particle a row", t.Width, MaxColumns)
	}
	return nil
}

func (t *Table) sample(options *Options) error {
	for rows, size := 0, 0; rows < sampleRows && size < sampleBytes; {
		text, err := t.readLine()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if t.lines.Number <= options.SkipRows {
			continue
		}
		// Excel's way to name the delimiter.
		if named, found := strings.CutPrefix(strings.ToLower(text), "sep="); found && rows == 0 && named != "" {
			if options.Delimiter == "" {
				options.Delimiter = named[:1]
			}
			continue
		}
		t.pending = append(t.pending, line{t.lines.Number, text})
		size += len(text) + 32
		if !isEmpty(text) && !isComment(text) {
			rows++
		}
	}
	return nil
}

func countNumbers(cells []string) (n int) {
	for _, cell := range cells {
		if isNumber(cell) {
			n++
		}
	}
	return n
}

// runsTogether reports a cell that is several numbers with blanks between them.
func runsTogether(cell string) bool {
	parts := strings.Fields(cell)
	return len(parts) > 1 && countNumbers(parts) == len(parts)
}

// findDelimiter returns the most trusted delimiter that makes rows of numbers.
func findDelimiter(content []string, fewest int) byte {
	rows := make([]int, len(delimiters))
	clean := make([]int, len(delimiters))
	cells := make([]int, len(delimiters))
	for i, delimiter := range delimiters {
		for _, text := range content {
			row, _ := split(nil, text, delimiter)
			cells[i] += len(row)
			if countNumbers(row) >= fewest {
				rows[i]++
				if delimiter == ';' || !slices.ContainsFunc(row, runsTogether) {
					clean[i]++
				}
			}
		}
	}
	for _, counts := range [][]int{clean, rows} {
		if at := slices.IndexFunc(counts, func(n int) bool { return 2*n > slices.Max(rows) }); at >= 0 {
			return delimiters[at]
		}
	}
	return delimiters[slices.Index(cells, slices.Max(cells))]
}

// shape is what the rows of numbers have in common.
type shape struct {
	rows            [][]string // those of the usual length
	width           int        // without columns at the end that are always empty
	numeric, isText []bool     // a column of missing values is neither
}

func shapeOf(content []string, delimiter byte, fewest int) (s shape) {
	byLength := map[int][][]string{}
	for _, text := range content {
		if row, _ := split(nil, text, delimiter); countNumbers(row) >= fewest {
			byLength[len(row)] = append(byLength[len(row)], row)
			if len(byLength[len(row)]) >= len(s.rows) {
				s.rows = byLength[len(row)]
			}
		}
	}
	for _, row := range s.rows {
		s.width = max(s.width, len(trimEmpty(row, 0)))
	}
	for column := range s.width {
		balance := 0
		for _, row := range s.rows {
			if isNumber(row[column]) {
				balance++
			} else if !IsMissing(row[column]) {
				balance--
			}
		}
		s.numeric = append(s.numeric, balance > 0)
		s.isText = append(s.isText, balance < 0)
	}
	return s
}

// tally counts the numbers, and the words, that a row has where numbers belong.
func (s shape) tally(cells []string) (numbers, words int) {
	for column, cell := range cells[:min(len(cells), s.width)] {
		switch {
		case !s.numeric[column] || IsMissing(cell):
		case isNumber(cell):
			numbers++
		default:
			words++
		}
	}
	return numbers, words
}

// isRow reports whether cells are a row of the table, sound or not.
func (s shape) isRow(cells []string) bool {
	numbers, words := s.tally(cells)
	if len(cells) >= s.width && words == 0 && s.width > 0 {
		return numbers > 0 || !slices.ContainsFunc(cells, func(cell string) bool { return !IsMissing(cell) })
	}
	return numbers > words && (numbers >= 2 || isNumber(cells[0]))
}

// saysMissing reports a row that has NaN or the like, and nothing else, where numbers belong.
func (s shape) saysMissing(cells []string) bool {
	numbers, words := s.tally(cells)
	for column, cell := range cells[:min(len(cells), s.width)] {
		if s.numeric[column] && numbers+words == 0 && len(strings.Trim(cell, "-")) > 1 {
			return true
		}
	}
	return false
}

// startsWithIndex reports whether the first column only labels the rows.
func (s shape) startsWithIndex() bool {
	return !slices.ContainsFunc(s.rows, func(row []string) bool { return isNumber(row[0]) && strings.ContainsAny(row[0], ".,-") }) &&
		!slices.ContainsFunc(s.rows[1:], func(row []string) bool { return row[0] == s.rows[0][0] })
}
