package mesh

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// This file finds the lengths over which a law changes.

// profile is the size of a term's force at a distance, but for the difference of velocities.
func profile(term dynamics.Term, r float64) float64 {
	if term.Of == dynamics.Position {
		return r * term.Law.Weight(r*r)
	}
	return term.Law.Weight(r * r)
}

// The distances that are searched for a law's features, in its unit.
const nearest, farthest, searchRatio = 1e-6, 1e4, 1.02

// ownLength is the least of the distances to the first break, to the end of the core, and across any narrow feature.
// What is nearer than first is left out.
func ownLength(term dynamics.Term, first float64) float64 {
	length := min(coreLength(term, first), narrowestFeature(term, first))
	for _, at := range term.Law.Traits().Breaks {
		if at >= first {
			length = min(length, at)
		}
	}
	return length
}

// coreLength is where the profile has left, by a factor of e, the power of r that it begins with.
func coreLength(term dynamics.Term, first float64) float64 {
	unit := term.Law.Traits().Unit
	start := profile(term, first)
	power := math.Log2(profile(term, 2*first) / start)
	for r := first; r < farthest*unit && start != 0; r *= searchRatio {
		if share := profile(term, r) / (start * math.Pow(r/first, power)); !(share > 1/math.E && share < math.E) {
			return r
		}
	}
	return math.Inf(1)
}

// narrowestFeature goes by fourth differences, away from the breaks. What is wider than a fifth of its distance may be a mere power of r.
func narrowestFeature(term dynamics.Term, first float64) float64 {
	traits, narrowest, peak := term.Law.Traits(), math.Inf(1), 0.0
	at := func(r float64) float64 { return profile(term, r) }
	for r := first; r < farthest*traits.Unit; r *= searchRatio {
		h := r / 100
		peak = max(peak/searchRatio, math.Abs(at(r)), math.Abs(at(r*1.2)), math.Abs(at(r*1.5)))
		if slices.ContainsFunc(traits.Breaks, func(b float64) bool { return math.Abs(r-b) < 4*h }) {
			continue
		}
		difference := at(r-2*h) + at(r+2*h) - 4*(at(r-h)+at(r+h)) + 6*at(r)
		if width := h * math.Pow(peak/math.Abs(difference), 0.25); width < r/5 {
			narrowest = min(narrowest, 3*width)
		}
	}
	return narrowest
}

// largestWithin is that of |P| up to a distance.
func largestWithin(law kernel.Law, distance float64) (largest float64) {
	const samples = 32
	for k := range samples + 1 {
		r := distance * float64(k) / samples
		largest = max(largest, math.Abs(law.Weight(r*r)))
	}
	return largest
}

// forceWithin is what a term's force adds up to over an even flock within a distance, but for a constant.
func forceWithin(term dynamics.Term, dim int, distance float64) (total float64) {
	for r := distance; r > nearest*distance; r /= searchRatio {
		total += float64(math.Abs(profile(term, r)) * math.Pow(r, float64(dim)))
	}
	return total
}

// IsIntegrable reports whether the mean of a term's formula is finite near r = 0, as smoothing needs. For a potential
// that is W, which goes as r²P.
func IsIntegrable(term dynamics.Term, dim int) bool {
	const leastPower = 0.02
	power := float64(dim)
	if term.Of == dynamics.Position {
		power += 2
	}
	within := func(r float64) float64 {
		distance := r * term.Law.Traits().Unit
		return math.Pow(r, power) * math.Abs(term.Law.Weight(distance*distance))
	}
	near, nearer := within(1e-8), within(1e-10)
	return nearer <= near*math.Pow(1e-2, leastPower) && !math.IsInf(near, 1)
}
