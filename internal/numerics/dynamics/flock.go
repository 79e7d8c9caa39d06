// Package dynamics advances a shard of Cucker–Smale particles, forwards for the
// state and backwards for the adjoint.
//
// An array of control size holds one row for each step and axis, in that order,
// and a row holds the shard's particles.
package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/partition"
)

// Model is what all shards of a flock share.
type Model struct {
	Particles, Dim, Steps int
	Dt, Kappa             float64
	// Reference is the initial velocity of the first particle. Velocities are
	// summed as offsets from it, so identical ones have exactly no variance.
	Reference [3]float64
}

// Field is a quantity with a row for each axis.
type Field int

// The fields, in the order that the kernels expect.
const (
	X Field = iota // position
	V              // velocity
	Q              // adjoint of the velocity
	P              // adjoint of the position
	fields
)

// Flock is a shard's particles at one time step, in blocks of kernel rows.
type Flock struct {
	Model
	Shard   partition.Range
	rows    []float64
	initial []float64 // the X and V rows at step 0
}

// NewFlock returns a shard at rest at the origin. Check memory.Err before use.
func NewFlock(model Model, shard partition.Range, memory *arena.Arena) *Flock {
	f := &Flock{Model: model, Shard: shard}
	field := f.Blocks() * model.Dim * kernel.Block
	f.rows, f.initial = memory.Floats(int(fields)*field), memory.Floats(2*field)
	return f
}

// Blocks is the number of blocks.
func (f *Flock) Blocks() int { return (f.Shard.Count + kernel.Block - 1) / kernel.Block }

// Lanes is the number of particles in a block.
func (f *Flock) Lanes(block int) int { return min(kernel.Block, f.Shard.Count-block*kernel.Block) }

// ControlSize is the length of an array of control size.
func (f *Flock) ControlSize() int { return f.Steps * f.Dim * f.Shard.Count }

func (f *Flock) block(block int) []float64 {
	size := int(fields) * f.Dim * kernel.Block
	return f.rows[block*size:][:size]
}

func (f *Flock) initialBlock(block int) []float64 {
	size := 2 * f.Dim * kernel.Block
	return f.initial[block*size:][:size]
}

// Row returns one axis of a field, for a block.
func (f *Flock) Row(block int, field Field, axis int) *[kernel.Block]float64 {
	return kernel.Row(f.block(block), int(field)*f.Dim+axis)
}

// ControlRow returns a block's part of a row of an array of control size.
func (f *Flock) ControlRow(array []float64, step, axis, block int) []float64 {
	return array[(step*f.Dim+axis)*f.Shard.Count+block*kernel.Block:][:f.Lanes(block)]
}

// SetInitial sets the position and velocity of the shard's i-th particle.
func (f *Flock) SetInitial(i int, state []float64) {
	rows := f.initialBlock(i / kernel.Block)
	for row, value := range state {
		rows[row*kernel.Block+i%kernel.Block] = value
	}
}
