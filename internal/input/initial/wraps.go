package initial

import (
	"fmt"
	"math"
)

// findWraps looks for steps from one edge of the flock to the other, as across a periodic box.
// It returns those that may as well be one bad row, in a flock too small to show a box.
func (s *search) findWraps() (unsure []longStep) {
	if s.trails == nil {
		return nil
	}
	var always bounds
	for i := range s.count() {
		for _, side := range s.sides(i) {
			if !s.isFound[i] {
				always.add(s.place(i))
				always.add(s.beside(i, side))
			}
		}
	}
	steps, others := s.longSteps(&always)
	for _, step := range steps {
		// Unless the format tells of a box, the others must fill it. Else this is one bad row.
		if s.isWrapped || others.count >= 3 && others.width(step.axis) > 0.4*step.length {
			s.addWrap(step)
		} else if s.count() <= 8 && others.count > 0 && s.usual > 0 {
			unsure = append(unsure, step)
		}
	}
	return unsure
}

func (s *search) addWrap(step longStep) {
	s.add(oddity{wraps, step.particle, step.side, func() string {
		return fmt.Sprintf("%s jumps by %.3g along %s to its position %s, which is about the width of the flock",
			s.name(step.particle), step.length, s.ColumnName(step.axis), s.row(step.particle, step.side))
	}, `if the box is periodic, give its sides in initial.box, and else set initial.outliers = "keep"`})
}

type longStep struct {
	particle, side, axis int
	length               float64
}

// longSteps lists those across most of some bounds, one for a particle, and returns the bounds of the particles without.
func (s *search) longSteps(all *bounds) (steps []longStep, others bounds) {
	least := max(0.2*all.widest(), 8*s.usual)
	if s.isWrapped && s.count() < 4 { // too few for a usual step
		least = max(0.5*all.widest(), 2*s.usual)
	}
	for i := range s.count() {
		var longest longStep
		for _, side := range s.sides(i) {
			from := s.place(i)
			if s.trails[i].isBetween {
				from = s.beside(i, 1-side)
			}
			for axis, x := range s.beside(i, side) {
				if length := math.Abs(x - from[axis]); length > max(least, longest.length) && length > 0.6*all.width(axis) {
					longest = longStep{i, side, axis, length}
				}
			}
		}
		switch {
		case s.isFound[i]:
		case longest.length > 0:
			steps = append(steps, longest)
		default:
			others.add(s.place(i))
		}
	}
	return steps, others
}
