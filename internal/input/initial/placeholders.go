package initial

import (
	"fmt"
	"math"
	"slices"
)

// placeholders are what trackers write in both coordinates when they have no fix.
var placeholders = []float64{0, -1, -999, -9999, 9999}

// ordinary are those of them that a scale may well have, and codes what a survey has for no answer.
var (
	ordinary = placeholders[:2]
	codes    = []float64{-99, 99, -999, 999, -9999, 9999}
)

func (m *measured) isPlaceholder(position []float64) bool {
	switch {
	case m.Dim < 2:
		return false
	case m.isProjected:
		return slices.Contains(m.noFixes, [2]float64(position))
	}
	return position[0] == position[1] && slices.Contains(placeholders, position[0])
}

// findPlaceholders asks for more than the value, since a particle may well be at 0, 0.
func (s *search) findPlaceholders() {
	var rest bounds
	areWhole, sharing := true, 0
	for _, i := range s.sample {
		if x := s.place(i); s.isPlaceholder(x) {
			sharing++
		} else if s.Dim >= 2 {
			rest.add(x[:2])
			areWhole = areWhole && x[0] == math.Trunc(x[0]) && x[1] == math.Trunc(x[1])
		}
	}
	isOnScale := s.IsFirstOrder && rest.count > 0 && s.isOnScale()
	if rest.count == 0 || isOnScale && rest.widest() == 0 {
		return
	}
	areWhole = areWhole || isOnScale
	isJump := func(step float64) bool {
		return step > 10*s.usual && step > rest.widest()/10 && (s.usual > 0 || step > rest.widest() && rest.count > 1)
	}
	beyond := func(x []float64) float64 {
		return math.Hypot(max(0, rest.low[0]-x[0], x[0]-rest.high[0]), max(0, rest.low[1]-x[1], x[1]-rest.high[1]))
	}
	isApart := func(x []float64) bool {
		outside := beyond(x)
		isOnlyNegative := !s.isProjected && x[0] < 0 && min(rest.low[0], rest.low[1]) >= 0
		return rest.count >= 2 && outside > 20*rest.widest() || rest.count >= 4 && (outside > 2*rest.widest() || isOnlyNegative && !areWhole)
	}
	// One that was never seen stays there while the others move.
	isParked := func(i int) bool {
		moves := slices.ContainsFunc(s.sides(i), func(side int) bool { return !s.isPlaceholder(s.beside(i, side)) })
		return len(s.sides(i)) > 0 && !moves && s.usual > 0 && rest.count >= 2 && (!areWhole || beyond(s.place(i)) > 2*s.usual)
	}
	for i := range s.count() {
		own := s.place(i)
		isOwn := s.isPlaceholder(own)
		for _, side := range s.sides(i) {
			other := s.beside(i, side)
			if s.isPlaceholder(other) == isOwn || !isJump(distance(own, other)) {
				continue
			}
			if isOwn {
				side = ownRow
			}
			if !s.isFound[i] || !isOwn && s.found[len(s.found)-1].kind == lostFix {
				s.addPlaceholder(lostFix, i, side)
			}
		}
		switch {
		case !isOwn || s.isFound[i]:
		case s.isProjected && isApart(own):
			s.addPlaceholder(lostFix, i, ownRow)
		case isApart(own) || isParked(i) || sharing >= 2 && !areWhole:
			s.addPlaceholder(atPlaceholder, i, ownRow)
		}
	}
}

// isOnScale reports whether the other positions look like answers on a scale, of which 0, 0 and −1, −1 are
// just two: many share a value, or some have one of those on one axis.
func (s *search) isOnScale() bool {
	seen, count := map[float64]bool{}, 0
	for _, i := range s.sample {
		x := s.place(i)
		if s.isPlaceholder(x) {
			continue
		}
		if slices.Contains(ordinary, x[0]) || slices.Contains(ordinary, x[1]) {
			return !s.isProjected
		}
		seen[x[0]] = true
		count++
	}
	return !s.isProjected && 4*len(seen) <= 3*count
}

// findCodes looks among opinions for what surveys write for no answer, however many have it.
func (s *search) findCodes() {
	var rest bounds
	for _, i := range s.sample {
		if !slices.Contains(codes, s.place(i)[0]) {
			rest.add(s.place(i))
		}
	}
	for i := 0; i < s.count() && rest.count >= 2; i++ {
		x := s.place(i)[0]
		if !s.isFound[i] && slices.Contains(codes, x) && max(rest.low[0]-x, x-rest.high[0]) > 5*rest.widest() {
			s.add(oddity{atPlaceholder, i, ownRow, func() string {
				return fmt.Sprintf("%s is at exactly %v, which looks like a code for no value", s.name(i), x)
			}, dropOrKeep})
		}
	}
}

func (s *search) addPlaceholder(kind oddKind, i, side int) {
	position, advice := s.place(i), dropOrKeep
	if side != ownRow {
		position = s.beside(i, side)
	}
	value := position[0]
	if s.isProjected {
		value = placeholders[slices.Index(s.noFixes, [2]float64(position))]
	}
	if kind == lostFix {
		advice = `initial.drop_missing = true takes it for missing, and initial.outliers = "keep" accepts it`
	}
	s.add(oddity{kind, i, side, func() string {
		return fmt.Sprintf("%s is at exactly %v, %v %s, which looks like no fix", s.name(i), value, value, s.row(i, side))
	}, advice})
}
