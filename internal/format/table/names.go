package table

import (
	"regexp"
	"strings"
	"unicode"
)

var unitSuffix = regexp.MustCompile(`^(.+?)\s*(?:\[(.*)\]|\((.*)\)|/(.+)| in (.+))$`)

// SplitUnit parts a column's name from its unit: x/m, vx [m/s], t (s).
func SplitUnit(name string) (bare, unit string) {
	parts := unitSuffix.FindStringSubmatch(name)
	if parts == nil {
		return name, ""
	}
	if strings.EqualFold(parts[4], "dt") { // dx/dt is a name
		return name, ""
	}
	return parts[1], strings.ToLower(strings.TrimSpace(strings.Join(parts[2:], "")))
}

// Key is a name without its unit, letter case and punctuation.
func Key(name string) string {
	bare, _ := SplitUnit(strings.Trim(name, `'" `))
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, bare)
}

// headerCells splits a line of names. Between blanks, a unit in brackets is part
// of the name before it.
func headerCells(line string, delimiter byte) (names []string) {
	cells, _ := split(nil, line, delimiter)
	for _, cell := range cells {
		if delimiter == blanks && len(names) > 0 && (cell == "" || cell[0] == '[' || cell[0] == '(') {
			names[len(names)-1] += " " + cell
		} else {
			names = append(names, cell)
		}
	}
	return names
}
