package worker

import (
	"slices"
	"sort"

	wire "github.com/drover-hpc/drover/proto"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// This file turns the rows of blocks into those of a file, which has the particles in the flock's order.

// columns is a file's at one step.
type columns struct {
	width int
	// row returns a block's values in one of them.
	row func(species, block, column int) []float64
}

// columnsOf moves the replay to the step, if the array needs that. That is collective, unless the replay holds the step's leg.
func (s *shard) columnsOf(array wire.Chunk_Array, step int64) (columns, error) {
	if array == wire.Chunk_GRADIENT && within(step, 1, s.layout.Steps) {
		return s.gradients(int(step)), nil
	}
	if array != wire.Chunk_CONTROL && array != wire.Chunk_STATE || s.replay == nil || !within(step, 0, s.layout.Steps) {
		return columns{}, errOutOfTurn
	}
	local, err := s.replay.Turn(int(step))
	switch {
	case err != nil:
		return columns{}, err
	case array == wire.Chunk_CONTROL:
		return s.controls(local), nil
	}
	return s.states(local), nil
}

func (s *shard) controls(step int) columns {
	return columns{s.Dim, func(species, block, axis int) []float64 { return s.replay.Species[species].Control(step, block, axis) }}
}

func (s *shard) gradients(step int) columns {
	return columns{s.Dim, func(species, block, axis int) []float64 {
		own, array := s.flock.Species[species], s.arrays.Work
		if own.Path != nil {
			array = own.Path
		}
		return own.Block(block).Part(array, step, axis)
	}}
}

func (s *shard) states(step int) columns {
	s.replay.Seek(step)
	return columns{s.Width(), func(species, block, column int) []float64 {
		field, axis := s.Locate(column)
		return s.replay.Species[species].Row(field, block, axis)
	}}
}

// byParticle fills values with the columns of each of the worker's members of a species, from first on.
func (c columns) byParticle(values []float64, species, first int) []float64 {
	for done, count := 0, len(values)/c.width; done < count; {
		block, lane := (first+done)/kernel.Block, (first+done)%kernel.Block
		lanes := min(kernel.Block-lane, count-done)
		for column := range c.width {
			for i, value := range c.row(species, block, column)[lane:][:lanes] {
				values[(done+i)*c.width+column] = value
			}
		}
		done += lanes
	}
	return values
}

func (c columns) areZero(species, block int) bool {
	for column := range c.width {
		if !kernel.IsZero(c.row(species, block, column)) {
			return false
		}
	}
	return true
}

// cursor goes through the worker's members of a species, but for the blocks that are all zeros.
type cursor struct {
	*dynamics.Sweeper
	species int
	next    int       // member
	values  []float64 // of the block that it lies in, from there on
	room    []float64
}

// fill reports whether any are left.
func (at *cursor) fill(c columns) bool {
	for len(at.values) == 0 && at.next < at.Range.Count {
		block := at.Block(at.next / kernel.Block)
		if c.areZero(at.species, block.Index) {
			at.next += block.Lanes
		} else {
			at.values = c.byParticle(at.room[:c.width*block.Lanes], at.species, at.next)
		}
	}
	return len(at.values) > 0
}

// take passes over the next ones that are consecutive in the flock.
func (at *cursor) take(width int) (particle int, values []float64) {
	particle = at.Number(at.next)
	count := sort.Search(len(at.values)/width, func(i int) bool { return at.Number(at.next+i) > particle+i })
	values, at.values = at.values[:count*width], at.values[count*width:]
	at.next += count
	return particle, values
}

// eachRunOf passes on an array at a step: the worker's particles in the flock's order, in runs of consecutive ones.
// It may leave out those that are all zeros.
func (s *shard) eachRunOf(array wire.Chunk_Array, step int, visit func(particle int, values []float64) error) error {
	c, err := s.columnsOf(array, int64(step))
	if err != nil {
		return err
	}
	var cursors []*cursor
	for species, sweeper := range s.flock.Species {
		cursors = append(cursors, &cursor{Sweeper: sweeper, species: species, room: make([]float64, c.width*kernel.Block)})
	}
	for {
		cursors = slices.DeleteFunc(cursors, func(at *cursor) bool { return !at.fill(c) })
		if len(cursors) == 0 {
			return nil
		}
		first := slices.MinFunc(cursors, func(a, b *cursor) int { return a.Number(a.next) - b.Number(b.next) })
		if err := visit(first.take(c.width)); err != nil {
			return err
		}
	}
}
