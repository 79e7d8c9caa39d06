package method

import "math"

// Search finds max(floor, θ), where θ is the threshold at which an array spends a radius. Until it IsDone,
// measure the array's excess over its Level, and let it Learn that.
type Search struct {
	Level  float64
	IsDone bool

	radius, floor float64
	isConvex      bool
	// isRising says that a Newton step has been taken, from a level that had this count.
	isRising bool
	count    float64
	// low and high bracket θ, but low is only the floor until a level has overspent.
	low, high    float64
	hasOverspent bool
}

// NewSearch begins at a guess. What is spent is convex in θ, unless sizes or steps are clipped.
func NewSearch(radius, floor, guess float64, isConvex bool) Search {
	return Search{Level: max(floor, guess), radius: radius, floor: floor, isConvex: isConvex || radius == 0, low: floor, high: math.Inf(1)}
}

// Learn takes the numbers of a constraint.Excess.
func (s *Search) Learn(total, count, largest float64) {
	if s.isConvex {
		s.Level, s.IsDone = s.rise(total, count, largest)
	} else {
		s.Level, s.IsDone = s.narrow(total, count, largest)
	}
}

// rise is Newton's method. What is spent is piecewise linear, so one step from any guess lands at or below the
// root, and further steps rise to it.
func (s *Search) rise(total, count, largest float64) (next float64, isDone bool) {
	next = s.floor
	switch {
	case s.isRising && count == s.count:
		return s.Level, true
	case largest > 0 && s.radius == 0:
		return largest, true
	case count > 0:
		next = max(s.floor, (total-s.radius)/count)
	case s.isRising:
		return s.Level, true
	}
	if s.isRising && next < s.Level {
		return s.Level, true
	}
	s.isRising = true
	s.count = count
	return next, next == s.Level || math.IsNaN(next)
}

// narrow keeps Newton's method to the bracket.
func (s *Search) narrow(total, count, largest float64) (next float64, isDone bool) {
	over := total - float64(s.Level*count) - s.radius
	if over > 0 {
		s.low = s.Level
		s.high = min(s.high, largest)
		s.hasOverspent = true
	} else {
		s.high = s.Level
	}
	next = (total - s.radius) / count
	switch {
	case math.IsNaN(over) || s.Level == s.floor && over <= 0 || math.Abs(over) <= 1e-15*total:
		return s.Level, true
	case s.high-s.low <= 1e-15*s.high:
		return s.high, true
	case next > s.low && next < s.high:
		return next, false
	case s.hasOverspent:
		return (s.low + s.high) / 2, false
	}
	return s.floor, false
}
