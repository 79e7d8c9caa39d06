package workbook

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// converter writes a sheet's rows, one after another.
type converter struct {
	layout
	open     []span // that reach the row in hand
	row      int32
	width    int
	from1904 bool
	text     bytes.Buffer
	work     int // merged cells filled, which count against the limit too
}

var oneLine = strings.NewReplacer("\t", " ", "\n", " ", "\r", " ", `"`, `""`)

func convert(book *excelize.File, sheet string, l layout, limit int) ([]byte, error) {
	properties, errProperties := book.GetWorkbookProps()
	c := converter{layout: l, from1904: properties.Date1904 != nil && *properties.Date1904}
	rows := 0
	errWidth := eachRow(book, sheet, func(cells []string) bool {
		c.width = max(c.width, len(cells))
		rows++
		return rows < sampleRows
	})
	err := eachRow(book, sheet, func(cells []string) bool {
		c.row++
		c.writeDates(cells)
		c.writeRow(c.fillMerged(cells))
		return c.text.Len()+c.work <= limit
	})
	if c.text.Len()+c.work > limit {
		err = errors.New("the sheet is beyond the limit of 1 GiB of text, or of 200 times the file's size")
	}
	return c.text.Bytes(), cmp.Or(errWidth, errProperties, err)
}

func (c *converter) writeDates(cells []string) {
	for ; len(c.dates) > 0 && c.dates[0].row <= c.row; c.dates = c.dates[1:] {
		at := c.dates[0]
		if at.row < c.row || int(at.column) > len(cells) {
			continue
		}
		if days, err := strconv.ParseFloat(cells[at.column-1], 64); err == nil {
			cells[at.column-1] = dateOf(days, c.from1904)
		}
	}
}

// fillMerged gives a span's value to all of its cells, but for a title that stands alone on its row.
func (c *converter) fillMerged(cells []string) []string {
	for ; len(c.spans) > 0 && c.spans[0].first.row <= c.row; c.spans = c.spans[1:] {
		s := c.spans[0]
		if int(s.first.column) > len(cells) {
			continue
		}
		s.value = cells[s.first.column-1]
		isTitle := s.last.column > s.first.column && strings.Join(cells, "") == s.value
		if !isTitle {
			c.open = append(c.open, s)
		}
	}
	for _, s := range c.open {
		cells = append(cells, make([]string, max(0, int(s.last.column)-len(cells)))...)
		for column := s.first.column; column <= s.last.column; column++ {
			cells[column-1] = s.value
		}
		c.work += 1 + max(0, int(s.last.column-s.first.column))
	}
	c.open = slices.DeleteFunc(c.open, func(s span) bool { return s.last.row <= c.row })
	return cells
}

func (c *converter) writeRow(cells []string) {
	for _, cell := range cells {
		if strings.ContainsAny(cell, "\t\n\r\"") {
			cell = `"` + oneLine.Replace(cell) + `"`
		}
		c.text.WriteString(cell)
		c.text.WriteByte('\t')
	}
	if len(cells) > 0 {
		c.text.WriteString(strings.Repeat("\t", max(0, c.width-len(cells))))
	}
	c.text.WriteByte('\n')
}

// longestDuration is in days. A smaller number is a time that has elapsed, and no date of the 1900s.
const longestDuration = 3660

// dateOf keeps milliseconds, as a spreadsheet does.
func dateOf(days float64, from1904 bool) string {
	since := time.Duration(days * 24 * float64(time.Hour)).Round(time.Millisecond)
	switch {
	case days < 0:
		return "-" + dateOf(-days, from1904)
	case days < longestDuration:
		return fmt.Sprintf("%02d:%s", int(since.Hours()), time.Time{}.Add(since).Format("04:05.999"))
	case from1904:
		return time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC).Add(since).Format(dateLayout)
	}
	return time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC).Add(since).Format(dateLayout)
}

const dateLayout = "2006-01-02 15:04:05.999"
