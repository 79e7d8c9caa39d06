package control

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/arrays"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/text"
	"github.com/drover-hpc/drover/internal/numerics/census"
)

// This file carries a control from one flock to another, species by species.

// The variables of an export that tell of its species.
const (
	LabelsVariable = "species"
	NamesVariable  = "species_names"
)

// Species is a flock's. The zero value is that of one that names none.
type Species struct {
	Names  []string
	Labels census.Labels
}

func (s Species) sizes() []int { return s.Labels.Count(0, len(s.Labels), len(s.Names)) }

// HasMembersOf reports whether two flocks have the same particles in the same species. One that was only renamed is the same.
func (s Species) HasMembersOf(other Species) bool {
	counterparts := make([]int, len(s.Names))
	for species, name := range s.Names {
		counterparts[species] = slices.Index(other.Names, name)
		if counterparts[species] < 0 && species < len(other.Names) && !slices.Contains(s.Names, other.Names[species]) {
			counterparts[species] = species
		}
	}
	return slices.EqualFunc(s.Labels, other.Labels, func(own, others uint8) bool { return counterparts[own] == int(others) })
}

// Counterpart returns the species of another flock that can take the control of one of these.
func (s Species) Counterpart(species int, other Species) (int, error) {
	name := usererr.Quote(s.Names[species])
	counterpart := slices.Index(other.Names, s.Names[species])
	if counterpart < 0 {
		return 0, fmt.Errorf("it pushes %s, and this problem has no species of that name", name)
	}
	if there, here := s.sizes()[species], other.sizes()[counterpart]; there != here {
		return 0, fmt.Errorf("it pushes %s, of which there are %d in its run and %d in this problem", name, there, here)
	}
	return counterpart, nil
}

// OtherFlock returns the species of the control's run, if both that and the layout have some and their members differ. Else it is nil.
func (o Origin) OtherFlock(d *disk.Disk, layout Layout) (*Species, error) {
	if o.SpeciesNames == nil || layout.Species.Names == nil {
		return nil, nil
	}
	labels, err := o.readLabels(d)
	if err != nil {
		return nil, usererr.Input(fmt.Errorf("%s: %w", o.LabelsFile, err))
	}
	stored := Species{o.SpeciesNames, labels}
	if stored.HasMembersOf(layout.Species) {
		return nil, nil
	}
	return &stored, nil
}

func (o Origin) readLabels(d *disk.Disk) (labels census.Labels, err error) {
	file, size, err := text.Open(d, o.LabelsFile)
	if err != nil {
		return nil, err
	}
	defer file.Finish(&err)
	all, err := arrays.Open(file, size)
	if err != nil {
		return nil, err
	}
	at := slices.IndexFunc(all, func(a *npy.Array) bool { return a.Err == nil && (a.IsPlain || a.Name == LabelsVariable) })
	if at < 0 {
		return nil, errors.New("lacks the array of the particles' species")
	}
	err = all[at].Each(func(_ []int, value float64) error {
		if value != math.Trunc(value) || value < 0 || value >= float64(min(len(o.SpeciesNames), math.MaxUint8)) {
			return fmt.Errorf("particle %d is of species %v; expected 0 to %d", len(labels), value, len(o.SpeciesNames)-1)
		}
		labels = append(labels, uint8(value))
		return nil
	})
	return labels, err
}

// carryAcross returns the layout that a control is stored in, and what gives the entries of a species' k-th member to
// the k-th member of the wanted one.
func carryAcross(d *disk.Disk, o Origin, wanted Layout, take func(Entry) error) (Layout, func(Entry) error, error) {
	from, err := o.OtherFlock(d, wanted)
	if from == nil {
		return wanted, take, err
	}
	stored := wanted
	stored.Particles = len(from.Labels)
	stored.Species = *from
	stored.IDs = nil
	members := from.Labels.Members()
	takers := make([][]int, len(from.Names))
	return stored, func(e Entry) error {
		species := from.Labels.Of(e.Particle)
		if takers[species] == nil {
			counterpart, err := from.Counterpart(species, wanted.Species)
			if err != nil {
				return usererr.Input(fmt.Errorf("%s: is the control of another flock, and cannot be carried over: %w", o.File, err))
			}
			takers[species] = wanted.Species.Labels.Particles(counterpart)
		}
		e.Particle = takers[species][members[e.Particle]]
		return take(e)
	}, nil
}
