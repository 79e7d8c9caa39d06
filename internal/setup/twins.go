package setup

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

// warnOfTwins is for particles at one state. They have one gradient, so no method parts them, even where that would pay.
func (m Meeting) warnOfTwins(states [][]float64) {
	const advice = "; give their cluster a position.spread, or move them apart in the flock's file"
	steersOthers := m.plan.Roll.IsPushed[m.on] && slices.ContainsFunc(m.plan.Links, func(link dynamics.Link) bool { return link.From == m.on })
	switch {
	case m.isLink():
	case m.Objective.PairLaw() != nil && hasTwins(states):
		m.warn("some particles start at the very same state, where cost.spacing has no slope to part them by" + advice)
	case steersOthers && hasTwins(states):
		m.warn("some particles start at the very same state, so they get the same control, though apart they may steer the others far better" + advice)
	}
}

func hasTwins(states [][]float64) bool {
	for k, own := range states {
		if slices.ContainsFunc(states[:k], func(other []float64) bool { return slices.Equal(own, other) }) {
			return true
		}
	}
	return false
}
