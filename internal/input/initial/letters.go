package initial

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// pointLabels lists the labels that have an x and a y, in lower case: those of one letter, and the rest that are anyone's.
func (l *layout) pointLabels() (letters, words []string) {
	axes, axisComesLast := map[string][2]bool{}, l.axisComesLast()
	for _, name := range l.Names {
		if label, slot := splitName(name, axisComesLast); label != "" && slot < 2 {
			has := axes[strings.ToLower(label)]
			has[slot] = true
			axes[strings.ToLower(label)] = has
		}
	}
	for _, label := range slices.Sorted(maps.Keys(axes)) {
		switch {
		case axes[label] != [2]bool{true, true}:
		case isLetter(label):
			letters = append(letters, label)
		case !isQuantity(label):
			words = append(words, label)
		}
	}
	return letters, words
}

// axisComesLast reports whether a column such as B_x shows how to read Z_x.
func (l *layout) axisComesLast() bool {
	return slices.ContainsFunc(l.Names, func(name string) bool {
		first, _ := splitName(name, false)
		return isLetter(first) && !strings.ContainsAny(first, "xyzXYZ") && strings.HasPrefix(strings.TrimSpace(name), first)
	})
}

func isLetter(label string) bool {
	return len(label) == 1 && strings.ContainsAny(strings.ToLower(label), "abcdefghijklmnopqrstuvwxyz")
}

// lettersAreNames tells A_x, B_x, C_x, which are individuals or parts, from r_x, v_x, a_x, which are quantities.
// A letter that could be either goes with the letters beside it.
func (l *layout) lettersAreNames(letters, words []string, plain []int, part string, hasIDs bool) bool {
	has := func(letter string) bool { return slices.Contains(letters, letter) }
	isPhysical := func(letter string) bool { return strings.ContainsAny(letter, "prxvafd") }
	others := len(slices.DeleteFunc(slices.Clone(letters), isPhysical))
	hasPosition := has("p") || has("r") || has("x")
	plainIsLettered := hasPosition && len(plain) > 0 && slices.Contains([]string{"px", "rx", "xx"}, l.key(plain[0]))
	switch {
	case has(strings.ToLower(part)):
		return true
	case len(plain) > 1 && !plainIsLettered:
		return false
	case part == "all" || has("a") && has("b") && has("c") && !hasIDs:
		return true
	case hasPosition && (has("v") || hasIDs || l.withKey("vx") != nil):
		return others >= 3
	case words != nil:
		return others >= 2 || has("a") && has("b")
	}
	return others >= 1 || len(letters) >= 2 && !has("v")
}

// doubtLoner warns of a flock of one, if other sets of columns were passed over.
func (r *rowReader) doubtLoner() {
	if r.count() != 1 || r.id != absent || r.file.Position != nil || r.file.Part != "" {
		return
	}
	letters, words := r.pointLabels()
	if others := slices.DeleteFunc(append(letters, words...), isQuantity); len(others) > 1 {
		r.warnings = append(r.warnings, fmt.Sprintf(`columns %s are read as the only particle; if each set of columns in line %d is one, `+
			`set initial.part = "all", and else list these in initial.position`, r.labels(r.position), r.HeaderLine))
	}
}
