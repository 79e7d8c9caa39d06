package graph

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// This file reads from a formula's form how narrow its features are. Trying points would miss the narrowest, which matter most.

// profile says that a node changes by about gain × s^degree over a distance s from its centre. It is zero for one that ignores the place.
type profile struct {
	gain, degree float64
	isLinear     bool
}

// distance is that over which it changes by so much.
func (p profile) distance(change float64) float64 {
	if p.gain == 0 {
		return math.Inf(1)
	}
	return math.Pow(change/p.gain, 1/p.degree)
}

func (p profile) scaled(factor float64) profile {
	p.gain = simd.Product(p.gain, factor)
	return p
}

func (p profile) raised(exponent float64) profile {
	return profile{gain: math.Pow(p.gain, exponent), degree: p.degree * exponent}
}

func steeper(a, b profile) profile {
	isLinear := (a.isLinear || a.gain == 0) && (b.isLinear || b.gain == 0)
	if b.distance(1) < a.distance(1) {
		a = b
	}
	a.isLinear = isLinear
	return a
}

// survey goes through the nodes of some formulas.
type survey struct {
	*Graph
	places   int
	profiles map[Node]profile
	reach    float64
	steps    int // the comparisons of places
}

// Reach is about the shortest distance over which a formula changes much, in the space of the first inputs, the places.
// It is +Inf for one without a feature, such as a polynomial, and 0 if the form does not tell.
func (g *Graph) Reach(places int, formulas ...Node) float64 {
	s := survey{Graph: g, places: places, profiles: map[Node]profile{}, reach: math.Inf(1)}
	for _, formula := range formulas {
		s.profile(formula)
	}
	// Two steps may lie as close together as they like.
	if s.steps > 1 || math.IsNaN(s.reach) {
		return 0
	}
	return s.reach
}

func (s *survey) profile(n Node) profile {
	p, found := s.profiles[n]
	if !found && s.Uses(n, 0, s.places) {
		p = s.examine(n)
		s.profiles[n] = p
	}
	return p
}

func (s *survey) examine(n Node) profile {
	op, a, b := s.nodes[n].op, s.nodes[n].operands[0], s.nodes[n].operands[1]
	switch op {
	case input:
		return profile{gain: 1, degree: 1, isLinear: true}
	case add:
		return steeper(s.profile(a), s.profile(b))
	case multiply, chain:
		return s.product(a, b)
	case divide:
		return s.quotient(n, a, b)
	case power:
		return s.raise(n, a, b)
	case abs:
		return s.profile(a).raised(1)
	case sqrt:
		return s.profile(a).raised(0.5)
	case log:
		return s.feature(n, s.pole(a))
	case minimum, maximum:
		s.noteBorder(a, b)
		return steeper(s.profile(a), s.profile(b)).raised(1)
	case choose:
		s.profile(a)
		return steeper(s.profile(b), s.profile(s.nodes[n].operands[2])).raised(1)
	case less, lessOrEqual:
		s.noteBorder(a, b)
		s.steps++
		return profile{gain: math.Inf(1), degree: 1}
	case equal:
		return steeper(s.profile(a), s.profile(b)).raised(1)
	}
	// The other functions change much when their argument changes by 1.
	return s.feature(n, s.nearZero(a).distance(1))
}

// feature notes that a node runs through its values within a width.
func (s *survey) feature(n Node, width float64) profile {
	s.reach = min(s.reach, width)
	height := s.size(n)
	if math.IsInf(height, 1) {
		height = 1
	}
	return profile{gain: height / width, degree: 1}
}

func (s *survey) size(n Node) float64 { return s.nodes[n].bounds.sizes().high }

// depth is how far a node passes beyond 0, on the side where that is less. It is not positive for a node of one sign.
func (s *survey) depth(n Node) float64 { return min(-s.nodes[n].bounds.low, s.nodes[n].bounds.high) }

// nearZero is the profile where a node changes its sign, as x^2 + y^2 − 1 does on a circle.
func (s *survey) nearZero(n Node) profile {
	p, depth := s.profile(n), s.depth(n)
	if depth <= 0 || math.IsInf(depth, 1) || p.gain == 0 {
		return p
	}
	return profile{gain: p.degree * depth / p.distance(depth), degree: 1}
}

// pole is the width of the peak of a node's inverse.
func (s *survey) pole(n Node) float64 { return s.profile(n).distance(s.nodes[n].bounds.sizes().low) }

func (s *survey) product(a, b Node) profile {
	switch {
	case !s.Uses(a, 0, s.places):
		return s.profile(b).scaled(s.size(a))
	case !s.Uses(b, 0, s.places):
		return s.profile(a).scaled(s.size(b))
	}
	first, second := s.nearZero(a), s.nearZero(b)
	return profile{gain: simd.Product(first.gain, second.gain), degree: first.degree + second.degree}
}

func (s *survey) quotient(n, a, b Node) profile {
	above, below := s.profile(a), s.profile(b)
	switch width := s.pole(b); {
	case below.gain == 0:
		return above.scaled(1 / s.nodes[b].bounds.sizes().low)
	case width == 0 && above.degree >= below.degree:
		// A direction, such as x/sqrt(x^2 + y^2), has no peak.
		return profile{gain: math.Inf(1), degree: 1}
	default:
		return steeper(above, s.feature(n, width))
	}
}

func (s *survey) raise(n, base, exponent Node) profile {
	bounds := s.nodes[exponent].bounds
	switch {
	case s.Uses(exponent, 0, s.places):
		s.profile(base)
		rate := s.nodes[base].bounds.through(math.Log).sizes().high
		return s.feature(n, s.nearZero(exponent).scaled(rate).distance(1))
	case bounds.low > 0:
		return s.nearZero(base).raised(bounds.high)
	}
	return s.feature(n, s.pole(base))
}

// noteBorder takes in the region where one node is less than another. No particle can pass a half-space.
func (s *survey) noteBorder(a, b Node) {
	difference := s.subtract(a, b)
	switch p, depth := s.profile(difference), s.depth(difference); {
	case p.isLinear || depth <= 0:
	case math.IsInf(depth, 1):
		s.reach = 0
	default:
		s.reach = min(s.reach, p.distance(depth))
	}
}
