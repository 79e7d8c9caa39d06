package initial

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/problem"
)

// This file reads the columns that the species' where names.

// SpeciesSet has a bit for each species, from the lowest.
type SpeciesSet uint16

// Has reports whether it holds a species, from 0.
func (s SpeciesSet) Has(species int) bool { return s>>species&1 != 0 }

// speciesCondition is one entry of a species' where.
type speciesCondition struct {
	problem.Condition
	Species int // from 0
}

func (c speciesCondition) key() string { return fmt.Sprintf("species.%d.where", c.Species+1) }

// speciesWithWhere is what a particle is of until it fails a condition.
func (f source) speciesWithWhere() (set SpeciesSet) {
	for _, c := range f.membership.conditions {
		set |= 1 << c.Species
	}
	return set
}

// mostExamples limits a column's values in a message.
const mostExamples = 8

// speciesMatcher tests the cells of a condition's column.
type speciesMatcher struct {
	speciesCondition
	wanted  condition
	isMet   bool
	example []string // distinct values, and one more than is shown
}

func (f source) speciesMatchers() []speciesMatcher {
	matchers := make([]speciesMatcher, len(f.membership.conditions))
	for i, c := range f.membership.conditions {
		matchers[i] = speciesMatcher{speciesCondition: c, wanted: newCondition(absent, c.Value, nil, false)}
	}
	return matchers
}

// test takes the species from a particle's set unless its cell, which has the number x or NaN, meets the condition.
func (m *speciesMatcher) test(cell string, x float64, set *SpeciesSet) {
	if m.wanted.isMetBy(cell, x) {
		m.isMet = true
		return
	}
	*set &^= 1 << m.Species
	if len(m.example) <= mostExamples && !slices.Contains(m.example, cell) {
		m.example = append(m.example, strings.Clone(cell))
	}
}

// refuseUnmet refuses a value that no particle has, which is likely misspelt.
func refuseUnmet(matchers []speciesMatcher) error {
	for _, m := range matchers {
		if m.isMet || m.example == nil {
			continue
		}
		var shown []string
		for _, cell := range m.example[:min(len(m.example), mostExamples)] {
			shown = append(shown, usererr.Quote(cell))
		}
		if len(m.example) > mostExamples {
			shown = append(shown, "and more")
		}
		return fmt.Errorf("%s: no particle has %s in %s, which holds %s", m.key(), usererr.Quote(m.Value), usererr.Quote(m.Column), strings.Join(shown, ", "))
	}
	return nil
}

func (l *layout) findSpecies(f source) error {
	for _, c := range f.membership.conditions {
		column, err := l.resolve(c.key(), columnOf(c.Condition))
		if err != nil {
			return err
		}
		l.species = append(l.species, column)
	}
	return nil
}

// holdsSpecies reports whether a column is of those, and does not say by a name such as track_id that it has ids too.
func (l *layout) holdsSpecies(column int) bool {
	key := l.key(column)
	hasIDs := strings.HasSuffix(key, "id") && slices.Contains(idNames, key)
	return slices.Contains(l.species, column) && !hasIDs
}

// fallBackOnSpecies takes a column such as "individual" for the ids as well, if there are no velocities without it.
func (l *layout) fallBackOnSpecies(f source) {
	at := slices.IndexFunc(l.species, func(column int) bool { return slices.Contains(idNames, l.key(column)) })
	if at >= 0 && l.id == absent && f.ID == (problem.Column{}) && l.mustDerive {
		l.id = l.species[at]
	}
}

// appendSpecies tests the row in hand.
func (r *rowReader) appendSpecies() error {
	if len(r.matchers) == 0 {
		return nil
	}
	set := r.file.speciesWithWhere()
	for i, column := range r.species {
		x, err := r.numberOrText(column)
		if err != nil {
			return err
		}
		r.matchers[i].test(r.Cells[column], x, &set)
	}
	r.matches = append(r.matches, set)
	return nil
}

// speciesArrays returns the array that each condition names.
func (f source) speciesArrays(all []*npy.Array) (named []*npy.Array, _ error) {
	for _, c := range f.membership.conditions {
		at := slices.IndexFunc(all, func(a *npy.Array) bool { return a.Name == c.Column })
		if at < 0 {
			at = slices.IndexFunc(all, func(a *npy.Array) bool { return a.Name != "" && table.Key(a.Name) == table.Key(c.Column) })
		}
		if at < 0 {
			return nil, fmt.Errorf("%s asks for an array %s beside the flock's, but the file holds %s; save one in an .npz or MAT file, or list species.%d.particles",
				c.key(), usererr.Quote(c.Column), listArrays(all), c.Species+1)
		}
		named = append(named, all[at])
	}
	return named, nil
}

// matchArrays tests those, before any particle is left out.
func (m *measured) matchArrays(named []*npy.Array, f source) error {
	if len(named) == 0 {
		return nil
	}
	m.matches = slices.Repeat([]SpeciesSet{f.speciesWithWhere()}, m.count())
	matchers := f.speciesMatchers()
	for k, a := range named {
		err := a.Labels(m.count(), func(i int, label string) {
			x, err := strconv.ParseFloat(label, 64)
			if err != nil {
				x = math.NaN()
			}
			matchers[k].test(label, x, &m.matches[i])
		})
		if err != nil {
			return fmt.Errorf("%s: array %s: %w", matchers[k].key(), usererr.Quote(a.Name), err)
		}
	}
	return refuseUnmet(matchers)
}
