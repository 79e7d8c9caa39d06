package worker

import (
	"errors"
	"slices"

	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	wire "github.com/drover-hpc/drover/proto"
)

var errRange = errors.New("the coordinator named values outside this shard")

// within reports whether count items from first lie in an array of this size.
func within(first, count int64, size int) bool {
	return first >= 0 && count >= 0 && count <= link.ChunkValues && first <= int64(size)-count
}

func (s *shard) put(chunk *wire.Chunk) error {
	first, values := chunk.GetFirst(), chunk.GetValues()
	var array []float64
	switch chunk.GetArray() {
	case wire.Chunk_INITIAL:
		return s.putInitial(chunk)
	case wire.Chunk_SOURCE:
		s.source = append(s.source, values...)
		return nil
	case wire.Chunk_IDS:
		s.ids = s.ids[:max(0, min(len(s.ids), int(first)))]
		for _, id := range chunk.GetTexts() {
			s.ids = append(s.ids, string(id))
		}
		return nil
	case wire.Chunk_ITERATE:
		array = s.arrays.Control
	case wire.Chunk_WORK:
		array = s.arrays.Work
	default:
		return errRange
	}
	if !within(first, int64(len(values)), len(array)) {
		return errRange
	}
	copy(array[first:], values)
	return nil
}

// holds reports whether the worker keeps so many members of a chunk's species, from its first.
func (s *shard) holds(chunk *wire.Chunk, count int64) bool {
	species := chunk.GetSpecies()
	return within(int64(species), 1, len(s.flock.Species)) && within(chunk.GetFirst(), count, s.flock.Species[species].Range.Count)
}

func (s *shard) putInitial(chunk *wire.Chunk) error {
	values, width := chunk.GetValues(), s.Width()
	if len(values)%width != 0 || !s.holds(chunk, int64(len(values)/width)) {
		return errRange
	}
	for i := range len(values) / width {
		s.flock.Species[chunk.GetSpecies()].SetInitial(int(chunk.GetFirst())+i, values[i*width:][:width])
	}
	return nil
}

func (s *shard) addEntries(entries *wire.Entries) error {
	if len(entries.GetPlaces()) != len(entries.GetValues()) {
		return errRange
	}
	if entries.GetClear() {
		clear(s.arrays.Control)
		for _, species := range s.flock.Species {
			clear(species.Given)
		}
	}
	for i, place := range entries.GetPlaces() {
		row, particle := int(place)/s.layout.Particles, int(place)%s.layout.Particles
		index := slices.IndexFunc(s.flock.Species, func(species *dynamics.Sweeper) bool { return species.Has(particle) })
		if index < 0 || !within(place, 1, s.layout.Shape().Size()) {
			return errRange
		}
		if err := s.addToControl(s.flock.Species[index], row, particle, entries.GetValues()[i]); err != nil {
			return err
		}
	}
	return nil
}

// addToControl takes a particle that the species Has. One that is not pushed has no control until then.
func (s *shard) addToControl(species *dynamics.Sweeper, row, particle int, value float64) error {
	// A closed loop takes the start of its first window alone.
	if row >= s.arrays.Goal.Rows() {
		return nil
	}
	if species.Path != nil && species.Given == nil {
		species.Given = s.memory.Floats(species.ControlSize())
	}
	if err := s.memory.Err(); err != nil {
		return err
	}
	array := s.arrays.Control
	if species.Path != nil {
		array = species.Given
	}
	array[species.ControlPlace(species.Below(particle), row)] += value
	return nil
}

// carryControl takes that of the same particles on another grid, by its mean over each new step.
func (s *shard) carryControl(from *shard) error {
	if from == nil || from.arrays.Range != s.arrays.Range || from.Dim != s.Dim {
		return errOutOfTurn
	}
	size := s.Dim * s.arrays.Range.Count
	for step, shares := range from.layout.Grid.Onto(s.layout.Grid) {
		for _, share := range shares {
			row := s.arrays.Control[share.Step*size:][:size]
			for i, u := range from.arrays.Control[step*size:][:size] {
				row[i] += float64(share.Of * u)
			}
		}
	}
	return nil
}

// keepControl copies the control of the shard before. Its zeros take no memory.
func (s *shard) keepControl(from *shard) error {
	s.earlier = s.memory.Floats(len(from.arrays.Control))
	if err := s.memory.Err(); err != nil {
		return err
	}
	for i, u := range from.arrays.Control {
		if u != 0 {
			s.earlier[i] = u
		}
	}
	return nil
}

func (s *shard) forgetEarlier() {
	arena.Release(&s.memory, s.earlier)
	s.earlier = nil
}

func (s *shard) get(chunk *wire.Chunk) (*wire.Reply, error) {
	first := chunk.GetFirst()
	count := chunk.GetCount()
	answer := &wire.Chunk{}
	switch array := chunk.GetArray(); {
	case array == wire.Chunk_WORK && within(first, count, len(s.arrays.Work)):
		answer.Values = slices.Clone(s.arrays.Work[first:][:count])
	case array == wire.Chunk_ITERATE && within(first, count, len(s.arrays.Control)):
		answer.Values = slices.Clone(s.arrays.Control[first:][:count])
	case array == wire.Chunk_EARLIER && within(first, count, len(s.earlier)):
		answer.Values = slices.Clone(s.earlier[first:][:count])
	case array == wire.Chunk_COUPLING && within(first, count, len(s.coupling)):
		answer.Bytes = slices.Clone(s.coupling[first:][:count])
	default:
		columns, err := s.columnsOf(array, chunk.GetStep())
		if err != nil || !s.holds(chunk, count) {
			return nil, errRange
		}
		answer.Values = columns.byParticle(make([]float64, int(count)*columns.width), int(chunk.GetSpecies()), int(first))
	}
	return &wire.Reply{Body: &wire.Reply_Chunk{Chunk: answer}}, nil
}
