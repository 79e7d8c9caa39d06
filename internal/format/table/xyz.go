package table

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	xyzProperties = regexp.MustCompile(`(?i)\bproperties\s*=\s*"?([^\s"]+)`)
	xyzClock      = regexp.MustCompile(`(?i)\b(time|step)\s*=\s*"?([-+]?[.\d]+(?:[de][-+]?\d+)?)`)
	xyzLattice    = regexp.MustCompile(`(?i)\blattice\s*=\s*"?([^"]*)`)
	xyzVectors    = map[string]string{"pos": "", "positions": "", "velo": "v", "vel": "v", "velocity": "v", "velocities": "v"}
)

// xyzFile is one that is plain or extended.
type xyzFile struct {
	*Table
	usesMomenta bool
	firstWidth  int // of its first row, which is all that a plain one says of its columns
}

func (f xyzFile) readHead(frame int) (s snapshot, err error) {
	text, err := f.firstLine()
	if err == nil {
		s.count, err = f.count(text)
	}
	if err == nil {
		text, err = f.needLine()
	}
	if err != nil {
		return s, err
	}
	s.names, s.common = []string{"frame", "id"}, []string{strconv.Itoa(frame), ""}
	for _, clock := range xyzClock.FindAllStringSubmatch(text, 2) {
		s.names = append(s.names, strings.ToLower(clock[1]))
		s.common = append(s.common, clock[2])
	}
	if parts := xyzProperties.FindStringSubmatch(text); parts != nil {
		s.names, err = f.appendProperties(s.names, parts[1])
	} else {
		s.names = append(s.names, "species", "x", "y", "z")
		for column := 5; column <= min(f.firstWidth, MaxColumns); column++ {
			s.names = append(s.names, fmt.Sprint("column ", column))
		}
	}
	if lattice := xyzLattice.FindStringSubmatch(text); lattice != nil {
		f.IsWrapped, f.IsTilted = true, f.IsTilted || isTilted(strings.Fields(lattice[1]))
	}
	mass, momenta := f.findMomenta(s.names)
	s.finish = func(cells []string, index int) {
		cells[1] = strconv.Itoa(index)
		for _, column := range momenta {
			m, _, err := parse(cells[mass], '.')
			if err != nil || m <= 0 {
				m = math.NaN()
			}
			rewrite(&cells[column], func(p float64) float64 { return p / m })
		}
	}
	return s, err
}

func (f xyzFile) appendProperties(names []string, properties string) ([]string, error) {
	for parts := strings.Split(properties, ":"); len(parts) > 0; parts = parts[3:] {
		count, err := strconv.Atoi(parts[min(2, len(parts)-1)])
		if len(parts) < 3 || err != nil || count < 1 || count > MaxColumns-len(names) {
			return names, fmt.Errorf("line %d: Properties must be name:type:count, for up to %d columns", f.Line, MaxColumns)
		}
		for k := range count {
			name := parts[0]
			switch prefix, isVector := xyzVectors[strings.ToLower(name)]; {
			case isVector && count <= 3:
				name = prefix + axisNames[k]
			case count > 1:
				name += fmt.Sprint(" ", k+1)
			case name == "Z":
				name = "atomic number"
			case strings.EqualFold(name, "id"):
				names[1] = "line in frame"
			}
			names = append(names, name)
		}
	}
	return names, nil
}

// findMomenta returns the columns to divide by the mass, which it names as velocities.
func (f xyzFile) findMomenta(names []string) (mass int, momenta []int) {
	mass = slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, "masses") || strings.EqualFold(name, "mass") })
	if mass < 0 || slices.Contains(names, "vx") {
		return mass, nil
	}
	for k, axis := range axisNames {
		column := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, fmt.Sprint("momenta ", k+1)) })
		f.HasMomenta = f.HasMomenta || column >= 0
		if column >= 0 && f.usesMomenta {
			names[column] = "v" + axis
			momenta = append(momenta, column)
		}
	}
	return mass, momenta
}

// isTilted takes the three edges of a box, one after the other.
func isTilted(lattice []string) bool {
	for i, word := range lattice[:min(len(lattice), 9)] {
		if x, _, err := parse(word, '.'); err == nil && x != 0 && i%4 != 0 {
			return true
		}
	}
	return false
}
