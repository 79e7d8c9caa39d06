package method

import (
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/pool"
	"github.com/drover-hpc/drover/partition"
)

// Sweep is the arrays of a sweep pair.
type Sweep struct {
	// Work gets the adjoint q under Control. They may be one array.
	Control, Work []float64
	// Coupling, if not nil, gets a dynamics.Sweeper's.
	Coupling []uint8
	// Participant, if not nil, takes part in both sweeps. Only a method that JoinsSweeps may give one.
	Participant dynamics.Participant
	// Halves is which sweeps are run. Only a method that JoinsSweeps may run one alone.
	Halves Halves
	// IsSingle lets the pairs be summed in single precision. It needs a Coupling.
	IsSingle bool
}

// Halves says which sweeps of a pair are run.
type Halves int

// AdjointAlone must follow ForwardAlone with no sweep between, and with the same Work and Coupling.
const (
	Both Halves = iota
	ForwardAlone
	AdjointAlone
)

// SweepFunc runs a sweep pair. It returns the shard's share of the state cost over Weight, or a sum
// that is not finite if the sweep cannot be done.
type SweepFunc func(Sweep) (exact.Sum, error)

// Shard is what a method's Passes work with: arrays of control size for some whole
// blocks of particles. Sums must be rounded within a block and exact across blocks,
// so that they do not depend on how the particles are split over shards or threads.
type Shard struct {
	Goal       Goal // but for its Scale
	Range      partition.Range
	Constraint constraint.Constraint
	Sweep      SweepFunc
	Set        kernel.Set
	Pool       *pool.Pool
	Memory     *arena.Arena
	// Group is the ranks that have the other shards; nil for a shard that is the whole flock.
	Group *collective.Group

	// Control holds the start, then the iterate, and at last the answer. Passes
	// may swap these arrays, which take no memory until they are written.
	Control, Work []float64
	Spare         [2][]float64

	scratch [][]float64 // for each thread
	lanes   []int       // for each block
	shares  []float64   // likewise
	bounds  []float64   // likewise
}

// Allocate makes the arrays. Check Memory.Err before use.
func (s *Shard) Allocate() *Shard {
	for _, array := range []*[]float64{&s.Control, &s.Work, &s.Spare[0], &s.Spare[1]} {
		*array = s.Memory.Floats(s.Goal.Rows() * s.Range.Count)
	}
	s.measureBlocks()
	for range s.Pool.Threads() {
		s.scratch = append(s.scratch, kernel.Aligned(4*kernel.Block))
	}
	return s
}

// Differentiate sweeps Control, and leaves in Work the gradient g = 2αu + q of the smooth part of the cost.
func (s *Shard) Differentiate() error {
	_, err := s.Sweep(Sweep{Control: s.Control, Work: s.Work})
	for i, u := range s.Control {
		s.Work[i] += float64(2 * s.Goal.Alpha * u)
	}
	return err
}

// Spending is the SumSpent of the Control's first steps.
func (s *Shard) Spending(steps int) (total exact.Sum) {
	sums, views := make([]exact.Sum, s.Pool.Threads()), make([][3][]float64, s.Pool.Threads())
	s.Pool.Run(s.Blocks(), func(thread, block int) {
		for step := range steps {
			spent, _ := s.Constraint.Totals(s.Place(thread, step, block), s.Piece(&views[thread], s.Control, step, block))
			sums[thread].Add(spent)
		}
	})
	for thread := range sums {
		total.Merge(&sums[thread])
	}
	return total
}

// Blocks is the number of blocks.
func (s *Shard) Blocks() int { return (s.Range.Count + kernel.Block - 1) / kernel.Block }

// Lanes is the number of particles in a block. The last of each species may be short, and its empty slots stay zero.
func (s *Shard) Lanes(block int) int { return s.lanes[block] }

// Part returns a block's part of a row of an array.
func (s *Shard) Part(array []float64, row, block int) []float64 {
	return array[row*s.Range.Count+block*kernel.Block:][:s.Lanes(block)]
}

// Piece returns a block's part of a step's rows, in view.
func (s *Shard) Piece(view *[3][]float64, array []float64, step, block int) constraint.Piece {
	for axis := range s.Goal.Dim {
		view[axis] = s.Part(array, step*s.Goal.Dim+axis, block)
	}
	return view[:s.Goal.Dim]
}

// Place is where the Constraint works on a block. Without Species it may also be a block of lookahead's replica.
func (s *Shard) Place(thread, step, block int) constraint.Place {
	return constraint.Place{Set: s.Set, Step: step, First: block * kernel.Block, Weight: s.Weight(step, block), Bound: s.ownBound(block), Scratch: s.scratch[thread]}
}

// Buffer is room for a Piece.
type Buffer struct {
	rows []float64
	view [3][]float64
}

// Like returns the buffer in the shape of another piece.
func (b *Buffer) Like(other constraint.Piece) constraint.Piece {
	if b.rows == nil {
		b.rows = kernel.Aligned(3 * kernel.Block)
	}
	for axis, row := range other {
		b.view[axis] = kernel.Row(b.rows, axis)[:len(row)]
	}
	return b.view[:len(other)]
}

// AddDistance adds weight × |a − b|² to total.
func AddDistance(total *exact.Sum, weight float64, a, b []float64) {
	if kernel.IsZero(a) && kernel.IsZero(b) {
		return
	}
	sum := 0.0
	for i := range a {
		sum += float64((a[i] - b[i]) * (a[i] - b[i]))
	}
	total.Add(weight * sum)
}

// Descend sets out, which may be q, to u − g, where g = 2αu + q.
func Descend(set kernel.Set, out, u, q []float64, alpha float64) { descendOn(set, out, u, q, alpha) }

//drover:vectorise
func descend(out, u, q []float64, alpha float64) {
	for i := range out {
		out[i] = float64((1-float64(2*alpha))*u[i]) - q[i]
	}
}
