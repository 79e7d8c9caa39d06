package initial

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// This file finds single rows that do not go with the rest. Its typical values are those of a sample.

type oddKind int

// The kinds, from the best explained. A particle has one at most.
const (
	flagged oddKind = iota
	lostFix         // a placeholder, where the track or the degrees show that it is one
	atPlaceholder
	wraps
	farAway
	tooFast
)

const ownRow = -1

// oddity is a particle's own row, or its row on a side of the instant.
type oddity struct {
	kind           oddKind
	particle, side int
	what           func() string
	advice         string
}

const dropOrKeep = `initial.outliers = "drop" leaves such rows out, and "keep" accepts them`

// search is one through a flock.
type search struct {
	*measured
	found   []oddity
	isFound map[int]bool
	sample  []int
	usual   float64 // its usualStep
	// members is the species in which far and fast ones are sought, or nil for the whole flock.
	members []int
}

// among returns the search within some members.
func (s *search) among(members []int) *search {
	const sampleSize = 512
	within := &search{measured: s.measured, isFound: s.isFound, members: members}
	for k := 0; k < within.size(); k += 1 + within.size()/sampleSize {
		within.sample = append(within.sample, within.member(k))
	}
	return within
}

func (s *search) size() int {
	if s.members == nil {
		return s.count()
	}
	return len(s.members)
}

func (s *search) member(k int) int {
	if s.members == nil {
		return k
	}
	return s.members[k]
}

// findStrays compares each particle with its own species.
func (s *search) findStrays(kin [][]int) {
	for _, members := range kin {
		within := s.among(members)
		within.findFar()
		if !s.IsFirstOrder {
			within.findFast()
		}
		s.found = append(s.found, within.found...)
	}
}

// oddities lists them by kind.
func (m *measured) oddities(f source) []oddity {
	s := (&search{measured: m, isFound: map[int]bool{}}).among(nil)
	s.usual = s.usualStep()
	s.findFlagged()
	s.findPlaceholders()
	if m.IsFirstOrder && m.Dim == 1 {
		s.findCodes()
	}
	var unsure []longStep
	if f.Box == nil {
		unsure = s.findWraps()
	}
	s.findStrays(m.kin(f.membership))
	for _, step := range unsure {
		if !s.isFound[step.particle] {
			s.addWrap(step)
		}
	}
	slices.SortStableFunc(s.found, func(a, b oddity) int { return int(a.kind - b.kind) })
	return s.found
}

func (s *search) add(o oddity) {
	s.found = append(s.found, o)
	s.isFound[o.particle] = true
}

// sides lists those on which a particle has a row that was used.
func (s *search) sides(i int) []int {
	if s.trails == nil {
		return nil
	}
	from, to := 0, 2
	if s.trails[i].sides[0].gap == 0 {
		from = 1
	}
	if s.trails[i].sides[1].gap == 0 {
		to = 1
	}
	return bothSides[from:to]
}

var bothSides = []int{0, 1}

func (s *search) beside(i, side int) []float64 { return s.trails[i].sides[side].position[:s.Dim] }

// row points to one of a particle's.
func (s *search) row(i, side int) string {
	switch {
	case side == ownRow:
		return "at the chosen instant"
	case s.isTable:
		return fmt.Sprintf("on line %d", s.trails[i].sides[side].line)
	}
	return fmt.Sprintf("in frame %d", s.trails[i].sides[side].line)
}

func distance(a, b []float64) float64 {
	sum := 0.0
	for axis := range a {
		sum += float64((a[axis] - b[axis]) * (a[axis] - b[axis]))
	}
	return math.Sqrt(sum)
}

// median is the lower one, or 0 for no values. It sorts them.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}

// usualStep is the median one between instants, but for those to and from a placeholder.
func (s *search) usualStep() float64 {
	var steps []float64
	for _, i := range s.sample {
		for _, side := range s.sides(i) {
			if !s.isPlaceholder(s.place(i)) && !s.isPlaceholder(s.beside(i, side)) {
				steps = append(steps, distance(s.place(i), s.beside(i, side)))
			}
		}
	}
	return median(steps)
}

func (s *search) findFlagged() {
	for i := 0; i < s.count() && len(s.flags) > 0; i++ {
		note := func(side int, line int32) {
			if flag := s.flags[line]; flag != "" {
				what := func() string {
					return fmt.Sprintf("%s rests on line %d, which the file marks as an outlier", s.name(i), line)
				}
				s.add(oddity{flagged, i, side, what, flag + "; " + dropOrKeep})
			}
		}
		if s.trails == nil || !s.trails[i].isBetween {
			note(ownRow, s.line(i))
		}
		for _, side := range s.sides(i) {
			note(side, s.trails[i].sides[side].line)
		}
	}
}

func (s *search) findFar() {
	centre := make([]float64, s.Dim)
	for axis := range centre {
		values := make([]float64, len(s.sample))
		for k, i := range s.sample {
			values[k] = s.place(i)[axis]
		}
		centre[axis] = median(values)
	}
	far, rest := s.beyondTheRest(func(i int) float64 { return distance(s.place(i), centre) })
	for _, i := range far {
		s.add(oddity{farAway, i, ownRow, func() string {
			return fmt.Sprintf("%s is at %s, and the rest are within %.3g of %s", s.name(i), formatVector(s.place(i)), rest, formatVector(centre))
		}, dropOrKeep})
	}
}

// findFast goes by the steps to either side, since those around one bad row cancel in its velocity.
func (s *search) findFast() {
	origin := make([]float64, s.Dim)
	pace := func(i, side int) float64 {
		return distance(s.place(i), s.beside(i, side)) / s.trails[i].sides[side].gap
	}
	speed := func(i int) (speed float64) {
		if !s.isDerived {
			return distance(s.VelocityOf(s.state(i)), origin)
		}
		for _, side := range s.sides(i) {
			speed = max(speed, pace(i, side))
		}
		return speed
	}
	fast, rest := s.beyondTheRest(speed)
	for _, i := range fast {
		odd, where := ownRow, ""
		for _, side := range s.sides(i) {
			isAlone := len(s.sides(i)) == 1 || pace(i, 1-side) < pace(i, side)/4
			if s.isDerived && isAlone {
				odd, where = side, ", by its position "+s.row(i, side)
			}
		}
		s.add(oddity{tooFast, i, odd, func() string {
			return fmt.Sprintf("%s has a speed of %.3g%s, and the rest of at most %.3g", s.name(i), speed(i), where, rest)
		}, dropOrKeep})
	}
}

// beyondTheRest returns the few particles, the largest first, whose size is many times that of any other, and the largest of those.
// The fewer the others are, the less they say of what is usual.
func (s *search) beyondTheRest(size func(i int) float64) (beyond []int, rest float64) {
	var sizes []float64
	for _, i := range s.sample {
		if !s.isFound[i] {
			sizes = append(sizes, size(i))
		}
	}
	factor, few := 10.0, len(sizes)/10
	switch {
	case len(sizes) < 3:
		return nil, 0
	case len(sizes) <= 4:
		factor, few = 200, 1
	case len(sizes) <= 20:
		factor, few = 30, len(sizes)/4
	}
	slices.Sort(sizes)
	usual := sizes[len(sizes)-1-few]
	for k := 0; k < s.size() && usual > 0; k++ {
		i := s.member(k)
		switch x := size(i); {
		case x <= rest || s.isFound[i]:
		case x > factor*usual:
			beyond = append(beyond, i)
		default:
			rest = x
		}
	}
	slices.SortStableFunc(beyond, func(a, b int) int { return cmp.Compare(size(b), size(a)) })
	// Those that trail off from the rest belong to it, up to a point.
	for len(beyond) > 0 {
		least := size(beyond[len(beyond)-1])
		if least > factor*rest || least > 10*factor*usual {
			break
		}
		beyond, rest = beyond[:len(beyond)-1], least
	}
	return beyond, rest
}
