package setup

import (
	"maps"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

// This file warns of keys and pushes that can do nothing.

func (p *Plan) warnOfIdleKeys() {
	if solver := p.Problem.Solver; solver.Step == 0 && solver.Relaxation != 1 {
		p.warn(`solver.relaxation applies to a fixed solver.step only, and is ignored with "auto"`)
	}
	p.warnOfIdleTargets()
	if p.Species == nil {
		return
	}
	p.warnOfReplacedKeys()
	if p.Problem.Control.HasLeaders() && p.leaderCount == 0 {
		return // nobody is pushed, which has its own warning
	}
	for _, m := range p.Alone() {
		isPushed := p.Roll.IsPushed[m.on]
		if !isPushed && p.Problem.Species[m.on].Max != nil {
			m.warn("control.max does nothing, since the species is not pushed; add it to control.species")
		}
		if isPushed && !p.reachesCost(m.on) {
			m.warn("pushing gains nothing, so the answer has no control there: no cost is its own, and no [[pair]] leads from it to a species with one; " +
				"add such a pair or a cost, or push others by control.species")
		}
	}
}

// warnOfIdleTargets spares one that any species uses.
func (p *Plan) warnOfIdleTargets() {
	const key = "cost.target_position"
	all := p.Alone()
	for _, m := range all {
		usesIt := func(other Meeting) bool { return other.Keys[key] == m.Keys[key] && other.Own.PositionWeight() != 0 }
		if m.Own.Cost.TargetPosition != nil && !slices.ContainsFunc(all, usesIt) {
			m.warn(key + " does nothing while cost.position_weight is 0; set that to 1, say")
		}
	}
}

func (p *Plan) warnOfReplacedKeys() {
	given := isGiven(p.Problem)
	for _, key := range slices.Sorted(maps.Keys(given)) {
		var replacements []string
		for _, own := range p.Species {
			replacements = append(replacements, own.Keys.In(key))
		}
		if given[key] && !slices.Contains(replacements, key) {
			p.warn(key + " does nothing, since every species has its own: " + inWords(replacements, "and") + "; remove it, or one of those")
		}
	}
}

// reachesCost reports whether a species has a cost, or acts through some Links on one that has.
func (p *Plan) reachesCost(species int) bool {
	reached := []int{species}
	for next := 0; next < len(reached); next++ {
		if p.Species[reached[next]].hasCost() {
			return true
		}
		for _, link := range p.Links {
			if link.From == reached[next] && !slices.Contains(reached, link.On) {
				reached = append(reached, link.On)
			}
		}
	}
	return false
}

// hasCost leaves out those that a lone particle cannot change, such as its variance.
func (m *Members) hasCost() bool {
	return slices.ContainsFunc(m.Objective, func(c dynamics.Charge) bool {
		return c.Weight != 0 && (m.Particles > 1 || !c.Cost.Traits().Galilean)
	})
}
