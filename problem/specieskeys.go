package problem

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"
)

// This file has the keys of [[species]] and [[pair]].

// Limits on those.
const (
	maxSpecies  = 16
	maxPairs    = maxSpecies * maxSpecies
	longestName = 100
)

func speciesKeyName(index int, name string) string { return itemKeyName("species", index, name) }

func pairKeyName(index int, name string) string { return itemKeyName("pair", index, name) }

// optional binds a field that is nil unless it is set. Whatever is set is written, since it hides what would be inherited.
func optional[T float64 | string | Vector | Formulas](target **T, plain func(*T) key) key {
	held := new(T)
	if *target != nil {
		*held = **target
	}
	k := plain(held)
	read := k.read
	k.read = func(v value) error {
		*target = held
		return read(v)
	}
	if *target == nil {
		return k.unset()
	}
	return k
}

func optionalNumber(name string, target **float64, b bounds) key {
	return optional(target, func(x *float64) key { return number(name, x, b) })
}

func optionalFormula(name string, target **string, check func(text string) error) key {
	return optional(target, func(text *string) key { return formulaKey(name, text, check).orWriting(`""`) })
}

// optionalList takes the key of a list that is nil when it is empty. Here [] or "" is an empty one, which cancels the inherited.
func optionalList[T Vector | Formulas](target **T, plain func(**T) key) key {
	return optional(target, func(held *T) key {
		var list *T
		if len(*held) > 0 {
			list = held
		}
		k := plain(&list).orWriting("[]")
		read := k.read
		k.read = func(v value) error {
			*held = nil
			if v.kind == unstable.String && v.text == "" {
				return nil
			}
			err := read(v)
			if list != nil {
				*held = *list
			}
			return err
		}
		return k
	})
}

func optionalTarget(name string, target **Vector) key {
	return optionalList(target, func(list **Vector) key { return targetKey(name, list) })
}

func (s *Species) keys(index int, m *Model) []key {
	named := func(name string) string { return speciesKeyName(index, name) }
	name := textKey(named("name"), &s.Name)
	name.check = func() error { return checkName(s.Name) }
	return []key{
		name,
		clustersKey(named("clusters"), &s.Clusters, value.numbersAndTexts),
		{
			name:  named("particles"),
			read:  s.readParticles,
			write: func() string { return formatLeaders(s.Particles, nil) },
			check: func() error { return allFrom(s.Particles, 0) },
		},
		{name: named("ids"), read: s.readIDs, write: func() string { return formatLeaders(nil, s.IDs) }},
		whereKey(named("where"), &s.Where, `{ kind = "dog" }`),
		bind(named("rest"), &s.IsRest, value.boolean, strconv.FormatBool).omitting("false"),
		optionalNumber(named("propulsion"), &s.Propulsion, finite),
		optionalNumber(named("friction"), &s.Friction, nonNegative),
		optionalList(&s.Force, func(list **Formulas) key { return m.forceKey(named("force"), list) }),
		optionalNumber(named("velocity_weight"), &s.VelocityWeight, nonNegative),
		optionalNumber(named("position_weight"), &s.PositionWeight, nonNegative),
		optionalTarget(named("target_velocity"), &s.TargetVelocity),
		optionalTarget(named("target_position"), &s.TargetPosition),
		optionalFormula(named("running"), &s.Running, m.checkParticleFormula),
		optionalFormula(named("spacing"), &s.Spacing, checkPairFormula),
		optionalFormula(named("final"), &s.Final, m.checkParticleFormula),
		optionalNumber(named("max"), &s.Max, bound),
	}
}

func (s *Species) readParticles(v value) error {
	indices, ids, err := v.numbersAndTexts()
	s.Particles = indices
	s.IDs = append(s.IDs, ids...)
	return err
}

// readIDs takes a whole number for the id that is written so.
func (s *Species) readIDs(v value) error {
	numbers, ids, err := v.numbersAndTexts()
	for _, number := range numbers {
		s.IDs = append(s.IDs, strconv.Itoa(number))
	}
	s.IDs = append(s.IDs, ids...)
	return err
}

func checkName(name string) error {
	switch {
	case name == "":
		return errors.New(`is missing or empty; each species needs one, such as "sheep"`)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return errors.New("must be text without control characters, such as a tab or a line break")
	case utf8.RuneCountInString(name) > longestName:
		return fmt.Errorf("has %d characters, and the limit is %d", utf8.RuneCountInString(name), longestName)
	}
	return nil
}

// pairLaw is the keys of [model] that a pair has, and a species has not.
var pairLaw = []string{"kappa", "strength", "length", "weight", "normalise", "potential"}

func (pair *Pair) keys(index int) []key {
	named := func(name string) string { return pairKeyName(index, name) }
	lengthKey := number(named("length"), &pair.Length, length).checkedWhenRead()
	if pair.Length == 0 {
		lengthKey = lengthKey.unset()
	}
	return []key{
		textKey(named("on"), &pair.On),
		textKey(named("from"), &pair.From),
		optionalNumber(named("kappa"), &pair.Kappa, nonNegative),
		optionalNumber(named("strength"), &pair.Strength, nonNegative),
		lengthKey,
		formulaKey(named("weight"), &pair.Weight, checkPairFormula),
		bind(named("normalise"), &pair.Normalise, value.boolean, strconv.FormatBool).omitting("false"),
		formulaKey(named("potential"), &pair.Potential, checkPairFormula),
	}
}

// speciesKeys are those of every species and pair.
func (p *Problem) speciesKeys() []key {
	var keys [][]key
	for i := range p.Species {
		keys = append(keys, p.Species[i].keys(i, &p.Model))
	}
	for i := range p.Pairs {
		keys = append(keys, p.Pairs[i].keys(i))
	}
	return slices.Concat(keys...)
}
