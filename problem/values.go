package problem

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/drover-hpc/drover/internal/base/usererr"
)

func (v value) mismatch(want string) error {
	got := v.text
	switch v.kind {
	case unstable.String:
		got = "the text " + usererr.Quote(v.text)
	case unstable.Array:
		got = "a list"
	case unstable.Table, unstable.InlineTable:
		got = "a table"
	}
	return fmt.Errorf("must be %s, not %s", want, got)
}

func (v value) number() (float64, error) {
	text := strings.ReplaceAll(v.text, "_", "")
	if v.kind == unstable.String {
		// .5 and 5. are not TOML, but people type them after --set.
		text = v.text
	} else if v.kind != unstable.Integer && v.kind != unstable.Float {
		return 0, v.mismatch("a number")
	} else if whole, err := strconv.ParseInt(text, 0, 64); err == nil {
		return float64(whole), nil
	}
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return 0, v.mismatch("a number")
	}
	if x == 0 {
		return 0, nil // never −0
	}
	return x, nil
}

func (v value) whole() (int64, error) {
	if whole, err := strconv.ParseInt(v.text, 0, 64); err == nil && v.kind == unstable.Integer {
		return whole, nil
	}
	x, err := v.number()
	if err != nil || x != math.Trunc(x) || math.Abs(x) > 0x1p53 {
		return 0, v.mismatch("a whole number")
	}
	return int64(x), nil
}

func (v value) string() (string, error) {
	if v.kind != unstable.String {
		return "", v.mismatch("text in quotes")
	}
	return v.text, nil
}

func (v value) boolean() (bool, error) {
	if v.kind != unstable.Bool {
		return false, v.mismatch("true or false")
	}
	return v.text == "true", nil
}

func (v value) column() (Column, error) {
	if v.kind == unstable.String {
		return Column{Name: v.text}, nil
	}
	number, err := v.whole()
	if err != nil || number < 1 {
		return Column{}, v.mismatch("a column's name, or its number from 1")
	}
	return Column{Number: int(number)}, nil
}

// element is what a key may hold a list of.
type element interface {
	string | float64 | []float64 | Column
}

// listOf reads a list; a lone item stands for a list of one.
func listOf[T element](item func(value) (T, error)) func(value) ([]T, error) {
	return func(v value) (list []T, err error) {
		items := v.items
		if v.kind != unstable.Array {
			items = []value{v}
		}
		for _, v := range items {
			x, err := item(v)
			if err != nil {
				return nil, err
			}
			list = append(list, x)
		}
		return list, nil
	}
}

func formatList[T element](item func(T) string) func([]T) string {
	return func(list []T) string {
		if len(list) == 0 {
			return ""
		}
		texts := make([]string, len(list))
		for i, x := range list {
			texts[i] = item(x)
		}
		return "[" + strings.Join(texts, ", ") + "]"
	}
}

func formatNumber(x float64) string {
	if math.IsInf(x, 1) {
		return "inf"
	}
	text := strconv.FormatFloat(x, 'g', -1, 64)
	if strings.Trim(text, "-0123456789") == "" {
		text += ".0"
	}
	return text
}

func formatString(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case unicode.IsControl(r):
			fmt.Fprintf(&quoted, `\u%04X`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return `"` + quoted.String() + `"`
}

func formatColumn(c Column) string {
	if c.Number > 0 {
		return strconv.Itoa(c.Number)
	}
	return formatString(c.Name)
}
