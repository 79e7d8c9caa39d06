package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Each seam is met once for a block, never once for a pair. All but a
// Summation's Prepare are called from many threads at once.

// Pass is one trip over the flock: one stage of one time step.
type Pass struct {
	Step, Stage int
	Adjoint     bool
}

// Factors turn the rows of Forces into the means of the equations.
type Factors struct{ Velocity, Position float64 }

// Forces is what acts on a block in a pass. Forwards, the first Dim rows are the
// acceleration. Backwards they drive q, and the next Dim drive p.
type Forces struct {
	Rows []float64
	Factors
}

// Row returns one row.
func (f *Forces) Row(row int) []float64 { return kernel.Row(f.Rows, row)[:] }

// Model knows the forces, and their adjoint.
type Model interface {
	// Law is what acts between two particles.
	Law() kernel.Law
	// Complete adds to the means of the Law whatever else acts on a block.
	Complete(forces *Forces, block Block, pass Pass)
}

// Summation knows how to average a Law over the other particles.
type Summation interface {
	// Prepare takes in the whole flock at this pass. It is collective.
	Prepare(pass Pass) (Factors, error)
	// Sum fills out as kernel.Pairs does, for a block at the prepared pass. If the sweeper
	// has a Coupling, the adjoint has a row of weights, which leaves out each particle's own.
	Sum(thread, block int, out []float64)
}

// Objective knows the state cost L and its derivative.
type Objective interface {
	// Drive adds a block's share of N·L to cost, and writes N·∂L/∂v to the Dim rows
	// of drive. mean is the flock's mean velocity.
	Drive(s *Sweeper, drive []float64, cost *exact.Sum, block Block, mean []float64)
}

// Scheme knows one time step, forwards and back. It keeps a step's velocities in
// the step's rows of the work array, and replaces them there by q.
type Scheme interface {
	// Stages is the number of passes in a step.
	Stages() int
	// Forward and Backward take a block through a pass, under its forces.
	Forward(s *Sweeper, block Block, pass Pass, forces *Forces)
	Backward(s *Sweeper, block Block, pass Pass, forces *Forces, drive []float64)
	// Rewind takes a block's x and v to where a backward pass needs them.
	Rewind(s *Sweeper, block Block, pass Pass)
}

// Physics is one member of each seam that a problem chooses freely.
type Physics struct {
	Model     Model
	Objective Objective
	Scheme    Scheme
}
