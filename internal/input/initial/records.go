package initial

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/table"
)

// readRecords reads an array with named fields as the table that it is.
func readRecords(a *npy.Array, f source) (*measured, error) {
	f.Delimiter = "\t"
	f.Decimal = "."
	f.Encoding = ""
	f.Header = ""
	f.SkipRows = 0
	what := "an array of records, whose first is on line 2"
	m, err := readText(func() io.Reader { return &recordText{array: a} }, f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", what, err)
	}
	m.notes[0] = what
	return m, nil
}

// recordText is such an array with tabs between its cells.
type recordText struct {
	array  *npy.Array
	next   func() ([]byte, error)
	isTime []bool // by field
	text   bytes.Buffer
}

func (t *recordText) Read(data []byte) (_ int, err error) {
	if t.next == nil {
		t.next, err = t.array.Records()
		if err != nil {
			return 0, err
		}
		t.writeHeader()
	}
	for t.text.Len() < len(data) && err == nil {
		var record []byte
		record, err = t.next()
		if err == nil {
			t.writeRecord(record)
		}
	}
	if t.text.Len() > 0 && (err == nil || errors.Is(err, io.EOF)) {
		return t.text.Read(data)
	}
	return 0, err
}

func (t *recordText) writeHeader() {
	for _, field := range t.array.Fields() {
		t.isTime = append(t.isTime, slices.Contains(timeNames, table.Key(field.Name)))
		t.writeCell(field.Name)
	}
	t.text.WriteByte('\n')
}

func (t *recordText) writeRecord(record []byte) {
	for k, field := range t.array.Fields() {
		cell := field.Text(record)
		// A time must have the digits that its user sees, for initial.where to find it.
		if field.IsSingle && t.isTime[k] {
			x, _ := strconv.ParseFloat(cell, 64)
			cell = strconv.FormatFloat(x, 'g', -1, 32)
		}
		t.writeCell(cell)
	}
	t.text.WriteByte('\n')
}

var inOneCell = strings.NewReplacer("\t", " ", "\n", " ", "\r", " ", "\x00", " ", `"`, `""`)

func (t *recordText) writeCell(cell string) {
	if strings.ContainsAny(cell, "\t\n\r\x00\"#%") {
		cell = `"` + inOneCell.Replace(cell) + `"`
	}
	t.text.WriteString(cell)
	t.text.WriteByte('\t')
}
