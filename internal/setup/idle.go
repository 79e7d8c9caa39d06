package setup

import (
	"fmt"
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
	p.warnOfIdlePairs()
	if p.Problem.Control.HasLeaders() && p.leaderCount == 0 {
		return // nobody is pushed, which has its own warning
	}
	for _, m := range p.Alone() {
		isPushed := p.Roll.IsPushed[m.on]
		if !isPushed && p.Problem.Species[m.on].Max != nil {
			m.warn("control.max does nothing, since the species is not pushed; add it to control.species")
		}
		if !isPushed && m.hasAim() && !slices.Contains(p.reachedFrom(p.pushedSpecies()...), m.on) {
			m.warn("no control changes its cost, since no [[pair]] leads to it from a species that is pushed; " +
				"add a pair whose on is this species, add it to control.species, or cancel its targets and formulas of cost")
		}
		if isPushed && !slices.ContainsFunc(p.reachedFrom(m.on), func(species int) bool { return p.Species[species].hasCost() }) {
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
		if m.Own.Cost.TargetPosition == nil || slices.ContainsFunc(all, usesIt) {
			continue
		}
		weight := "cost.position_weight"
		if m.Keys[key] != "" {
			weight = speciesKey(m.on, "position_weight")
		}
		m.warn(key + " does nothing while " + weight + " is 0; set that to 1, say")
	}
}

func (p *Plan) warnOfReplacedKeys() {
	given := isGiven(p.Problem)
	for _, key := range slices.Sorted(maps.Keys(given)) {
		var replacements []string
		for _, m := range p.Alone() {
			if m.heeds(key) {
				replacements = append(replacements, m.Keys.In(key))
			}
		}
		if given[key] && !slices.Contains(replacements, key) {
			p.warn(key + " does nothing, since every species that it bears on has its own: " + inWords(replacements, "and") + "; remove it, or one of those")
		}
	}
}

func (p *Plan) warnOfIdlePairs() {
	for index, pair := range p.Problem.Pairs {
		key, hasWeight := fmt.Sprintf("pair.%d", index+1), pair.Kappa != nil || pair.Weight != ""
		switch {
		case hasWeight:
		case pair.Strength != nil && *pair.Strength > 0 && pair.Potential != "":
			p.warn(fmt.Sprintf("%[1]s.strength turns on alignment, and does not scale the potential; if that is meant, set %[1]s.kappa = 1", key))
		case pair.Strength != nil:
		case pair.Potential == "" && pair.On != pair.From:
			p.warn(fmt.Sprintf("%[1]s exerts no force; give %[1]s.potential, or %[1]s.kappa to align", key))
		case pair.Length != 0:
			p.warn(fmt.Sprintf("%[1]s.length does nothing, since it is the range of alignment; put the range into %[1]s.potential, or give %[1]s.kappa", key))
		}
	}
}

func (p *Plan) pushedSpecies() (pushed []int) {
	for species, isPushed := range p.Roll.IsPushed {
		if isPushed {
			pushed = append(pushed, species)
		}
	}
	return pushed
}

// reachedFrom returns some species, and all that they act on through any chain of Links.
func (p *Plan) reachedFrom(reached ...int) []int {
	for next := 0; next < len(reached); next++ {
		for _, link := range p.Links {
			if link.From == reached[next] && !slices.Contains(reached, link.On) {
				reached = append(reached, link.On)
			}
		}
	}
	return reached
}

// hasAim reports whether it has a target or a formula, which the user must have given.
func (m *Members) hasAim() bool {
	cost := m.Own.Cost
	hasTarget := slices.ContainsFunc(m.Objective, func(c dynamics.Charge) bool { return c.Weight != 0 && c.IsTarget() })
	return hasTarget || cost.Running != "" || cost.Final != ""
}

// hasCost leaves out those that a lone particle cannot change, such as its variance.
func (m *Members) hasCost() bool {
	return slices.ContainsFunc(m.Objective, func(c dynamics.Charge) bool {
		return c.Weight != 0 && (m.Particles > 1 || !c.Cost.Traits().Galilean)
	})
}
