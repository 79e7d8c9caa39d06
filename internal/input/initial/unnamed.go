package initial

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// How much of a table without names is searched for frames and ids.
const (
	suspectRows    = 1_000_000
	suspectColumns = 8
)

// suspects is the columns of such a table that are unused or guessed, and that may count something.
type suspects []suspect

type suspect struct {
	column  int
	values  []float64
	isWhole bool
}

func (l *layout) findSuspects() (s suspects) {
	for _, column := range l.unnamed() {
		if len(s) < suspectColumns && (l.assumed || !slices.Contains(l.position, column) && !slices.Contains(l.velocity, column)) {
			s = append(s, suspect{column: column, isWhole: true})
		}
	}
	return s
}

// see takes in a row that is kept. Times with fractions are suspected in an unused column only.
func (s *suspects) see(cells []string, areGuessed bool) {
	for i := len(*s) - 1; i >= 0 && len((*s)[i].values) < suspectRows; i-- {
		c := &(*s)[i]
		x, err := strconv.ParseFloat(strings.Replace(cells[c.column], ",", ".", 1), 64)
		c.values, c.isWhole = append(c.values, x), c.isWhole && x == math.Trunc(x)
		if err != nil || !(x >= 0) || areGuessed && !c.isWhole {
			*s = slices.Delete(*s, i, i+1)
		}
	}
}

// areTracks reports whether several ids come back, each at ever later instants, which they share.
func areTracks(instants, ids []float64) bool {
	last, seen := map[float64]float64{}, map[float64]bool{}
	for row, id := range ids {
		if before, found := last[id]; found && instants[row] <= before {
			return false
		}
		last[id], seen[instants[row]] = instants[row], true
	}
	return len(last) > 1 && 3*len(last) <= 2*len(ids) && 3*len(seen) <= 2*len(ids)
}

func (s suspects) verdict() error {
	for _, instants := range s {
		for _, ids := range s {
			if ids.isWhole && ids.column != instants.column && areTracks(instants.values, ids.values) {
				return fmt.Errorf(`has no header, and columns %d and %d look like instants and repeating ids, one way or the other; `+
					`pick an instant with initial.where = { %d = %s } and initial.id = %d, or set initial.id = "none" if every row is a particle`,
					instants.column+1, ids.column+1, instants.column+1, formatValue(instants.values[0]), ids.column+1)
			}
		}
	}
	return nil
}
