// Package workbook turns a sheet of an .xlsx file into text: a line for each row, with tabs between cells.
package workbook

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/text"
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
func Text(file io.ReaderAt, size int64, name string, number int) (content []byte, sheet string, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the library trusts some of a file's indices
			err = fmt.Errorf("the workbook is damaged: %v", cause)
		}
	}()
	limit := min(maxUnpacked, text.UnpackedLimit(size))
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, "", err
	}
	if err := checkSize(archive, limit); err != nil {
		return nil, "", err
	}
	book, err := excelize.OpenReader(io.NewSectionReader(file, 0, size), excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit})
	if err != nil {
		return nil, "", fmt.Errorf("the workbook is damaged: %w", err)
	}
	defer func() { _ = book.Close() }()
	sheet, err = choose(book, name, number)
	if err != nil {
		return nil, "", err
	}
	l, err := layoutOf(book, archive, sheet)
	if err != nil {
		return nil, "", fmt.Errorf("the workbook is damaged: sheet %s: %w", usererr.Quote(sheet), err)
	}
	content, err = convert(book, sheet, l, int(limit))
	return content, sheet, err
}

func checkSize(archive *zip.Reader, limit int64) error {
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
func eachRow(book *excelize.File, sheet string, visit func(cells []string) bool) error {
	rows, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	for more := true; more && err == nil && rows.Next(); {
		var cells []string
		cells, err = rows.Columns(excelize.Options{RawCellValue: true})
		if err == nil {
			more = visit(cells)
		}
	}
	return cmp.Or(err, rows.Error(), rows.Close())
}

// hasNumbers tells a sheet of data from one of notes, or of a chart.
func hasNumbers(book *excelize.File, sheet string) (found bool) {
	rows := 0
	_ = eachRow(book, sheet, func(cells []string) bool {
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
		quoted[i] = usererr.Quote(sheets[i])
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
