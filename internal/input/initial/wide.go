package initial

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/problem"
)

// This file finds sets of columns such as x1, y1 or thorax.x, thorax.y. Beside a column of
// ids they are parts of a body, and without one they are individuals.

// point is one such set.
type point struct {
	individual, part string
	columns          [6]int // x, y, z, vx, vy, vz
}

func (p point) label() string { return strings.Trim(p.individual+" "+p.part, " ") }

var (
	axisFirst = regexp.MustCompile(`(?i)^(?:(?:pos|position)[-_. ]?|(v|vel|velocity)[-_. ]?)?([xyz])(?:[-_. #]*(\d+)|[-_. ]+(.+))$`)
	axisLast  = regexp.MustCompile(`(?i)^(?:(.+?)[-_.: ]+|(.*\d))(?:(?:pos|position)[-_. ]?|(v|vel|velocity)[-_. ]?)?([xyz])$`)
	loneSpeed = regexp.MustCompile(`(?i)^v[-_. ]?(\d+)$`)
	lastWord  = regexp.MustCompile(`^(.+)[-_.: ]+(\D[^-_.: ]*)$`)
	// quantities are what stands beside an axis without being anyone.
	quantities = strings.Fields("v vel velocity dot speed a acc accel acceleration f force d delta min max err error std sd var start end " +
		"size dir direction heading mean offset pos position wrapped")
)

func isQuantity(label string) bool { return slices.Contains(quantities, table.Key(label)) }

// ownerOf returns whose column it is, or "".
func ownerOf(name string) string {
	label, _ := splitName(name, false)
	if isQuantity(label) {
		return ""
	}
	return label
}

// splitName returns the individual or quantity that a column belongs to, and its place in a state of three dimensions.
// Z_x could have its axis at either end.
func splitName(name string, axisComesLast bool) (label string, slot int) {
	name, _ = table.SplitUnit(strings.TrimSpace(name))
	velocity, axis := "", ""
	first, last := axisFirst.FindStringSubmatch(name), axisLast.FindStringSubmatch(name)
	if first != nil && (last == nil || !axisComesLast) {
		label = first[3] + first[4]
		velocity = first[1]
		axis = first[2]
	} else if last != nil {
		label = last[1] + last[2]
		velocity = last[3]
		axis = last[4]
	} else if parts := loneSpeed.FindStringSubmatch(name); parts != nil {
		label, velocity, axis = parts[1], "v", "x"
	}
	return label, strings.Index("xyz", strings.ToLower(axis)) + 3*min(1, len(velocity))
}

// headerRow is the one of DeepLabCut's that begins with a word, or nil.
func (l *layout) headerRow(word string) []string {
	for _, row := range l.Above {
		if len(row) >= l.Width && strings.EqualFold(row[0], word) {
			return row
		}
	}
	return nil
}

// findPoints also returns the columns of those who have an x or a y, but not both.
func (l *layout) findPoints(leastAxes int, withLetters bool) (points []point, halves []int, err error) {
	individuals := l.headerRow("individuals")
	parts := l.headerRow("bodyparts")
	axes := l.headerRow("coords")
	places, axisComesLast := map[point]int{}, l.axisComesLast()
	for column := range l.Names {
		var p point
		var slot int
		p.individual, slot = splitName(l.Names[column], axisComesLast)
		isName := withLetters && isLetter(p.individual)
		if isQuantity(p.individual) && !isName {
			p.individual = ""
		}
		if parts != nil && axes != nil {
			p = point{part: parts[column]}
			slot = slices.Index([]string{"x", "y", "z"}, strings.ToLower(axes[column]))
			if individuals != nil {
				p.individual = individuals[column]
			}
			l.Names[column] = p.label() + " " + axes[column]
		}
		if p.label() == "" || slot < 0 {
			continue
		}
		if _, known := places[p]; !known {
			places[p] = len(points)
			points = append(points, point{p.individual, p.part, [6]int{absent, absent, absent, absent, absent, absent}})
		}
		at := &points[places[p]].columns[slot]
		if *at != absent {
			err = fmt.Errorf("line %d: columns %d and %d both are %s; list the columns in initial.position", l.HeaderLine, *at+1, column+1, l.Label(column))
		}
		*at = column
	}
	if parts != nil && axes != nil {
		l.Names[0] = "frame"
	}
	for i := range points {
		p := &points[i]
		if vx := p.columns[3]; leastAxes > 1 && vx != absent && loneSpeed.MatchString(l.key(vx)) {
			p.columns[3] = absent // beside two axes, one v is a speed
		}
		if leastAxes == 1 || (p.columns[0] == absent) == (p.columns[1] == absent) {
			continue
		}
		if _, notNumbered := strconv.Atoi(p.individual); notNumbered == nil {
			err = fmt.Errorf("line %d: individual %s has a column for only one of x and y", l.HeaderLine, p.individual)
		}
		halves = append(halves, max(p.columns[0], p.columns[1]))
	}
	return slices.DeleteFunc(points, func(p point) bool { return slices.Contains(p.columns[:leastAxes], absent) }), halves, err
}

// findParts splits the labels, if they are those of bodies.
func findParts(points []point, wanted string, areParts bool) {
	if points[0].part != "" {
		return
	}
	split := slices.Clone(points)
	individuals := map[string]bool{}
	parts := map[string]bool{}
	for i := range split {
		p := &split[i]
		if cut := len(p.individual) - len(wanted); areParts || strings.EqualFold(p.individual, wanted) {
			p.individual, p.part = "", p.individual
		} else if wanted != "" && cut > 0 && strings.EqualFold(p.individual[cut:], wanted) && strings.ContainsAny(p.individual[cut-1:cut], "-_.: ") {
			p.individual, p.part = p.individual[:cut-1], wanted
		} else if words := lastWord.FindStringSubmatch(p.individual); words != nil {
			p.individual, p.part = words[1], words[2]
		}
		individuals[p.individual], parts[p.part] = true, true
	}
	if areParts || wanted != "" || len(individuals) > 1 && len(individuals)*len(parts) == len(points) {
		copy(points, split)
	}
}

func choosePart(points []point, wanted string) ([]point, error) {
	var parts []string
	for _, p := range points {
		if part := usererr.Quote(p.part); !slices.Contains(parts, part) && len(parts) < 30 {
			parts = append(parts, part)
		}
	}
	switch {
	case wanted == "all" || wanted == "" && len(parts) == 1:
		return points, nil
	case wanted == "":
		return nil, fmt.Errorf("has positions for %s; pick one with initial.part", strings.Join(parts, ", "))
	}
	points = slices.DeleteFunc(points, func(p point) bool { return table.Key(p.part) != table.Key(wanted) })
	if len(points) == 0 {
		return nil, fmt.Errorf("initial.part is %s, but the table has positions for %s", usererr.Quote(wanted), strings.Join(parts, ", "))
	}
	return points, nil
}

// unfold brings such a table to the usual form, and leaves any other alone.
func (l *layout) unfold(f source) error {
	plain := l.usual("", positionFamilies)
	hasIDs := slices.ContainsFunc(idNames, func(key string) bool { return l.withKey(key) != nil }) && f.ID.Name != "none" || f.ID != problem.Column{} && f.ID.Name != "none"
	l.twins = nil
	l.mayBeWide = len(plain) > 1 && numberedAxis.MatchString(l.key(plain[0])) && !hasIDs && f.Layout == ""
	isNumbered := len(plain) > 0 && numberedAxis.MatchString(l.key(plain[0]))
	// A set of like columns outranks a lone name.
	letters, words := l.pointLabels()
	withLetters := l.lettersAreNames(letters, words, plain, f.Part, hasIDs)
	// Without ids or velocities, x and y could not be read as a long table of the second order.
	isOnlyWide := !f.isFirstOrder && len(words) > 1 && !hasIDs && l.idCandidates() == nil && f.Velocity == nil && l.usual("", velocityFamilies) == nil
	if !isNumbered && (withLetters || len(plain) == 1 && words != nil || isOnlyWide) {
		plain = nil
	}
	if f.ID.Name != "none" && (mostAre(referenceFrames, words) || mostAre(bodyParts, words)) {
		hasIDs = hasIDs || l.idCandidates() != nil
	}
	// One row of x1 to x9 may be a whole flock of the first order.
	isUnnamed := l.unnamed() != nil && (!f.isFirstOrder || f.Layout != "wide" || !isNumbered)
	if f.Position != nil || isUnnamed || plain != nil && !isNumbered && f.Part == "" && f.Layout != "wide" && l.headerRow("bodyparts") == nil {
		return nil
	}
	leastAxes := 2
	if (f.Layout == "wide" || l.mayBeWide && l.withKey("x4") != nil) && l.withKey("y1") == nil && isNumbered {
		leastAxes = 1
	}
	points, halves, err := l.findPoints(leastAxes, withLetters)
	switch {
	case len(points) == 0 && (f.Part != "" || f.Layout == "wide"):
		return fmt.Errorf("initial.part and initial.layout need columns such as x1, y1 or head_x, head_y, but %s", l.header())
	case len(points) == 0 || isNumbered && len(points) == 1 && l.key(plain[0]) == "x0":
		return nil
	case err != nil:
		return err
	}
	isLong := hasIDs && f.Layout != "wide" || f.Layout == "long"
	findParts(points, f.Part, isLong || len(points) == 1)
	all := slices.Clone(points)
	points, err = choosePart(points, f.Part)
	if err != nil {
		return err
	}
	for _, p := range all {
		if !slices.Contains(points, p) {
			l.others = append(l.others, slices.DeleteFunc(p.columns[:], func(column int) bool { return column == absent })...)
		}
	}
	if at := slices.IndexFunc(letters, isQuantity); at >= 0 && !withLetters && len(points) > 1 && f.Part == "" {
		l.doubts = append(l.doubts, fmt.Sprintf(`line %d: the columns of %q are taken for a quantity, and ignored; initial.part = "all" makes them an individual`, l.HeaderLine, letters[at]))
	}
	if halves != nil && !isLong && f.Part == "" {
		l.doubts = append(l.doubts, fmt.Sprintf(`line %d: column %s lacks its other axis, and is ignored; mend the header if it is an individual's, or else set initial.part = "all"`,
			l.HeaderLine, l.Label(halves[0])))
	}
	// One part of one animal has a row for each instant too.
	isOneTrack := len(all) > 1 && !isLong && points[0].columns[3] == absent && l.usual("", velocityFamilies) == nil
	l.twins = nil
	return l.rename(points, f.Part == "all", isLong, isOneTrack)
}

var numberedAxis = regexp.MustCompile(`^(x|pos|position)[01]$`)

// rename gives the usual names to the axes that the points have.
func (l *layout) rename(points []point, byPart, isLong, isOneTrack bool) error {
	var names []string
	individuals := make([]table.Individual, len(points))
	for slot, column := range points[0].columns {
		for i, p := range points {
			if (p.columns[slot] == absent) != (column == absent) {
				return fmt.Errorf("line %d: %s and %s differ in their axes", l.HeaderLine, usererr.Quote(points[0].label()), usererr.Quote(p.label()))
			}
			individuals[i].ID = p.individual
			if byPart || p.individual == "" {
				individuals[i].ID = p.label()
			}
			if column != absent {
				individuals[i].Columns = append(individuals[i].Columns, p.columns[slot])
			}
		}
		if column != absent {
			names = append(names, inSpace.ColumnName(slot))
		}
	}
	l.mayBeWide = false
	if len(points) == 1 && !isOneTrack && (isLong || l.headerRow("bodyparts") == nil) {
		l.setKeys()
		for column, key := range l.keys {
			if axisOf(key, positionFamilies) >= 0 {
				l.keys[column] = ""
			}
		}
		for k, column := range individuals[0].Columns {
			l.keys[column] = names[k]
		}
		return nil
	}
	if isLong {
		return fmt.Errorf("has a row for each individual, so initial.part must be one part, such as %s", usererr.Quote(points[0].part))
	}
	counter := "frame"
	l.setKeys()
	if slices.ContainsFunc(frameNames, func(key string) bool { return l.withKey(key) != nil }) {
		counter = ""
	}
	own := l.Width
	l.Unfold(counter, names, individuals)
	l.setKeys()
	for column, key := range l.keys[:own] {
		if slices.Contains(idNames, key) || axisOf(key, positionFamilies) >= 0 || axisOf(key, velocityFamilies) >= 0 {
			l.keys[column] = ""
		}
	}
	l.wide = fmt.Sprintf("wide, with a row for each instant and %d individuals, from %s to %s", len(points), usererr.Quote(points[0].label()), usererr.Quote(points[len(points)-1].label()))
	return nil
}
