package control

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/table"
)

var components = []string{"ux", "uy", "uz"}

// sparseReader reads a table with a row for each step and pushed particle.
type sparseReader struct {
	*table.Table
	Layout
	step, time, particle, id, species int // columns, or −1
	values                            []int
	byID                              map[string]int
}

func readSparse(file io.Reader, layout Layout, take func(Entry) error) error {
	known := append([]string{"step", "time", "particle", "id", "species", "u"}, components...)
	t, err := table.Open(file, table.Options{Expected: func(name string) bool { return slices.Contains(known, table.Key(name)) }})
	if err != nil {
		return err
	}
	r := sparseReader{Table: t, Layout: layout}
	if err := r.findColumns(); err != nil {
		return err
	}
	part := layout.part()
	seen := make([]uint64, (layout.Steps*part.Count+63)/64)
	for {
		if more, err := t.Next(); err != nil || !more {
			return err
		}
		step, errStep := r.readStep()
		particle, errParticle := r.readParticle()
		if err := cmp.Or(errStep, errParticle); err != nil {
			return err
		}
		if particle < part.First || particle >= part.End() {
			continue
		}
		at := step*part.Count + particle - part.First
		if seen[at/64]>>(at%64)&1 == 1 {
			return fmt.Errorf("line %d: a second row for step %d and particle %d", t.Line, step, particle)
		}
		seen[at/64] |= 1 << (at % 64)
		for axis, column := range r.values {
			value, err := r.present(column)
			if err == nil {
				err = take(Entry{step, particle, axis, value})
			}
			if err != nil {
				return err
			}
		}
	}
}

func (r *sparseReader) findColumns() error {
	repeated := ""
	find := func(key string) int {
		has := func(name string) bool { return table.Key(name) == key }
		column := slices.IndexFunc(r.Names, has)
		if column >= 0 && slices.ContainsFunc(r.Names[column+1:], has) {
			repeated = key
		}
		return column
	}
	r.step = find("step")
	r.time = find("time")
	r.particle = find("particle")
	r.id = find("id")
	r.species = find("species")
	for _, key := range components {
		if column := find(key); column >= 0 {
			r.values = append(r.values, column)
		} else {
			break
		}
	}
	if column := find("u"); r.values == nil && column >= 0 {
		r.values = []int{column}
	}
	if repeated != "" {
		return fmt.Errorf("line %d: two columns are named %s", r.HeaderLine, repeated)
	}
	if r.IDs == nil {
		r.id = -1
	}
	if max(r.step, r.time) < 0 || max(r.particle, r.id) < 0 || len(r.values) != r.Dim {
		return fmt.Errorf("line %d: the columns are %q; expected step (or time), particle (or the flock's id), %s",
			max(r.HeaderLine, 1), r.Names[:min(len(r.Names), 12)], strings.Join(components[:r.Dim], ", "))
	}
	if r.particle < 0 {
		r.byID = map[string]int{}
		for particle, id := range r.IDs {
			r.byID[id], r.byID[AsText(id)] = particle, particle
		}
	}
	return nil
}

func (r *sparseReader) present(column int) (float64, error) {
	x, err := r.Number(column)
	if err == nil && math.IsNaN(x) {
		err = fmt.Errorf("%s: the value is missing", r.Place(column))
	}
	return x, err
}

// index reads a column that counts from 0 in steps of unit.
func (r *sparseReader) index(column int, unit float64, count int) (int, error) {
	x, err := r.present(column)
	if err != nil {
		return 0, err
	}
	whole := math.Round(x / unit)
	if !(math.Abs(x/unit-whole) <= 1e-3 && whole >= 0 && whole < float64(count)) {
		return 0, fmt.Errorf("%s: %v does not fit this problem; expected 0 to %.10g in steps of %v", r.Place(column), x, float64(count-1)*unit, unit)
	}
	return int(whole), nil
}

func (r *sparseReader) readStep() (step int, err error) {
	if r.step < 0 && r.Grid.IsUniform() {
		return r.index(r.time, r.Grid.Unit, r.Steps)
	} else if r.step < 0 {
		time, err := r.present(r.time)
		step = min(r.Grid.Nearest(time), r.Steps-1)
		if err == nil && !(math.Abs(time-r.Time(step)) <= 1e-3*r.Grid.Dt(step)) {
			err = fmt.Errorf("%s: no step of this problem begins at %v; the nearest does at %v", r.Place(r.time), time, r.Time(step))
		}
		return step, err
	}
	step, err = r.index(r.step, 1, r.Steps)
	if err != nil || r.time < 0 {
		return step, err
	}
	time, err := r.present(r.time)
	if err == nil && math.Abs(time-r.Time(step)) > 0.25*r.Grid.Dt(step) {
		err = fmt.Errorf("%s: step %d is at time %.10g in this problem, not %v%s", r.Place(r.time), step, r.Time(step), time, otherSteps)
	}
	return step, err
}

func (r *sparseReader) readParticle() (int, error) {
	if r.particle < 0 {
		particle, found := r.byID[r.Cells[r.id]]
		if !found {
			return 0, fmt.Errorf("%s: the flock has no id %s", r.Place(r.id), usererr.Quote(r.Cells[r.id]))
		}
		return particle, r.checkSpecies(particle)
	}
	particle, err := r.index(r.particle, 1, r.Particles)
	if err != nil && r.Species.Names != nil {
		return 0, fmt.Errorf("%w%s", err, otherFlock)
	}
	if err == nil && r.id >= 0 && r.Cells[r.id] != r.IDs[particle] && r.Cells[r.id] != AsText(r.IDs[particle]) {
		err = fmt.Errorf("%s: particle %d has id %s in this flock, not %s; remove the particle column to match by id",
			r.Place(r.id), particle, usererr.Quote(r.IDs[particle]), usererr.Quote(r.Cells[r.id]))
	}
	if err != nil {
		return 0, err
	}
	return particle, r.checkSpecies(particle)
}

// checkSpecies refuses a row that means a particle of another of the flock's species.
func (r *sparseReader) checkSpecies(particle int) error {
	if r.species < 0 || r.Species.Names == nil {
		return nil
	}
	isMeant := func(name string) bool { return r.Cells[r.species] == AsText(name) }
	own := r.Species.Names[r.Species.Labels.Of(particle)]
	if isMeant(own) || !slices.ContainsFunc(r.Species.Names, isMeant) {
		return nil
	}
	return fmt.Errorf("%s: particle %d is one of %s in this flock, not of %s%s",
		r.Place(r.species), particle, usererr.Quote(own), usererr.Quote(r.Cells[r.species]), otherFlock)
}
