// Package dynamics advances a shard of particles: forwards for the state, and
// backwards for the adjoint. One such trip through time is a sweep.
//
// An array of control size holds one row for each step and axis, in that order,
// and a row holds the shard's particles.
package dynamics

//go:generate go run -C ../kernel/generate ./vectorise ../../dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/partition"
)

// Frame is what all shards of a flock share.
type Frame struct {
	Particles, Dim int
	Grid           grid.Grid
	// Reference is the initial state of the first particle. States are summed as
	// offsets from it, so identical ones have exactly no variance.
	Reference Mean
}

// Field is a quantity with a row for each axis.
type Field int

// The fields x, v, q and p, in the order that the kernels expect.
const (
	Position Field = iota
	Velocity
	VelocityAdjoint
	PositionAdjoint
	fields
)

// Flock is a shard's particles at one time step, in blocks of kernel rows.
type Flock struct {
	Frame
	Steps   int
	Shard   partition.Range
	memory  *arena.Arena
	rows    []float64
	initial []float64 // the rows of x and v at step 0
}

// NewFlock returns a shard at rest at the origin. Check memory.Err before use.
func NewFlock(frame Frame, shard partition.Range, memory *arena.Arena) *Flock {
	f := &Flock{Frame: frame, Steps: frame.Grid.Steps(), Shard: shard, memory: memory}
	field := f.Blocks() * frame.Dim * kernel.Block
	f.rows, f.initial = memory.Floats(int(fields)*field), memory.Floats(2*field)
	return f
}

// Blocks is the number of blocks.
func (f *Flock) Blocks() int { return (f.Shard.Count + kernel.Block - 1) / kernel.Block }

// ControlSize is the length of an array of control size.
func (f *Flock) ControlSize() int { return f.Steps * f.Dim * f.Shard.Count }

// initialPlace is where a row of the shard's i-th particle lies in initial.
func (f *Flock) initialPlace(i, row int) int {
	return (i/kernel.Block*2*f.Dim+row)*kernel.Block + i%kernel.Block
}

// controlPlace is the same in an array of control size.
func (f *Flock) controlPlace(i, row int) int { return row*f.Shard.Count + i }

// SetInitial sets the position and velocity of the shard's i-th particle.
func (f *Flock) SetInitial(i int, state []float64) {
	for row, value := range state {
		f.initial[f.initialPlace(i, row)] = value
	}
}

// Block is up to kernel.Block consecutive particles of a flock.
type Block struct {
	flock        *Flock
	Index, Lanes int
}

// Block returns one of the shard's blocks.
func (f *Flock) Block(index int) Block {
	return Block{f, index, min(kernel.Block, f.Shard.Count-index*kernel.Block)}
}

func (b Block) rows() []float64 {
	size := int(fields) * b.flock.Dim * kernel.Block
	return b.flock.rows[b.Index*size:][:size]
}

func (b Block) initial() []float64 {
	size := 2 * b.flock.Dim * kernel.Block
	return b.flock.initial[b.Index*size:][:size]
}

// Padded returns one axis of a field, with the lanes that no particle fills.
func (b Block) Padded(field Field, axis int) *[kernel.Block]float64 {
	return kernel.Row(b.rows(), int(field)*b.flock.Dim+axis)
}

// Row returns one axis of a field.
func (b Block) Row(field Field, axis int) []float64 { return b.Padded(field, axis)[:b.Lanes] }

func (b Block) view(state *State) {
	for axis := range b.flock.Dim {
		state[Position][axis], state[Velocity][axis] = b.Row(Position, axis), b.Row(Velocity, axis)
	}
}

// Part returns the block's part of a row of an array of control size.
func (b Block) Part(array []float64, step, axis int) []float64 {
	return array[b.flock.controlPlace(b.Index*kernel.Block, step*b.flock.Dim+axis):][:b.Lanes]
}
