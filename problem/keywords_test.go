package problem

import (
	"encoding/json"
	"os"
	"slices"
	"testing"
)

// The Python package's tests set all that this file has by keyword.
func TestPythonTriesEveryKey(t *testing.T) {
	var calls map[string]any
	text, err := os.ReadFile("../python/tests/every_key.json")
	if err == nil {
		err = json.Unmarshal(text, &calls)
	}
	if err != nil {
		t.Fatal(err)
	}
	tried := map[string]bool{}
	var walk func(prefix string, value any)
	walk = func(prefix string, value any) {
		tried[prefix] = true
		switch value := value.(type) {
		case map[string]any:
			for name, item := range value {
				walk(prefix+"."+name, item)
			}
		case []any:
			for _, item := range value {
				walk(prefix+".1", item)
			}
		}
	}
	for _, call := range calls {
		walk("", call)
	}
	p := Default()
	for _, k := range slices.Concat(p.generalKeys(), []key{p.particlesKey()}, p.Initial.File.keys(), new(Cluster).keys(0), new(Species).keys(0, &p.Model), new(Pair).keys(0)) {
		if !tried["."+k.name] {
			t.Errorf("%s is not tried", k.name)
		}
	}
}
