// Package workbook turns a sheet of an .xlsx file into text: a line for each row, with tabs between cells.
package workbook

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/textfile"
)

const (
	maxUnpacked = 1 << 30
	sampleRows  = 300
)

// Detect reports whether a file is a workbook.
func Detect(file io.ReaderAt, size int64) bool {
	archive, err := zip.NewReader(file, size)
	return err == nil && slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.EqualFold(f.Name, "xl/workbook.xml") })
}

// Text returns the sheet of a name or of a number from 1, or without either the only one that has numbers.
func Text(file io.ReaderAt, size int64, name string, number int) (text []byte, sheet string, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the library trusts some of a file's indices
			err = fmt.Errorf("the workbook is damaged: %v", cause)
		}
	}()
	limit := min(maxUnpacked, textfile.UnpackedLimit(size))
	if err := checkSize(file, size, limit); err != nil {
		return nil, "", err
	}
	book, err := excelize.OpenReader(io.NewSectionReader(file, 0, size), excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit})
	if err != nil {
		return nil, "", fmt.Errorf("the workbook is damaged: %w", err)
	}
	defer func() { _ = book.Close() }()
	if sheet, err = choose(book, name, number); err == nil {
		text, err = convert(book, sheet, int(limit))
	}
	return text, sheet, err
}

func checkSize(file io.ReaderAt, size, limit int64) error {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return err
	}
	total := 0.0
	for _, member := range archive.File {
		total += float64(member.UncompressedSize64)
	}
	if total > float64(limit) {
		return errors.New("unpacks beyond the limit of 1 GiB, or of 200 times its size; save the sheet as CSV")
	}
	return nil
}

// eachRow visits rows for as long as visit says.
func eachRow(book *excelize.File, sheet string, raw bool, visit func(cells []string) bool) error {
	rows, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	for more := true; more && err == nil && rows.Next(); {
		var cells []string
		if cells, err = rows.Columns(excelize.Options{RawCellValue: raw}); err == nil {
			more = visit(cells)
		}
	}
	return cmp.Or(err, rows.Error(), rows.Close())
}

// hasNumbers tells a sheet of data from one of notes, or of a chart.
func hasNumbers(book *excelize.File, sheet string) (found bool) {
	rows := 0
	_ = eachRow(book, sheet, true, func(cells []string) bool {
		numbers := slices.DeleteFunc(cells, func(cell string) bool {
			_, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(cell), ",", ".", 1), 64)
			return err != nil
		})
		found, rows = len(numbers) >= 2, rows+1
		return !found && rows < sampleRows
	})
	return found
}

func choose(book *excelize.File, name string, number int) (string, error) {
	var filled []string
	sheets := book.GetSheetList()
	for i, sheet := range sheets {
		if i+1 == number || name != "" && strings.EqualFold(sheet, name) {
			return sheet, nil
		}
		if visible, _ := book.GetSheetVisible(sheet); visible && hasNumbers(book, sheet) {
			filled = append(filled, sheet)
		}
	}
	quoted := make([]string, min(len(sheets), 20))
	for i := range quoted {
		quoted[i] = invalid.Quote(sheets[i])
	}
	switch {
	case name != "" || number != 0:
		return "", fmt.Errorf("initial.sheet is none of its sheets, which are %s", strings.Join(quoted, ", "))
	case len(sheets) == 1:
		return sheets[0], nil
	case len(filled) != 1:
		return "", fmt.Errorf("has the sheets %s; pick one with initial.sheet", strings.Join(quoted, ", "))
	}
	return filled[0], nil
}

var shownAsDate = regexp.MustCompile(`\d:\d\d|\d[-/.]\w+[-/.]\d|\b(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)`)

// survey finds the width of the first rows, and the columns that show dates, which are stored as days.
func survey(book *excelize.File, sheet string) (width int, dates map[int]bool, err error) {
	var sample [][]string
	dates = map[int]bool{}
	err = eachRow(book, sheet, true, func(cells []string) bool {
		sample, width = append(sample, cells), max(width, len(cells))
		return len(sample) < sampleRows
	})
	if err != nil || sample == nil {
		return width, dates, err
	}
	return width, dates, eachRow(book, sheet, false, func(shown []string) bool {
		for column, cell := range sample[0][:min(len(sample[0]), len(shown))] {
			if _, err := strconv.ParseFloat(cell, 64); err == nil && shownAsDate.MatchString(shown[column]) {
				dates[column] = true
			}
		}
		sample = sample[1:]
		return len(sample) > 0
	})
}

func convert(book *excelize.File, sheet string, limit int) ([]byte, error) {
	width, dates, errSurvey := survey(book, sheet)
	properties, errProperties := book.GetWorkbookProps()
	var text bytes.Buffer
	oneLine := strings.NewReplacer("\t", " ", "\n", " ", "\r", " ", `"`, `""`)
	err := eachRow(book, sheet, true, func(cells []string) bool {
		for column, cell := range cells {
			if days, err := strconv.ParseFloat(cell, 64); err == nil && dates[column] {
				cell = dateOf(days, properties.Date1904 != nil && *properties.Date1904)
			} else if plain := oneLine.Replace(cell); plain != cell {
				cell = `"` + plain + `"`
			}
			text.WriteString(cell + "\t")
		}
		if len(cells) > 0 {
			text.WriteString(strings.Repeat("\t", max(0, width-len(cells))))
		}
		text.WriteByte('\n')
		return text.Len() <= limit
	})
	if text.Len() > limit {
		err = errors.New("the sheet is beyond the limit of 1 GiB of text, or of 200 times the file's size")
	}
	return text.Bytes(), cmp.Or(errSurvey, errProperties, err)
}

// dateOf keeps milliseconds, as a spreadsheet does.
func dateOf(days float64, from1904 bool) string {
	epoch, layout := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC), "2006-01-02 15:04:05.999"
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	if days < 1 {
		layout = "15:04:05.999"
	}
	return epoch.Add(time.Duration(days * 24 * float64(time.Hour)).Round(time.Millisecond)).Format(layout)
}
