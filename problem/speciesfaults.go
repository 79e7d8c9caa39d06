package problem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/usererr"
)

// This file has what can be wrong between the keys of species, before the flock is known.

var errNoSpecies = errors.New("needs species, and there is no [[species]]")

func (p *Problem) speciesFault() *keyError {
	switch {
	case len(p.Species) == 0 && len(p.Pairs) > 0:
		return &keyError{"pair.1", errNoSpecies}
	case len(p.Species) == 0 && len(p.Control.Species) > 0:
		return &keyError{"control.species", errNoSpecies}
	case len(p.Species) > maxSpecies:
		return &keyError{"species", fmt.Errorf("are %d, and the limit is %d", len(p.Species), maxSpecies)}
	case len(p.Species) > 0 && p.Initial.File.Resample > 0:
		return &keyError{"initial.resample", errors.New("blurs the flock as one density, so does not go with species; draw each from clusters with a count")}
	case len(p.Species) > 0 && !math.IsInf(p.Cost.BudgetTotal, 1):
		return &keyError{"cost.budget_total", errors.New("counts every particle alike, so does not go with species; give cost.budget, which adds up their means")}
	}
	var fault *keyError
	for i := range p.Species {
		fault = cmp.Or(fault, p.membersFault(i))
	}
	for i := range p.Pairs {
		fault = cmp.Or(fault, p.pairFault(i))
	}
	for _, name := range p.Control.Species {
		fault = cmp.Or(fault, p.nameFault("control.species", name))
	}
	return fault
}

func (p *Problem) membersFault(index int) *keyError {
	s := p.Species[index]
	named := func(name string) string { return speciesKeyName(index, name) }
	if first := p.SpeciesIndex(s.Name); first < index {
		return &keyError{named("name"), fmt.Errorf("is %s, as is %s; give each species its own", usererr.Quote(s.Name), speciesKeyName(first, "name"))}
	}
	if first := slices.IndexFunc(p.Species, func(s Species) bool { return s.IsRest }); s.IsRest && first < index {
		return &keyError{named("rest"), fmt.Errorf("and %s cannot both have the rest; keep one", speciesKeyName(first, "rest"))}
	}
	if len(s.Where) > 0 && (p.Initial.File.Path == "" || p.Initial.Positions != nil) {
		return &keyError{named("where"), errors.New("reads a column of initial.file, and this flock has no file; give clusters or particles")}
	}
	return cmp.Or(p.Initial.clustersFault(named("clusters"), s.Clusters, named("particles")), p.Initial.idsFault(named("ids"), s.IDs))
}

func (p *Problem) pairFault(index int) *keyError {
	pair := p.Pairs[index]
	named := func(name string) string { return pairKeyName(index, name) }
	if fault := cmp.Or(p.nameFault(named("on"), pair.On), p.nameFault(named("from"), pair.From)); fault != nil {
		return fault
	}
	first := slices.IndexFunc(p.Pairs, func(other Pair) bool { return other.On == pair.On && other.From == pair.From })
	switch {
	case first < index:
		return &keyError{named("on"), fmt.Errorf("repeats pair %d, the force on %s from %s; put their keys in one", first+1, usererr.Quote(pair.On), usererr.Quote(pair.From))}
	case pair.Kappa != nil && pair.Weight != "":
		return &keyError{named("weight"), fmt.Errorf("takes the place of %s; keep one", named("kappa"))}
	case pair.Normalise && pair.On != pair.From:
		return &keyError{named("normalise"), errors.New("applies to a species on itself only")}
	}
	return nil
}

// nameFault refuses a name that no species has.
func (p *Problem) nameFault(key, name string) *keyError {
	if p.SpeciesIndex(name) >= 0 {
		return nil
	}
	names := p.SpeciesNames()
	if name == "" {
		return &keyError{key, fmt.Errorf("needs the name of a species, one of %q", names)}
	}
	advice := fmt.Sprintf("there are %q", names)
	if near := usererr.Nearest(name, names); near != "" {
		advice = fmt.Sprintf("did you mean %q?", near)
	}
	return &keyError{key, fmt.Errorf("names %s, which is no species; %s", usererr.Quote(name), advice)}
}
