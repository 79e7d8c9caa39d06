package table

import (
	"regexp"
	"strings"
)

// blanks is the delimiter of columns that any run of spaces and tabs separates.
const blanks = ' '

// delimiters are in order of trust: a comma may also be a decimal mark, and a
// blank part of a name.
var delimiters = []byte{'\t', ';', '|', ',', blanks}

// split appends a line's cells, trimmed and unquoted. It reports whether the
// line ends inside quotes.
func split(cells []string, line string, delimiter byte) (_ []string, open bool) {
	for more := true; more; {
		for line != "" && (line[0] == ' ' || line[0] == '\t' && delimiter != '\t') {
			line = line[1:]
		}
		if delimiter == blanks && (line == "" || isComment(line) && len(cells) > 0) {
			break
		}
		quoted := ""
		if strings.HasPrefix(line, `"`) {
			end := closingQuote(line)
			if end < 0 {
				return append(cells, line), true
			}
			quoted, line = strings.ReplaceAll(line[1:end], `""`, `"`), line[end+1:]
		}
		end := strings.IndexByte(line, delimiter)
		if delimiter == blanks {
			end = strings.IndexAny(line, " \t")
		}
		more = end >= 0
		if !more {
			end = len(line)
		}
		cell := line[:end]
		if remark := strings.Index(cell, " #"); remark > 0 && isNumber(strings.TrimSpace(cell[:remark])) {
			cell, more = cell[:remark], false
		}
		cells = append(cells, strings.TrimSpace(quoted+cell))
		line = line[min(end+1, len(line)):]
	}
	return cells, false
}

func closingQuote(text string) int {
	for i := 1; i < len(text); i++ {
		if text[i] == '"' {
			if !strings.HasPrefix(text[i:], `""`) {
				return i
			}
			i++
		}
	}
	return -1
}

var spreadsheetError = regexp.MustCompile(`^#(N/A|NV|DIV/0!|VALUE!|NUM!|REF!|NAME\?|NULL!|#{2,}[,;\t])`)

func isComment(line string) bool {
	line = strings.TrimLeft(line, " \t")
	return line != "" && (line[0] == '%' || line[0] == '#' && !spreadsheetError.MatchString(line))
}

// isEmpty also holds for the row of bare delimiters that a spreadsheet saves.
func isEmpty(line string) bool { return strings.Trim(line, " \t,;|\"\u00a0") == "" }

// trimEmpty drops empty cells beyond the first keep.
func trimEmpty(cells []string, keep int) []string {
	for len(cells) > keep && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
