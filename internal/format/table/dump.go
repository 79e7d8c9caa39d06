package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// LAMMPS is the Format of a dump.
const LAMMPS = "a LAMMPS dump"

var axisNames = [3]string{"x", "y", "z"}

func (t *Table) readDumpHead(frame int) (s snapshot, err error) {
	items, item := map[string][]string{}, ""
	text, err := t.firstLine()
	for lines := 0; err == nil && !strings.HasPrefix(text, "ITEM: ATOMS"); lines++ {
		if title, found := strings.CutPrefix(text, "ITEM: "); found {
			item, _, _ = strings.Cut(strings.TrimSpace(title), " ")
		} else if item == "" || lines > 30 {
			return s, fmt.Errorf("line %d: expected an ITEM of a snapshot of atoms", t.Line)
		} else {
			items[item] = append(items[item], strings.Fields(text)...)
		}
		text, err = t.needLine()
	}
	if err != nil {
		return s, err
	}
	s.names, s.common = []string{"frame"}, []string{strconv.Itoa(frame)}
	for _, own := range [][2]string{{"TIMESTEP", "timestep"}, {"TIMESTEP", "step"}, {"TIME", "time"}} {
		if values := items[own[0]]; len(values) > 0 {
			s.names, s.common = append(s.names, own[1]), append(s.common, values[0])
		}
	}
	s.names = append(s.names, strings.Fields(text)[2:]...)
	if err := t.placeAtoms(&s, items["BOX"]); err != nil {
		return s, err
	}
	s.count, err = t.count(strings.Join(items["NUMBER"], " "))
	return s, err
}

// box is a dump's. Its edges are rows, and only those of an upright one lie along the axes.
type box struct {
	low                [3]float64
	edges              [3][3]float64
	isUpright, isKnown bool
}

// parseBox takes bounds, to which a tilted box adds xy, xz and yz. Its bounds then enclose the tilt.
func parseBox(words []string) (b box) {
	if len(words) != 6 && len(words) != 9 {
		return b
	}
	var rows [3][3]float64
	across := len(words) / 3
	for i, word := range words {
		var err error
		rows[i/across][i%across], _, err = parse(word, '.')
		if err != nil {
			return b
		}
	}
	xy, xz, yz := rows[0][2], rows[1][2], rows[2][2]
	overhang := [3]float64{max(0, xy, xz, xy+xz) - min(0, xy, xz, xy+xz), math.Abs(yz)}
	b = box{edges: [3][3]float64{1: {xy}, 2: {xz, yz}}, isUpright: across == 2, isKnown: true}
	for axis, row := range rows {
		b.low[axis] = row[0]
		b.edges[axis][axis] = row[1] - row[0] - overhang[axis]
	}
	return b
}

// placeAtoms names one kind of position x, y and z, and sets what unscales and what unwraps them.
func (t *Table) placeAtoms(s *snapshot, bounds []string) error {
	kinds := []string{"", "u", "s", "su"}
	if !slices.Contains(s.names, "vx") {
		kinds = []string{"u", "su", "", "s"} // differences must not cross the box
	}
	kind := kinds[max(0, slices.IndexFunc(kinds, func(kind string) bool { return slices.Contains(s.names, "x"+kind) }))]
	isScaled := strings.HasPrefix(kind, "s")
	isWrapped := !strings.HasSuffix(kind, "u")
	b := parseBox(bounds)
	if isScaled && !b.isUpright {
		return fmt.Errorf("line %d: scaled positions need an upright box of six numbers; dump x, y and z", t.Line)
	}
	var positions [3]int
	for axis, name := range axisNames {
		positions[axis] = slices.Index(s.names, name+kind)
		if positions[axis] < 0 {
			continue
		}
		if wrapped := slices.Index(s.names, name); wrapped >= 0 {
			s.names[wrapped] += " wrapped"
		}
		s.names[positions[axis]] = name
	}
	s.finish = func(cells []string, _ int) {
		for axis, column := range positions {
			if isScaled && column >= 0 {
				rewrite(&cells[column], func(x float64) float64 { return b.low[axis] + float64(x*b.edges[axis][axis]) })
			}
		}
	}
	if isWrapped {
		s.shift = b.unwrapping(s.names, positions)
	}
	t.IsWrapped = t.IsWrapped || isWrapped && s.shift == nil
	t.IsTilted = t.IsTilted || b.edges[1][0] != 0 || b.edges[2][0] != 0 || b.edges[2][1] != 0
	return nil
}

// unwrapping returns what to add to a row's position, by its image flags or else by xu, yu and zu. It is nil without them.
func (b box) unwrapping(names []string, positions [3]int) func(cells []string) [3]float64 {
	if !slices.Contains(names, "xu") && (!slices.Contains(names, "ix") || !b.isKnown) {
		return nil
	}
	var flags, unwrapped [3]int
	for axis, name := range axisNames {
		flags[axis] = slices.Index(names, "i"+name)
		unwrapped[axis] = slices.Index(names, name+"u")
	}
	return func(cells []string) (shift [3]float64) {
		number := func(column int) float64 {
			x, _, err := parse(cells[column], '.')
			if err != nil {
				return math.NaN()
			}
			return x
		}
		for axis, edge := range b.edges {
			switch {
			case flags[0] >= 0 && b.isKnown:
				for k := 0; k < 3 && flags[axis] >= 0; k++ {
					shift[k] += float64(number(flags[axis]) * edge[k])
				}
			case unwrapped[axis] >= 0 && positions[axis] >= 0:
				shift[axis] = number(unwrapped[axis]) - number(positions[axis])
				if b.isUpright && edge[axis] > 0 { // which undoes the rounding of both
					shift[axis] = edge[axis] * math.Round(shift[axis]/edge[axis])
				}
			}
		}
		return shift
	}
}
