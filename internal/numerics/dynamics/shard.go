// Package dynamics advances a shard of particles: forwards for the state, and
// backwards for the adjoint. One such trip through time is a sweep.
//
// An array of control size holds one row for each step and axis, in that order,
// and a row holds the shard's particles.
package dynamics

//go:generate go run -C ../kernel/generate ./vectorise ../../dynamics

import (
	"slices"

	"github.com/drover-hpc/drover/internal/base/block"
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/partition"
)

// Frame is what all shards of a species share. A flock that names no species is one.
type Frame struct {
	Particles int
	state.Shape
	Grid grid.Grid
	// Reference is the initial state of the first particle. States are summed as
	// offsets from it, so identical ones have exactly no variance.
	Reference Mean
	// Apart is how far the nearer particles are from each other at time 0, or 0 if that is unknown.
	Apart float64
}

// Field is a quantity with a row for each axis: one of the state, or of its adjoint.
type Field = state.Field

// The fields x, v, q and p, in the order that the kernels expect. In a first-order flock v is x, and p is q.
const (
	Position        = state.Position
	Velocity        = state.Velocity
	VelocityAdjoint = Velocity + 1
	PositionAdjoint = Velocity + 2
)

func adjointOf(field Field) Field { return PositionAdjoint - field }

// sweptRows counts those of the state and of its adjoint.
func sweptRows(shape state.Shape) int { return shape.Width() + shape.Width() }

// SummedRows counts a block's first rows, which the sums over the others read: those of the state, and backwards of q.
func SummedRows(shape state.Shape, adjoint bool) int {
	if adjoint {
		return shape.Width() + shape.Dim
	}
	return shape.Width()
}

// RowsOfParticle is how many numbers a Shard holds of each: those, and its initial state.
func RowsOfParticle(shape state.Shape) int { return sweptRows(shape) + shape.Width() }

// SetReference takes it from a particle's state.
func (f *Frame) SetReference(first []float64) {
	for column, value := range first {
		field, axis := f.Locate(column)
		f.Reference[field][axis] = value
	}
	f.Reference[Velocity] = f.Reference[f.Pushed()]
}

// Shard is one worker's particles at one time step, in blocks of kernel rows.
type Shard struct {
	Frame
	Steps   int
	Range   partition.Range
	memory  *arena.Arena
	rows    []float64
	initial []float64 // the rows of x and v at step 0
	origin  []float64 // the same at time 0, if the shard moves from window to window
	numbers []int     // of the particles in the whole flock; nil if those are the Range
	// In an array of control size a row is stride long, and has the shard's particles from offset on.
	stride, offset int
	isReplica      bool
}

// NewShard returns a shard at rest at the origin. Check memory.Err before use.
func NewShard(frame Frame, particles partition.Range, memory *arena.Arena) *Shard {
	s := &Shard{Frame: frame, Steps: frame.Grid.Steps(), Range: particles, memory: memory, stride: particles.Count}
	row := s.Blocks() * kernel.Block
	s.rows = memory.Floats(sweptRows(s.Shape) * row)
	s.initial = memory.Floats(s.Width() * row)
	return s
}

// SetNumbers says which particles of the whole flock it has, where that has several species.
func (s *Shard) SetNumbers(numbers []int) { s.numbers = numbers }

// Number is that of the shard's i-th particle in the whole flock.
func (s *Shard) Number(i int) int {
	return s.Block(i / kernel.Block).Numbering().Number(i % kernel.Block)
}

// Below counts the shard's particles whose numbers are below one.
func (s *Shard) Below(particle int) int {
	if s.numbers == nil {
		return max(0, min(s.Range.Count, particle-s.Range.First))
	}
	count, _ := slices.BinarySearch(s.numbers, particle)
	return count
}

// Has reports whether a particle of the whole flock is the shard's.
func (s *Shard) Has(particle int) bool {
	i := s.Below(particle)
	return i < s.Range.Count && s.Number(i) == particle
}

// ShareRows has the arrays of control size hold other species too: their rows are stride long, and the shard begins at a block.
func (s *Shard) ShareRows(stride, offset int) {
	s.stride = stride
	s.offset = offset
}

// Blocks is the number of blocks.
func (s *Shard) Blocks() int { return block.Count(s.Range.Count) }

// ControlSize is the length of an array of control size that holds the shard alone.
func (s *Shard) ControlSize() int { return s.Steps * s.Dim * s.Range.Count }

// initialPlace is where a row of the shard's i-th particle lies in initial.
func (s *Shard) initialPlace(i, row int) int {
	return (i/kernel.Block*s.Width()+row)*kernel.Block + i%kernel.Block
}

// ControlPlace is the same in an array of control size.
func (s *Shard) ControlPlace(i, row int) int { return row*s.stride + s.offset + i }

// SetInitial sets the position and velocity of the shard's i-th particle.
func (s *Shard) SetInitial(i int, initial []float64) {
	for row, value := range initial {
		s.initial[s.initialPlace(i, row)] = value
	}
}

// Block is up to kernel.Block consecutive particles of a shard.
type Block struct {
	shard        *Shard
	Index, Lanes int
}

// Block returns one of the shard's blocks.
func (s *Shard) Block(index int) Block {
	return Block{s, index, min(kernel.Block, s.Range.Count-index*kernel.Block)}
}

func (b Block) rows() []float64 {
	size := sweptRows(b.shard.Shape) * kernel.Block
	return b.shard.rows[b.Index*size:][:size]
}

func (b Block) initial() []float64 {
	size := b.shard.Width() * kernel.Block
	return b.shard.initial[b.Index*size:][:size]
}

// rewindPositions takes them back to time 0, for Drift to rebuild. Those of a first-order flock are all kept.
func (b Block) rewindPositions() {
	if !b.shard.IsFirstOrder {
		copy(b.rows(), b.initial()[:b.shard.Dim*kernel.Block])
	}
}

// Padded returns one axis of a field, with the lanes that no particle fills.
func (b Block) Padded(field Field, axis int) *[kernel.Block]float64 {
	return kernel.Row(b.rows(), b.shard.Column(field, axis))
}

// Row returns one axis of a field. It does not go by Padded, whose check for nil would wait for the row's memory.
func (b Block) Row(field Field, axis int) []float64 {
	s := b.shard
	first := (b.Index*sweptRows(s.Shape) + s.Column(field, axis)) * kernel.Block
	return s.rows[first : first+b.Lanes : first+kernel.Block]
}

// Numbering is which particles of the whole flock some lanes hold.
type Numbering struct {
	first  int
	listed []int // nil if they are consecutive
}

// Number is the index, in the whole flock, of the particle in a lane.
func (n Numbering) Number(lane int) int {
	if n.listed != nil {
		return n.listed[lane]
	}
	return n.first + lane
}

// Numbering says which particles the block holds, in a replica too.
func (b Block) Numbering() Numbering {
	first := b.Index * kernel.Block
	if b.shard.numbers != nil {
		return Numbering{listed: b.shard.numbers[first:][:b.Lanes]}
	}
	return Numbering{first: b.shard.Range.First + first}
}

// Part returns the block's part of a row of an array of control size.
func (b Block) Part(array []float64, step, axis int) []float64 {
	return array[b.shard.ControlPlace(b.Index*kernel.Block, step*b.shard.Dim+axis):][:b.Lanes]
}

// ownPart is Part for an array that holds the shard alone.
func (b Block) ownPart(array []float64, step, axis int) []float64 {
	return array[(step*b.shard.Dim+axis)*b.shard.Range.Count+b.Index*kernel.Block:][:b.Lanes]
}

// Slot is the block's index among all those of an array of control size.
func (b Block) Slot() int { return b.shard.offset/kernel.Block + b.Index }
