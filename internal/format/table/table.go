// Package table streams a text table whose dialect it finds from the first lines.
// Errors name the line; the caller names the file.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/text"
)

// MaxColumns limits the width of a table.
const MaxColumns = 4096

// Options settle what would otherwise be detected.
type Options struct {
	Delimiter, Decimal, Encoding string
	Header                       string // "yes", "no" or ""
	SkipRows                     int
	// Snapshots allows LAMMPS dumps and extended XYZ files, and IsXYZ plain ones too.
	Snapshots, IsXYZ bool
	// Momenta divides those of an XYZ file by its masses, and names them as velocities.
	Momenta bool
	// LoneNumbers allows a table whose rows have one number each.
	LoneNumbers bool
	// Sheet names that of a workbook, if the text was made from one.
	Sheet string
	// Expected reports whether a name is one that the caller looks for. It tells
	// a header from a title or a remark.
	Expected func(name string) bool
}

// Table is a table being read.
type Table struct {
	Names      []string // nil without a header
	HeaderLine int
	Width      int
	// Doubt is a remark that may be a header, but does not fit the rows.
	Doubt error
	// Warnings say where the dialect or the header is a guess.
	Warnings []string
	// Above is the lines above the rows, header and all. Over is the one above the header, and Under those below it.
	Above, Under [][]string
	Over         []string
	// Format names that of a particle code, if it is one, and IsWrapped says that its box may be periodic.
	// IsTilted says that its edges do not lie along the axes.
	Format              string
	IsWrapped, IsTilted bool
	// Shift, if not nil, is what unwraps the position in the current row.
	Shift func() [3]float64
	// HasMomenta says that Options.Momenta would give it velocities.
	HasMomenta bool

	// RowLike is the first comment that would be a row with a name such as #1, or 0.
	RowLike int
	// EmptyRow is the first empty line that is under the header and above a row, or 0.
	EmptyRow int

	Cells []string // the current row, valid until Next
	Line  int

	lines          *text.Lines
	pending        []line
	delimiter      byte
	marks          marks
	rows           int
	lastEmpty      int    // line
	fewest         int    // numbers that make a row
	isText         []bool // by column, in the first rows
	startsWithText bool   // its rows do
	matrices       int    // of Octave's, so far
	// For rows that are not the lines of the file: the next, and where a cell came from.
	next   func() (bool, error)
	origin func(column int) string
}

type line struct {
	number int
	text   string
}

// Open reads enough of r to know its dialect and its header.
func Open(r io.Reader, options Options) (*Table, error) {
	lines, err := text.NewLines(r, options.Encoding)
	if err != nil {
		return nil, err
	}
	t := &Table{lines: lines, fewest: 2}
	if options.Decimal != "" {
		t.marks.given = options.Decimal[0]
	}
	return t, t.sniff(options)
}

// Dialect describes the delimiter.
func (t *Table) Dialect() string {
	return map[byte]string{',': "commas", ';': "semicolons", '\t': "tabs", '|': "bars", blanks: "blanks"}[t.delimiter]
}

// HasText reports whether a column begins with more words than numbers.
func (t *Table) HasText(column int) bool { return column < len(t.isText) && t.isText[column] }

// Label names a column for the user.
func (t *Table) Label(column int) string {
	if t.Names == nil || t.Names[column] == "" {
		return fmt.Sprint(column + 1)
	}
	return usererr.Quote(t.Names[column])
}

// Place locates a cell of the current row.
func (t *Table) Place(column int) string {
	label := t.Label(column)
	if t.origin != nil {
		label = cmp.Or(t.origin(column), label)
	}
	return fmt.Sprintf("line %d, column %s", t.Line, label)
}

func (t *Table) hint() string {
	if t.rows <= 2 {
		return "; if the table starts further down, set initial.skip_rows"
	}
	return ""
}

func (t *Table) nextLine() (line, error) {
	if len(t.pending) > 0 {
		next := t.pending[0]
		t.pending = t.pending[1:]
		return next, nil
	}
	text, err := t.readLine()
	return line{t.lines.Number, text}, err
}

// readLine refuses Octave's text format, whose variables are parted by comments alone. One matrix is a table.
func (t *Table) readLine() (string, error) {
	content, err := t.lines.Next()
	if content == "" || content[0] != '#' {
		return content, err
	}
	if octaveType.MatchString(content) {
		t.matrices++
	}
	if t.matrices > 1 || t.matrices == 1 && strings.HasPrefix(content, "# ndims: ") {
		return "", errors.New("this is Octave's text format, with more than one plain matrix; " + text.SaveInOctave)
	}
	return content, err
}

var octaveType = regexp.MustCompile(`^# type: (global )?(\w+ )*(matrix|scalar|string|sq_string|struct|cell|bool|range|double_range)$`)

// Next moves to the next row, and reports whether there is one.
func (t *Table) Next() (bool, error) {
	if t.next != nil {
		more, err := t.next()
		if !more && err == nil {
			err = t.marks.verdict()
		}
		return more, err
	}
	for {
		l, err := t.nextLine()
		if errors.Is(err, io.EOF) {
			return false, t.marks.verdict()
		}
		if err != nil {
			return false, err
		}
		if isEmpty(l.text) {
			t.lastEmpty = l.number
			continue
		}
		if isComment(l.text) {
			t.noteComment(l, t.Width)
			continue
		}
		if t.EmptyRow == 0 && (t.rows > 0 || t.Names != nil) && t.lastEmpty > max(t.HeaderLine, t.Line) {
			t.EmptyRow = t.lastEmpty
		}
		t.Line = l.number
		t.rows++
		if err := t.splitRow(l.text); err != nil {
			return false, err
		}
		t.Cells = trimEmpty(t.Cells, t.Width)
		if len(t.Cells) != t.Width {
			return false, fmt.Errorf("line %d: has %d cells between %s, but the table has %d columns%s",
				t.Line, len(t.Cells), t.Dialect(), t.Width, t.hint())
		}
		return true, nil
	}
}

// noteComment looks for a row whose first cell begins with the mark of a comment. Where that
// cell is a number, as in #1.5, the mark was put there to leave the row out.
func (t *Table) noteComment(l line, width int) {
	if t.RowLike > 0 || !t.startsWithText {
		return
	}
	cells, _ := split(nil, l.text, t.delimiter)
	cells = trimEmpty(cells, width)
	if len(cells) == width && width > 2 && len(cells[0]) > 1 && cells[0][1] != ' ' && countNumbers(cells) >= 2 {
		t.RowLike = l.number
	}
}

// splitRow takes further lines for as long as a quoted cell goes on.
func (t *Table) splitRow(record string) error {
	const maxLines = 100
	for range maxLines {
		var open bool
		t.Cells, open = split(t.Cells[:0], record, t.delimiter)
		if !open {
			return nil
		}
		next, err := t.nextLine()
		// A whole row inside the quotes means that the quote was a stray one.
		if cells, _ := split(nil, strings.ReplaceAll(next.text, `"`, ""), t.delimiter); err != nil ||
			len(record) > text.MaxLine || len(cells) >= t.Width && countNumbers(cells[:min(len(cells), len(t.Cells))]) >= 2 {
			break
		}
		record += "\n" + next.text
	}
	return fmt.Errorf("line %d: a quote is opened and not closed", t.Line)
}
