package initial

import (
	"maps"
	"slices"
	"strings"
)

// pointLabels lists the labels that have an x and a y, in lower case: those of one letter, and the rest that are anyone's.
func (l *layout) pointLabels() (letters, words []string) {
	axes := map[string][2]bool{}
	for _, name := range l.Names {
		if label, slot := splitAnyName(name); label != "" && slot < 2 {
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

func isLetter(label string) bool {
	return len(label) == 1 && strings.ContainsAny(strings.ToLower(label), "abcdefghijklmnopqrstuvwxyz")
}

// lettersAreNames tells A_x, B_x, C_x, which are individuals or parts, from r_x, v_x, a_x, which are quantities.
// A letter that could be either goes with the letters beside it.
func (l *layout) lettersAreNames(plain []int, part string, hasIDs bool) bool {
	letters, words := l.pointLabels()
	has := func(letter string) bool { return slices.Contains(letters, letter) }
	others := len(slices.DeleteFunc(slices.Clone(letters), func(letter string) bool { return strings.Contains("prvafd", letter) }))
	hasPosition := has("p") || has("r")
	switch {
	case has(strings.ToLower(part)):
		return true
	case len(plain) > 1 && !(hasPosition && slices.Contains([]string{"px", "rx"}, l.key(plain[0]))):
		return false
	case part == "all":
		return true
	case hasPosition && (has("v") || hasIDs || l.withKey("vx") != nil):
		return others >= 3
	case words != nil:
		return others >= 2
	}
	return others >= 1 || len(letters) >= 2 && !has("v")
}
