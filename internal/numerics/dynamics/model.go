package dynamics

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Model is all that accelerates a particle, but for its control u:
//
//	v′ = u + Σ Terms + Σ Forces
//
// What is asked of it, it asks of those members.
type Model struct {
	Terms  Terms // at least one
	Forces []Force
}

// Term is a force between pairs: Strength × mean_j P(r) (v_j − v), or the same of x.
// So a potential W is a term of the positions, with the weight P = W′/r.
type Term struct {
	Law      kernel.Law
	Strength float64
	Of       Field // Velocity or Position
	// IsNormalised divides it by mean_j P, the particle's own weight included, which must be above 0. At most one term of the Velocity may be.
	IsNormalised bool
	// Key is what a message calls it.
	Key string
}

// IsGalilean reports whether nothing changes when the whole flock is moved, or gains one velocity.
func (m Model) IsGalilean() bool {
	return !slices.ContainsFunc(m.Forces, func(f Force) bool { return !f.Traits().Galilean })
}

// OnlyAligns reports whether velocities only ever mix.
func (m Model) OnlyAligns() bool {
	return len(m.Forces) == 0 && !slices.ContainsFunc(m.Terms, func(t Term) bool { return t.Of != Velocity })
}

// MixingRate returns a K such that Euler steps of up to 1/K keep the velocities of a flock
// that is left alone within their first range, if one is known.
func (m Model) MixingRate() (rate float64, isKnown bool) {
	for _, term := range m.Terms {
		if !term.Law.Traits().WithinUnit && !term.IsNormalised {
			return 0, false
		}
		rate += term.Strength
	}
	return rate, m.OnlyAligns()
}

// Reach is the shortest distance over which a term changes much.
func (m Model) Reach() float64 {
	reach := math.Inf(1)
	for _, term := range m.Terms {
		if term.Strength != 0 {
			reach = min(reach, reachOf(term.Law))
		}
	}
	return reach
}

// reachOf a law that is not smooth is its unit.
func reachOf(law kernel.Law) float64 {
	if math.IsInf(law.Sharpness(), 1) {
		return law.Traits().Unit
	}
	return 1 / law.Sharpness()
}

// Terms is some that are summed.
type Terms []Term

// AreSmooth reports whether none has a jump, a kink or a cusp.
func (terms Terms) AreSmooth() bool {
	return !slices.ContainsFunc(terms, func(t Term) bool { return math.IsInf(t.Law.Sharpness(), 1) })
}

// PairTime is about how long one pair takes in them all, in units of the quickest law's time.
func (terms Terms) PairTime() (time float64) {
	const normalising = 3
	for _, term := range terms {
		if term.IsNormalised {
			time += float64(normalising * term.Law.Traits().PairTime)
		} else {
			time += term.Law.Traits().PairTime
		}
	}
	return time
}
