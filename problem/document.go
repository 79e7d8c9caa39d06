package problem

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/heading"
	"github.com/drover-hpc/drover/internal/format/text"
)

const maxFileSize = 1 << 20

// longestPlace keeps a list of thousands of leaders out of a message.
const longestPlace = 100

// value is a TOML scalar or array.
type value struct {
	kind  unstable.Kind
	text  string
	items []value
}

// entry is one assignment. The tables of an array are numbered from 1 in its path.
type entry struct {
	path  []string
	value value
	place place
}

// place is where a key was set. The zero value is nowhere.
type place struct {
	text       string // a file and its line, or an override
	isOverride bool
}

// blame puts the place before an error.
func (p place) blame(err error) error {
	if p.isOverride {
		return fmt.Errorf("%w %s: %w", option.Override, p.text, err)
	}
	return fmt.Errorf("%s: %w", p.text, err)
}

func (e entry) key() string { return strings.Join(e.path, ".") }

func readText(r io.Reader) ([]byte, error) {
	buffered := bufio.NewReader(r)
	start, _ := buffered.Peek(len(heading.Line))
	if !heading.IsIn(string(start)) {
		return readUsersText(buffered)
	}
	text, err := io.ReadAll(io.LimitReader(buffered, heading.MaxSize+1))
	switch {
	case err != nil:
		return nil, err
	case len(text) > heading.MaxSize:
		return nil, fmt.Errorf("larger than the limit of %d MiB for the problem of a run", heading.MaxSize>>20)
	case len(text) <= maxFileSize: // an editor may have saved it in any way
		return readUsersText(bytes.NewReader(text))
	}
	return text, nil
}

func readUsersText(r io.Reader) ([]byte, error) {
	lines, err := text.NewLines(r, "")
	if err != nil {
		return nil, err
	}
	var text []byte
	for len(text) <= maxFileSize {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) {
			return text, nil
		}
		if err != nil {
			return nil, err
		}
		text = append(append(text, line...), '\n')
	}
	return nil, errors.New("larger than the limit of 1 MiB for a problem file")
}

// document flattens TOML into entries that remember their lines.
type document struct {
	source  string
	parser  unstable.Parser
	entries []entry
	tables  map[string]int // how many tables each array has so far
	// The parser counts lines from the top for each key, which a long file cannot afford.
	offset, newlines int
}

func flatten(source string, text []byte) ([]entry, error) {
	// The decoder, unlike the parser, also refuses repeated keys and tables.
	if err := toml.Unmarshal(text, &struct{}{}); err != nil {
		return nil, syntaxError(source, text, err)
	}
	d := document{source: source, tables: map[string]int{}}
	d.parser.Reset(text)
	var table []string
	for d.parser.NextExpression() {
		node := d.parser.Expression()
		if node.Kind == unstable.KeyValue {
			d.keyValue(table, node)
			continue
		}
		path, at := d.path(nil, node)
		table = d.openTable(path, node.Kind == unstable.ArrayTable)
		d.entries = append(d.entries, entry{table, value{kind: unstable.Table}, at})
	}
	return d.entries, d.parser.Error()
}

func syntaxError(source string, text []byte, err error) error {
	cause := strings.TrimPrefix(err.Error(), "toml: ")
	decodeError := new(toml.DecodeError)
	if !errors.As(err, &decodeError) {
		return fmt.Errorf("%s: %s", source, cause)
	}
	row, column := decodeError.Position()
	lines := strings.Split(string(text), "\n")
	line := lines[min(max(row, 1), len(lines))-1]
	switch {
	case strings.Contains(line, `\`):
		cause += "; write paths with / or in single quotes"
	case strings.ContainsAny(line, "“”‘’"):
		cause += "; use straight quotes"
	case strings.ContainsRune(line, '\u00a0'):
		cause += "; the line holds a no-break space"
	case strings.Contains(line, ",") && !strings.ContainsAny(line, "[{"):
		cause += "; write decimals with a point"
	}
	return fmt.Errorf("%s: line %d, column %d: %s", source, row, column, cause)
}

func (d *document) path(prefix []string, node *unstable.Node) (path []string, at place) {
	path = slices.Clone(prefix)
	for parts := node.Key(); parts.Next(); {
		path = append(path, string(parts.Node().Data))
		at.text = fmt.Sprintf("%s: line %d", d.source, d.lineAt(int(parts.Node().Raw.Offset)))
	}
	return path, at
}

// lineAt takes offsets that do not fall back.
func (d *document) lineAt(offset int) int {
	d.newlines += bytes.Count(d.parser.Data()[d.offset:offset], []byte{'\n'})
	d.offset = offset
	return d.newlines + 1
}

func (d *document) openTable(path []string, inArray bool) (table []string) {
	for i, part := range path {
		table = append(table, part)
		name := strings.Join(table, ".")
		if inArray && i == len(path)-1 {
			d.tables[name]++
		}
		if count := d.tables[name]; count > 0 {
			table = append(table, strconv.Itoa(count))
		}
	}
	return table
}

func (d *document) keyValue(table []string, node *unstable.Node) {
	path, at := d.path(table, node)
	d.assign(path, at, node.Value())
}

func (d *document) assign(path []string, at place, node *unstable.Node) {
	children := node.Children()
	switch {
	case node.Kind == unstable.InlineTable:
		for children.Next() {
			d.keyValue(path, children.Node())
		}
	case node.Kind == unstable.Array && node.Child().Valid() && node.Child().Kind == unstable.InlineTable:
		for i := 1; children.Next(); i++ {
			d.assign(append(slices.Clone(path), strconv.Itoa(i)), at, children.Node())
		}
	default:
		d.entries = append(d.entries, entry{path, valueOf(node), at})
	}
}

func valueOf(node *unstable.Node) value {
	v := value{kind: node.Kind, text: string(node.Data)}
	if node.Kind == unstable.Array {
		for children := node.Children(); children.Next(); {
			v.items = append(v.items, valueOf(children.Node()))
		}
	}
	return v
}

// override reads table.key=value. A value that is not TOML is a string, so that
// words and paths need no quotes on a command line.
func override(setting string) ([]entry, error) {
	key, text, found := strings.Cut(setting, "=")
	key, text = strings.TrimSpace(key), strings.TrimSpace(text)
	at := place{usererr.Shorten(setting, longestPlace), true}
	if !found || key == "" {
		return nil, at.blame(errors.New("expected table.key=value"))
	}
	entries, err := flatten("", []byte("v = "+text))
	if err != nil || strings.ContainsAny(text, "#\n") {
		entries = []entry{{path: []string{"v"}, value: value{kind: unstable.String, text: text}}}
	}
	for i := range entries {
		entries[i].path = append(strings.Split(key, "."), entries[i].path[1:]...)
		entries[i].place = at
	}
	return entries, nil
}
