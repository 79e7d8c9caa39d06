package worker

import (
	"errors"
	"slices"

	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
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
		width := s.sweeper.Width()
		if len(values)%width != 0 || !within(first, int64(len(values)/width), s.sweeper.Range.Count) {
			return errRange
		}
		for i := range len(values) / width {
			s.sweeper.SetInitial(int(first)+i, values[i*width:][:width])
		}
		return nil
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

func (s *shard) addEntries(entries *wire.Entries) error {
	if len(entries.GetPlaces()) != len(entries.GetValues()) {
		return errRange
	}
	if entries.GetClear() {
		clear(s.arrays.Control)
	}
	for i, place := range entries.GetPlaces() {
		if !within(place, 1, len(s.arrays.Control)) {
			return errRange
		}
		s.arrays.Control[place] += entries.GetValues()[i]
	}
	return nil
}

// carryControl takes that of the same particles on another grid, by its mean over each new step.
func (s *shard) carryControl(from *shard) error {
	if from == nil || from.sweeper.Range != s.sweeper.Range || from.sweeper.Dim != s.sweeper.Dim {
		return errOutOfTurn
	}
	size := s.sweeper.Dim * s.sweeper.Range.Count
	for step, shares := range from.sweeper.Grid.Onto(s.sweeper.Grid) {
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
	step := int(chunk.GetStep())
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
	case array == wire.Chunk_GRADIENT && within(first, count, s.sweeper.Range.Count) && within(int64(step), 1, s.sweeper.Steps):
		answer.Values = byParticle(make([]float64, int(count)*s.sweeper.Dim), int(first), s.sweeper.Dim, s.gradientRow(step))
	case s.replay == nil || !within(first, count, s.sweeper.Range.Count) || step < 0 || step > s.sweeper.Steps:
		return nil, errRange
	case array == wire.Chunk_CONTROL:
		answer.Values = byParticle(make([]float64, int(count)*s.sweeper.Dim), int(first), s.sweeper.Dim, s.controlRow(step))
	case array == wire.Chunk_STATE:
		s.replay.Seek(step)
		answer.Values = byParticle(make([]float64, int(count)*s.sweeper.Width()), int(first), s.sweeper.Width(), s.stateRow())
	default:
		return nil, errRange
	}
	return &wire.Reply{Body: &wire.Reply_Chunk{Chunk: answer}}, nil
}

// rowFunc returns a block's values in one column of a file.
type rowFunc func(block, column int) []float64

func (s *shard) controlRow(step int) rowFunc {
	return func(block, axis int) []float64 { return s.replay.Control(step, block, axis) }
}

func (s *shard) gradientRow(step int) rowFunc {
	return func(block, axis int) []float64 { return s.sweeper.Block(block).Part(s.arrays.Work, step, axis) }
}

// stateRow needs the replay to be at the step.
func (s *shard) stateRow() rowFunc {
	return func(block, column int) []float64 {
		field, axis := s.sweeper.Locate(column)
		return s.replay.Row(field, block, axis)
	}
}

// byParticle fills values with width columns for each particle from first on.
func byParticle(values []float64, first, width int, row rowFunc) []float64 {
	for done, count := 0, len(values)/width; done < count; {
		block, lane := (first+done)/kernel.Block, (first+done)%kernel.Block
		lanes := min(kernel.Block-lane, count-done)
		for column := range width {
			for i, value := range row(block, column)[lane:][:lanes] {
				values[(done+i)*width+column] = value
			}
		}
		done += lanes
	}
	return values
}
