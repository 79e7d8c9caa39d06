package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/format/text"
)

// This file names what a text that could not be read is, and gives a line of pandas that makes
// it readable. Such a line has nothing of the file in it but numbers and quoted keys.

// Diagnose adds that to the error of reading a file, if it can. open gives the file from its start.
func Diagnose(err error, open func() io.Reader, options Options) error {
	head := make([]byte, 1<<16)
	n, _ := io.ReadFull(open(), head)
	if advice := adviseOnJSON(bytes.TrimLeft(head[:n], " \t\r\n\uFEFF")); advice != "" {
		return errors.New(advice)
	}
	t, _ := Open(open(), options)
	if t == nil || t.Format != "" || t.delimiter == 0 {
		return err
	}
	s, errSurvey := t.survey(open(), options)
	switch {
	case errSurvey != nil:
	case len(s.vectors) > 0:
		return fmt.Errorf("%w. %s", err, s.adviseOnVectors())
	case s.pivotLine > 0:
		return fmt.Errorf("%w. %s", err, s.adviseOnPivot())
	case len(s.sections) > 1:
		return fmt.Errorf("%w. %s", err, s.adviseOnSections())
	}
	return err
}

const toCSV = `.to_csv("flock.csv", index=False)`

// section is some rows of numbers, and the line of words above them.
type section struct {
	header      line
	rows, width int
}

// outline is what a file's lines look like.
type outline struct {
	delimiter       byte
	encoding, sheet string
	sections        []section
	pivotLine       int // has x, x, y, y, above the names of individuals
	// vectors is the columns that hold those, in the first row that has any.
	vectors     []int
	vectorsLine int
	isBare      bool // they have the delimiter in them, and no quotes
	skipped     int  // lines above the header of that row
}

// component is a number, which NumPy may have wrapped in its type.
const component = `(?:[-+.\d][-+.\deE]*|np\.\w+\([-+.\deE]+\))`

var vectorCell = regexp.MustCompile(`[(\[]\s*` + component + `(?:[,;\s]+` + component + `){1,2}\s*[)\]]`)

func (t *Table) survey(r io.Reader, options Options) (o outline, err error) {
	const mostSections = 10_000
	lines, err := text.NewLines(r, options.Encoding)
	if err != nil {
		return o, err
	}
	o.delimiter, o.sheet = t.delimiter, options.Sheet
	var above line // the last line of words, if no row has followed it
	for len(o.sections) < mostSections {
		text, err := lines.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return o, err
		}
		o.encoding = lines.Encoding
		if isEmpty(text) || isComment(text) {
			continue
		}
		if len(o.sections) == 0 && above.number > 0 && vectorCell.MatchString(text) && o.findVectors(above, line{lines.Number, text}) {
			return o, nil
		}
		cells, _ := split(nil, text, t.delimiter)
		switch {
		case o.sections == nil && isPivot(cells):
			o.pivotLine = lines.Number
			return o, nil
		case countNumbers(cells) < 2:
			above = line{lines.Number, text}
		case above.number > 0 || o.sections == nil:
			o.sections = append(o.sections, section{above, 1, len(cells)})
			above = line{}
		default:
			o.sections[len(o.sections)-1].rows++
		}
	}
	// A row with a fault in it is no header.
	o.sections = slices.DeleteFunc(o.sections, func(s section) bool {
		names, _ := split(nil, s.header.text, t.delimiter)
		return len(names) != s.width || countNumbers(names) > 0
	})
	return o, nil
}

func isPivot(cells []string) bool {
	hasRun := func(axis string) bool {
		at := slices.IndexFunc(cells, func(cell string) bool { return Key(cell) == axis })
		return at >= 0 && at+1 < len(cells) && cells[at+1] == cells[at]
	}
	return len(cells) > 0 && cells[0] == "" && hasRun("x") && hasRun("y")
}

// findVectors goes by the header for the delimiter, since the vectors have their own.
func (o *outline) findVectors(header, row line) bool {
	const mark = "\x01"
	for _, delimiter := range delimiters {
		names, _ := split(nil, header.text, delimiter)
		cells, _ := split(nil, vectorCell.ReplaceAllString(row.text, mark), delimiter)
		if len(names) < 2 || len(names) != len(cells) {
			continue
		}
		for column, cell := range cells {
			if cell == mark {
				o.vectors = append(o.vectors, column)
			}
		}
		plain, _ := split(nil, row.text, delimiter)
		o.delimiter = delimiter
		o.isBare = len(plain) != len(cells)
		o.vectorsLine = row.number
		o.skipped = header.number - 1
		break
	}
	return o.vectors != nil
}

// read is the call of pandas that reads the file, up to its last arguments.
func (o outline) read() string {
	if o.sheet != "" {
		return "pandas.read_excel(FILE, " + strconv.Quote(o.sheet)
	}
	call := "pandas.read_csv(FILE, " + o.separator()
	if o.encoding != "" {
		call += ", encoding=" + strconv.Quote(o.encoding)
	}
	return call
}

// separator is the delimiter as an argument of read_csv.
func (o outline) separator() string {
	pattern := map[byte]string{'\t': `\t`, '|': `\|`, ',': ",", ';': ";", blanks: `\s+`}[o.delimiter]
	switch {
	case o.isBare:
		return `sep=r"` + pattern + `(?![^(\[]*[)\]])", engine="python"`
	case o.delimiter == blanks:
		return `sep=r"\s+"`
	}
	return "sep=" + strconv.Quote(string(o.delimiter))
}

func (o outline) adviseOnVectors() string {
	columns := strings.ReplaceAll(fmt.Sprint(o.vectors), " ", ", ")
	return fmt.Sprintf(`Line %d has cells that hold vectors; give each component a column in Python: `+
		`t = %s, skiprows=%d, dtype=str); vectors = t.columns[%s]; `+
		`t.drop(columns=vectors).join([t[c].str.extractall(r"([^][(),;\s]+)(?=[]),;\s]|$)")[0].unstack().rename(columns=lambda k: c + "_" + "xyz"[k]) for c in vectors])`+toCSV,
		o.vectorsLine, o.read(), o.skipped, columns)
}

func (o outline) adviseOnPivot() string {
	return fmt.Sprintf(`Line %d has the axes above the individuals, as a pivot table has; give each individual rows of its own in Python: `+
		`%s, skiprows=%d, header=[0, 1], index_col=0).stack().to_csv("flock.csv")`, o.pivotLine, o.read(), o.pivotLine-1)
}

func (o outline) adviseOnSections() string {
	first := o.sections[0]
	count := fmt.Sprintf("The file is in %d sections, with headers on lines %d, %d", len(o.sections), first.header.number, o.sections[1].header.number)
	if len(o.sections) > 2 {
		count += " and on"
	}
	if slices.ContainsFunc(o.sections, func(s section) bool { return s.header.text != first.header.text }) {
		longest := slices.MaxFunc(o.sections, func(a, b section) int { return a.rows - b.rows })
		return fmt.Sprintf(`%s, which differ; take one, such as the longest, in Python: %s, skiprows=%d, nrows=%d, comment="#", dtype=str)`+toCSV,
			count, o.read(), longest.header.number-1, longest.rows)
	}
	return fmt.Sprintf(`%s; to have them in one table, with a column "section" for initial.id or initial.where, run in Python: `+
		`t = %s, skiprows=%d, usecols=range(%d), comment="#", dtype=str); `+
		`rows = t.apply(lambda c: pandas.to_numeric(c.str.replace(",", "."), errors="coerce")).count(axis=1) >= 2; `+
		`t.assign(section=(rows & ~rows.shift(fill_value=False)).cumsum())[rows]`+toCSV,
		count, o.read(), first.header.number-1, first.width)
}
