package problem

import (
	"fmt"
	"strings"
)

// Setting is one key of a problem, with its value as TOML.
type Setting struct{ Key, Value string }

// Settings lists a valid problem's keys in the order of a file. Those beyond the paper's problem are left out at their defaults.
func (p *Problem) Settings() []Setting {
	var settings []Setting
	for _, k := range p.Completed().keys() {
		if text := k.write(); text != "" {
			settings = append(settings, Setting{k.name, text})
		}
	}
	return settings
}

// TOML writes a valid problem as a file that loads to the same problem.
func (p *Problem) TOML() string {
	var text strings.Builder
	current := ""
	for _, s := range p.Settings() {
		table, name, nested := strings.Cut(s.Key, ".")
		heading := "[" + table + "]"
		if it := itemOf(s.Key); it.number > 0 {
			table, name = it.sibling(""), it.name
			heading = "[[" + it.array + "]]"
		}
		if !nested {
			name = table
		} else if table != current {
			fmt.Fprintf(&text, "\n%s\n", heading)
			current = table
		}
		fmt.Fprintf(&text, "%s = %s\n", name, s.Value)
	}
	return text.String()
}
