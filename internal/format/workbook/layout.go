package workbook

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
	"github.com/xuri/nfp"
)

// This file finds which cells of a sheet are dates, and which are merged. The library tells
// either only of a sheet that it has parsed whole, in many times the memory and the time.

// place is a cell's, from 1.
type place struct{ row, column int32 }

// span is some merged cells, and once it is known their value.
type span struct {
	first, last place
	value       string
}

// layout lists both in the order of the rows.
type layout struct {
	dates []place
	spans []span
}

func layoutOf(book *excelize.File, archive *zip.Reader, sheet string) (l layout, err error) {
	text, err := sheetXML(book, archive, sheet)
	if err != nil {
		return l, err
	}
	isDate := dateStyles(book)
	if !slices.Contains(isDate, true) {
		_, text, _ = bytes.Cut(text, []byte("mergeCells"))
	}
	var at place
	for tag := range bytes.SplitSeq(text, []byte{'<'}) {
		switch string(localName(tag)) {
		case "row":
			at = place{row: at.row + 1}
			if row, err := strconv.ParseInt(attribute(tag, "r"), 10, 32); err == nil {
				at.row = int32(row)
			}
		case "c":
			at.column++
			if named, ok := placeOf(attribute(tag, "r")); ok {
				at.column = named.column
			}
			// Only a number can be a date, and a number has no type or the type n.
			style, _ := strconv.Atoi(attribute(tag, "s"))
			if style >= 0 && style < len(isDate) && isDate[style] && strings.Trim(attribute(tag, "t"), "n") == "" {
				l.dates = append(l.dates, at)
			}
		case "mergeCell":
			from, to, _ := strings.Cut(attribute(tag, "ref"), ":")
			first, hasFirst := placeOf(from)
			last, hasLast := placeOf(to)
			if hasFirst && hasLast {
				l.spans = append(l.spans, span{first: first, last: last})
			}
		}
	}
	slices.SortFunc(l.spans, func(a, b span) int { return int(a.first.row - b.first.row) })
	return l, nil
}

func localName(tag []byte) []byte {
	name := tag[:max(0, bytes.IndexAny(tag, " \t\r\n/>"))]
	return name[bytes.IndexByte(name, ':')+1:]
}

func attribute(tag []byte, name string) string {
	for i := 1; i+len(name)+2 < len(tag) && tag[i] != '>'; i++ {
		if rest := tag[i+len(name):]; tag[i-1] <= ' ' && rest[0] == '=' && string(tag[i:i+len(name)]) == name {
			value, _, _ := bytes.Cut(rest[2:], rest[1:2])
			return string(value)
		}
	}
	return ""
}

func placeOf(reference string) (_ place, ok bool) {
	column, row, err := excelize.CellNameToCoordinates(reference)
	return place{int32(row), int32(column)}, err == nil
}

// sheetXML follows the workbook's relationships to a sheet's member of the archive.
func sheetXML(book *excelize.File, archive *zip.Reader, sheet string) ([]byte, error) {
	var links struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:",attr"`
		}
	}
	member := func(name string) ([]byte, error) {
		at := slices.IndexFunc(archive.File, func(f *zip.File) bool { return strings.EqualFold(strings.ReplaceAll(f.Name, `\`, "/"), name) })
		if at < 0 {
			return nil, fs.ErrNotExist
		}
		held, _ := book.Pkg.Load(name)
		if text, isHeld := held.([]byte); isHeld {
			return text, nil
		}
		return fs.ReadFile(archive, archive.File[at].Name)
	}
	text, err := member("xl/_rels/workbook.xml.rels")
	if err != nil {
		return nil, err
	}
	if err := xml.Unmarshal(text, &links); err != nil {
		return nil, err
	}
	for _, listed := range book.WorkBook.Sheets.Sheet {
		for _, link := range links.Relationship {
			switch {
			case listed.Name != sheet || listed.ID != link.ID:
			case path.IsAbs(link.Target):
				return member(link.Target[1:])
			default:
				return member(path.Join("xl", link.Target))
			}
		}
	}
	return nil, fs.ErrNotExist
}

// dateStyles says of each style whether its number format is that of a date, a time or a duration.
func dateStyles(book *excelize.File) (isDate []bool) {
	if book.Styles == nil || book.Styles.CellXfs == nil {
		return nil
	}
	custom := map[int]bool{}
	if book.Styles.NumFmts != nil {
		for _, format := range book.Styles.NumFmts.NumFmt {
			custom[format.NumFmtID] = showsTime(format.FormatCode)
		}
	}
	for _, style := range book.Styles.CellXfs.Xf {
		id := 0
		if style.NumFmtID != nil {
			id = *style.NumFmtID
		}
		shows, isCustom := custom[id]
		isDate = append(isDate, shows || !isCustom && isBuiltInDate(id))
	}
	return isDate
}

// isBuiltInDate has the numbers of ECMA-376, those for East Asia and Thailand too.
func isBuiltInDate(id int) bool {
	return id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 45 && id <= 47 || id >= 50 && id <= 58 || id >= 71 && id <= 81
}

// showsTime refuses a format with digits of its own, such as 0.0 m or 0 s, whose letters are a unit.
func showsTime(format string) bool {
	parser := nfp.NumberFormatParser()
	for _, section := range parser.Parse(format) {
		for _, token := range section.Items {
			switch token.TType {
			case nfp.TokenTypeDateTimes, nfp.TokenTypeElapsedDateTimes:
				return true
			case nfp.TokenTypeZeroPlaceHolder, nfp.TokenTypeHashPlaceHolder, nfp.TokenTypeGeneral:
				return false
			}
		}
	}
	return false
}
