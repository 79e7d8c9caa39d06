package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// candidate is a line above the rows that may name the columns.
type candidate struct {
	line     int
	names    []string
	expected int
	fits     bool
	over     []string // the line above it
}

func (t *Table) candidate(l line, s shape, options Options) (best candidate) {
	text, remark := l.text, isComment(l.text)
	if remark {
		text = strings.TrimLeft(strings.TrimSpace(text), "#%")
		if label, rest, found := strings.Cut(text, ":"); found && !options.Expected(label) {
			text = rest
		}
	}
	// A header that was typed by hand often has a delimiter of its own.
	for _, delimiter := range append([]byte{t.delimiter}, delimiters...) {
		c := candidate{line: l.number, names: trimEmpty(headerCells(text, delimiter), s.width)}
		for _, name := range c.names {
			if options.Expected(name) {
				c.expected++
			}
		}
		switch extra := len(c.names) - s.width; {
		case len(s.rows) == 0:
			c.fits = c.expected >= 2
		case extra == -1 && !remark && t.delimiter != ',' && s.startsWithIndex():
			c.names, c.fits = slices.Insert(c.names, 0, ""), true // R names no column of row names
		default:
			c.fits = extra >= 0 && len(c.names) <= len(s.rows[0])
		}
		if !remark && delimiter == t.delimiter && c.expected < 2 {
			_, words := s.tally(c.names)
			c.fits = c.fits && words >= t.wordsOfHeader(c.names, s, options) && 2*words >= countTrue(s.numeric)
		} else if c.expected < t.fewest {
			c.fits = false
		}
		if best.names == nil || c.beats(best) && !best.beats(c) {
			best = c
		}
	}
	return best
}

func countTrue(flags []bool) (n int) {
	for _, flag := range flags {
		if flag {
			n++
		}
	}
	return n
}

// beats prefers a fit, then more expected names, then c.
func (c candidate) beats(other candidate) bool {
	if c.fits != other.fits {
		return c.fits
	}
	return c.expected >= other.expected
}

// findHeader picks the header among the lines above the first row, and drops those lines.
func (t *Table) findHeader(s shape, options Options) error {
	var header, misfit candidate
	var cells, above []string
	for ; len(t.pending) > 0; t.pending = t.pending[1:] {
		l := t.pending[0]
		if isEmpty(l.text) {
			t.lastEmpty = l.number
			continue
		}
		if isComment(l.text) && header.fits {
			t.noteComment(l, s.width)
		}
		if !isComment(l.text) {
			cells, _ = split(nil, l.text, t.delimiter)
			// Under a header, any number makes a row: a damaged one must not pass for a title.
			numbers, _ := s.tally(cells)
			if header.fits && isDashes(cells) {
				continue
			}
			isUnderHeader := header.expected >= 2 || options.LoneNumbers && header.fits
			isRow := s.isRow(cells) || t.lacksItsNumber(cells, s, header) || isUnderHeader && (numbers > 0 || len(s.rows) == 0 || s.saysMissing(cells))
			if isRow && !t.betterHeaderFollows(header, s, options) {
				break
			}
		}
		c := t.candidate(l, s, options)
		if !isComment(l.text) {
			c.over, above = above, cells
			t.Above, t.Under = append(t.Above, cells), append(t.Under, cells)
		}
		if c.fits && c.beats(header) {
			header, t.Under = c, nil
		} else if c.expected >= 2 && 2*c.expected >= len(c.names) {
			misfit = c
			if !isComment(l.text) && !header.fits && options.Header != "no" && (t.headsRows() || !t.betterHeaderFollows(header, s, options)) {
				return t.misfitError(misfit, s)
			}
		}
	}
	if !header.fits && len(t.pending) == 0 && options.LoneNumbers {
		return errors.New("holds no rows with numbers")
	} else if !header.fits && len(t.pending) == 0 {
		return ErrFewNumbers
	}
	t.Width = s.width
	if options.Header == "no" {
		return nil
	}
	if !header.fits {
		if misfit.names != nil {
			t.Doubt = t.misfitError(misfit, s)
		}
		if numbered, err := t.isNumberedHeader(cells, options); err != nil || !numbered && options.Header != "yes" {
			return err
		}
		header = candidate{line: t.pending[0].number, names: trimEmpty(cells, s.width)}
		t.pending = t.pending[1:]
	}
	t.Names = header.names
	t.Over = header.over
	t.HeaderLine = header.line
	t.Width = len(header.names)
	return nil
}

// headsRows reports whether numbers follow the first pending line, which is then no note.
func (t *Table) headsRows() bool {
	cells, _ := split(nil, t.pending[min(1, len(t.pending)-1)].text, t.delimiter)
	return countNumbers(cells) >= 2
}

// isDashes reports a row of units for quantities that have none, or a rule under the names.
func isDashes(cells []string) bool {
	text := strings.Join(cells, "")
	return strings.Contains(text, "-") && strings.Trim(text, "-:[]()") == ""
}

// betterHeaderFollows reports whether the first pending line is only a note: no full row
// comes before a line that fits, and has more known names than another.
func (t *Table) betterHeaderFollows(other candidate, s shape, options Options) bool {
	const mostNotes = 50
	for _, l := range t.pending[:min(len(t.pending), mostNotes)] {
		if isEmpty(l.text) || isComment(l.text) {
			continue
		}
		cells, _ := split(nil, l.text, t.delimiter)
		numbers, _ := s.tally(cells)
		if 4*numbers > 3*countTrue(s.numeric) {
			return false
		}
		if numbers > 0 {
			continue
		}
		if c := t.candidate(l, s, options); c.fits && c.expected > other.expected {
			return true
		}
	}
	return false
}

func (t *Table) misfitError(c candidate, s shape) error {
	return fmt.Errorf("line %d: names %d columns, but the rows have %d between %s; check for decimal commas, "+
		"or set initial.delimiter, or initial.header = false", c.line, len(c.names), s.width, t.Dialect())
}

// isNumberedHeader recognises 0,1,2,3, which pandas writes for columns without names.
func (t *Table) isNumberedHeader(cells []string, options Options) (bool, error) {
	indexed := (len(cells) > 2 || len(cells) == 2 && options.LoneNumbers) && cells[0] == ""
	if indexed {
		cells = cells[1:]
	}
	for i, cell := range cells {
		if cell != strconv.Itoa(i) {
			return false, nil
		}
	}
	if indexed || options.Header != "" {
		return indexed, nil
	}
	doubt := fmt.Sprintf("line %d: may be a particle, or column numbers; set initial.header to false or true", t.pending[0].number)
	if len(cells) > 2 {
		return false, errors.New(doubt)
	}
	// So few numbers are a likely position.
	if options.LoneNumbers {
		t.Warnings = append(t.Warnings, doubt+"; it is read as a particle")
	}
	return false, nil
}
