package problem

import (
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// keyPages are the pages of the manual that describe the keys.
var keyPages = []string{"../docs/problem-file.md", "../docs/inputs.md"}

var (
	markdownTable = regexp.MustCompile(`(?m)(?:^\|.*\n)+`)
	markdownCell  = regexp.MustCompile(`(?:\\\||[^|])+`)
	tomlBlock     = regexp.MustCompile("(?s)```toml\n(.*?)```")
)

// keyExample is a row of a table of keys: the key's full name, and a value in TOML.
type keyExample struct{ key, value string }

func TestManualHasAnExampleOfEveryKey(t *testing.T) {
	hasExample := map[string]bool{}
	for _, example := range manualExamples(t) {
		hasExample[example.key] = true
	}
	p := Default()
	keys := p.generalKeys()
	keys = append(keys, p.particlesKey())
	keys = append(keys, p.Initial.File.keys()...)
	keys = slices.Concat(keys, new(Cluster).keys(0), new(Species).keys(0, &p.Model), new(Pair).keys(0))
	for _, k := range keys {
		if !hasExample[k.name] {
			t.Errorf("%s has no example in %v", k.name, keyPages)
		}
	}
}

func TestManualsExamplesOfKeysLoad(t *testing.T) {
	for _, example := range manualExamples(t) {
		text := problemWith(example)
		_, err := Parse("example.toml", strings.NewReader(text))
		if err != nil {
			t.Errorf("the example of %s is refused: %v\n%s", example.key, err, text)
		}
	}
}

func TestManualsWholeProblemsLoad(t *testing.T) {
	for _, page := range keyPages {
		markdown := readPage(t, page)
		for _, block := range tomlBlock.FindAllStringSubmatch(markdown, -1) {
			text := block[1]
			_, err := Parse("example.toml", strings.NewReader(text))
			if err != nil {
				t.Errorf("a problem in %s is refused: %v\n%s", page, err, text)
			}
		}
	}
}

func readPage(t *testing.T, page string) string {
	t.Helper()
	markdown, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	return string(markdown)
}

func manualExamples(t *testing.T) []keyExample {
	t.Helper()
	var examples []keyExample
	for _, page := range keyPages {
		markdown := readPage(t, page)
		for _, table := range markdownTable.FindAllString(markdown, -1) {
			examples = append(examples, examplesInTable(table)...)
		}
	}
	return examples
}

// examplesInTable reads a table that has the keys in its first column, and a column named Example.
func examplesInTable(table string) []keyExample {
	lines := strings.Split(strings.TrimSpace(table), "\n")
	header := cellsOf(lines[0])
	column := slices.Index(header, "Example")
	if column < 0 {
		return nil
	}
	prefix := keyPrefix(header[0])
	rows := lines[2:] // below the header and its rule
	var examples []keyExample
	for _, row := range rows {
		cells := cellsOf(row)
		key := prefix + strings.Trim(cells[0], "`")
		value := strings.Trim(cells[column], "`")
		if value != "" {
			examples = append(examples, keyExample{key, value})
		}
	}
	return examples
}

func cellsOf(row string) []string {
	var cells []string
	for _, cell := range markdownCell.FindAllString(row, -1) {
		cell = strings.TrimSpace(cell)
		cell = strings.ReplaceAll(cell, `\|`, "|")
		cells = append(cells, cell)
	}
	return cells
}

// keyPrefix is "model." for the heading "Key of `[model]`", and "" for a heading that names no table.
func keyPrefix(heading string) string {
	table, found := strings.CutPrefix(heading, "Key of ")
	if !found {
		return ""
	}
	table = strings.Trim(table, "`[]")
	if slices.Contains(arrays, table) {
		return table + ".1."
	}
	return table + "."
}

// problemWith returns a problem file with the example, and with a flock that its key applies to.
func problemWith(example keyExample) string {
	values := map[string]string{"initial.particles": "5", "initial.cluster.1.position.center": "[0, 0]"}
	isAboutFile := slices.ContainsFunc(new(File).keys(), func(k key) bool { return k.name == example.key })
	if isAboutFile || example.key == "species.1.ids" || example.key == "species.1.where" {
		values = map[string]string{"initial.file": `"flock.csv"`}
	}
	if strings.Contains(example.key, "species") || itemOf(example.key).array == "pair" {
		values["species.1.name"], values["species.2.name"] = `"dogs"`, `"sheep"`
		values["pair.1.on"], values["pair.1.from"] = `"sheep"`, `"sheep"`
	}
	if example.key == "initial.cluster.1.count" {
		delete(values, "initial.particles")
	}
	values[example.key] = example.value
	var lines []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		lines = append(lines, name+" = "+values[name])
	}
	return strings.Join(lines, "\n")
}
