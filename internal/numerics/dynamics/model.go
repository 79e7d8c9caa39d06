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
	Terms  []Term // at least one
	Forces []Force
}

// Term is a force between pairs: Strength × mean_j P(r) (v_j − v), or the same of x.
// So a potential W is a term of the positions, with the weight P = W′/r.
type Term struct {
	Law      kernel.Law
	Strength float64
	Of       Field // Velocity or Position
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
		if !term.Law.Traits().WithinUnit {
			return 0, false
		}
		rate += term.Strength
	}
	return rate, m.OnlyAligns()
}

// IsSmooth reports whether no term has a jump, a kink or a cusp.
func (m Model) IsSmooth() bool {
	return !slices.ContainsFunc(m.Terms, func(t Term) bool { return math.IsInf(t.Law.Sharpness(), 1) })
}

// Reach is the shortest distance over which a term changes much. For one that is not smooth it is its law's unit.
func (m Model) Reach() float64 {
	reach := math.Inf(1)
	for _, term := range m.Terms {
		switch sharpness := term.Law.Sharpness(); {
		case term.Strength == 0:
		case math.IsInf(sharpness, 1):
			reach = min(reach, term.Law.Traits().Unit)
		default:
			reach = min(reach, 1/sharpness)
		}
	}
	return reach
}

// PairTime is about how long the terms of one pair take, in units of the quickest law's time.
func (m Model) PairTime() (time float64) {
	for _, term := range m.Terms {
		time += term.Law.Traits().PairTime
	}
	return time
}
