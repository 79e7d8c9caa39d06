package initial

import (
	"math/bits"
	"slices"

	"github.com/drover-hpc/drover/problem"
)

// This file tells the review who belongs together, since dogs may be far from sheep, and faster.

// Membership is all that the reading of a flock takes from a problem's species. They count from 0.
type Membership struct {
	conditions []speciesCondition
	byIndex    map[int]int
	byID       map[string]int
}

// MembershipOf returns a problem's.
func MembershipOf(p *problem.Problem) Membership {
	m := Membership{byIndex: map[int]int{}, byID: map[string]int{}}
	for species, s := range p.Species {
		for _, c := range s.Where {
			m.conditions = append(m.conditions, speciesCondition{c, species})
		}
		for _, particle := range s.Particles {
			m.byIndex[particle] = species
		}
		for _, id := range s.IDs {
			m.byID[id] = species
		}
	}
	return m
}

// unlisted stands for the species that takes the rest. It is what an empty SpeciesSet has of trailing zeros.
const unlisted = 16

// kin returns the particles of each species. If the problem tells none apart, it has one nil for the whole flock.
func (m *measured) kin(of Membership) [][]int {
	if m.matches == nil && len(of.byIndex)+len(of.byID) == 0 {
		return [][]int{nil}
	}
	members := make([][]int, unlisted+1)
	for i := range m.count() {
		species := m.speciesOf(i, of)
		members[species] = append(members[species], i)
	}
	return slices.DeleteFunc(members, func(some []int) bool { return some == nil })
}

func (m *measured) speciesOf(i int, of Membership) int {
	if species, isListed := of.byIndex[m.firstRow+i]; isListed {
		return species
	}
	if m.ids != nil {
		if species, isListed := of.byID[m.ids[i]]; isListed {
			return species
		}
	}
	if m.matches == nil {
		return unlisted
	}
	return bits.TrailingZeros16(uint16(m.matches[i]))
}
