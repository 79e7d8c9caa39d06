package setup

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/census"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/problem"
)

// This file chooses the members of a problem with species. Each has those of the problem that it would be alone.

// KeyNames has the keys of the user's problem that stand for those of a species alone, where they differ.
type KeyNames map[string]string

// In returns a message about the species alone, or just a key, with the user's keys in it.
func (names KeyNames) In(message string) string {
	for plain, own := range names {
		message = strings.ReplaceAll(message, plain, own)
	}
	return message
}

// ChooseAll returns the members of a valid problem.
func ChooseAll(p *problem.Problem, roll census.Roll, shape state.Shape) (Members, error) {
	if len(p.Species) == 0 {
		return Choose(p, roll.Sizes[0], shape)
	}
	whole := Members{Particles: roll.Slots(), Shape: shape, Roll: roll, Links: linksOf(p)}
	for species, size := range roll.Sizes {
		alone, keys := Alone(p, species)
		own, err := chooseAlone(alone, keys, size, shape)
		if err != nil {
			return whole, err
		}
		whole.add(own)
	}
	for _, link := range whole.Links {
		whole.Model.Terms = append(whole.Model.Terms, link.Terms...)
	}
	// What the extensions add to the physics, the species have already.
	extended := whole
	err := extended.apply(p, extensions)
	whole.Method = extended.Method
	return whole, err
}

func (m *Members) add(species Members) {
	m.Species = append(m.Species, species)
	m.Scheme = species.Scheme
	m.Terminal = species.Terminal
	m.Model.Terms = slices.Concat(m.Model.Terms, species.Model.Terms)
	m.Model.Forces = slices.Concat(m.Model.Forces, species.Model.Forces)
	m.Objective = slices.Concat(m.Objective, species.Objective)
}

// Each returns the members of each species. A problem that names none is one.
func (m *Members) Each() []Members {
	if m.Species == nil {
		return []Members{*m}
	}
	return m.Species
}

// IsConsensus is that of the Physics, for one species. Several may pull each other apart.
func (m *Members) IsConsensus() bool { return len(m.Species) <= 1 && m.Physics.IsConsensus() }

// Alone returns the problem that a species would be without the others, but for its flock and its leaders.
func Alone(p *problem.Problem, species int) (*problem.Problem, KeyNames) {
	alone, s := new(*p), p.Species[species]
	alone.Species = nil
	alone.Pairs = nil
	alone.Control = problem.Control{Norm: p.Control.Norm, Max: p.Control.Max}
	r := replacement{fmt.Sprintf("species.%d.", species+1), KeyNames{}}
	replaceValue(r, "model.propulsion", &alone.Model.Propulsion, s.Propulsion)
	replaceValue(r, "model.friction", &alone.Model.Friction, s.Friction)
	replacePointer(r, "model.force", &alone.Model.Force, s.Force)
	replacePointer(r, "cost.velocity_weight", &alone.Cost.VelocityWeight, s.VelocityWeight)
	replaceValue(r, "cost.position_weight", &alone.Cost.PositionWeight, s.PositionWeight)
	replacePointer(r, "cost.target_velocity", &alone.Cost.TargetVelocity, s.TargetVelocity)
	replacePointer(r, "cost.target_position", &alone.Cost.TargetPosition, s.TargetPosition)
	replaceValue(r, "cost.running", &alone.Cost.Running, s.Running)
	replaceValue(r, "cost.final", &alone.Cost.Final, s.Final)
	replaceValue(r, "cost.spacing", &alone.Cost.Spacing, s.Spacing)
	replaceValue(r, "control.max", &alone.Control.Max, s.Max)
	for _, target := range []**problem.Vector{&alone.Cost.TargetVelocity, &alone.Cost.TargetPosition} {
		if len((*target).List()) == 0 { // an empty one cancels what it would inherit
			*target = nil
		}
	}
	if s.PositionWeight != nil {
		alone.Cost.PositionWeightIsZero = *s.PositionWeight == 0
	}
	for index, pair := range p.Pairs {
		if pair.On == s.Name && pair.From == s.Name {
			var keys KeyNames
			alone.Model, keys = WithPair(alone.Model, pair, index)
			maps.Copy(r.keys, keys)
		}
	}
	return alone, r.keys
}

// replacement notes the keys of a table that take the place of others.
type replacement struct {
	table string
	keys  KeyNames
}

func (r replacement) note(key string) {
	_, name, _ := strings.Cut(key, ".")
	r.keys[key] = r.table + name
}

func replaceValue[T float64 | string](r replacement, key string, target, own *T) {
	if own != nil {
		*target = *own
		r.note(key)
	}
}

func replacePointer[T float64 | problem.Vector | problem.Formulas](r replacement, key string, target **T, own *T) {
	if own != nil {
		*target = own
		r.note(key)
	}
}

// WithPair returns a model whose forces between particles are those of the problem's pair at an index.
func WithPair(m problem.Model, pair problem.Pair, index int) (problem.Model, KeyNames) {
	m.Kappa = *cmp.Or(pair.Kappa, new(1.0))
	m.Strength = pair.Strength
	if pair.Kappa == nil && pair.Strength == nil && pair.Weight == "" {
		m.Strength = new(0.0)
	}
	m.Length = cmp.Or(pair.Length, 1)
	m.Weight = pair.Weight
	m.Potential = pair.Potential
	m.Normalise = pair.Normalise
	r := replacement{fmt.Sprintf("pair.%d.", index+1), KeyNames{}}
	for _, key := range []string{"model.kappa", "model.strength", "model.length", "model.weight", "model.potential", "model.normalise"} {
		r.note(key)
	}
	return m, r.keys
}

// linksOf leaves out the pairs that do nothing.
func linksOf(p *problem.Problem) (links []dynamics.Link) {
	named := func(name string) int {
		return slices.IndexFunc(p.Species, func(s problem.Species) bool { return s.Name == name })
	}
	for index, pair := range p.Pairs {
		m, keys := WithPair(p.Model, pair, index)
		if pair.On != pair.From && (m.K() > 0 || m.Potential != "") {
			links = append(links, dynamics.Link{On: named(pair.On), From: named(pair.From), Terms: termsOf(m, keys)})
		}
	}
	return links
}
