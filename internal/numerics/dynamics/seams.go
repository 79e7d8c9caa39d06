package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Each seam is met once for a block, never once for a pair. All but a
// Summation's Prepare are called from many threads at once.

// Pass is one trip over the flock: one stage of one time step.
type Pass struct {
	Step, Stage int
	Adjoint     bool
}

// Term is a force between pairs: Strength × mean_j P (v_j − v), or the same of x.
type Term struct {
	Law      kernel.Law
	Strength float64
	Of       Field // Velocity or Position
}

// Model knows the forces, and their adjoint.
type Model interface {
	// Terms are what acts between two particles. There is at least one.
	Terms() []Term
	// Complete adds to their means whatever else acts on a block.
	Complete(s *Sweeper, forces *Forces, block Block, pass Pass)
}

// Summation knows how to average the Terms over the other particles.
type Summation interface {
	// Prepare takes in the whole flock at this pass. It is collective.
	Prepare(pass Pass) error
	// Sum fills out as kernel.Pairs does, for a block at the prepared pass, and returns what
	// turns those sums into means. If the sweeper has a Coupling, the adjoint has a row of
	// weights, which leaves out each particle's own.
	Sum(thread, block, term int, out []float64) Factors
}

// State is some particles' x and v, by Field and axis.
type State [2][3][]float64

// Mean is a value for each row of a State.
type Mean [2][3]float64

// Objective knows the state cost L and its derivative.
type Objective interface {
	// UsesPositions reports whether L depends on them.
	UsesPositions() bool
	// Cost adds weight times some particles' share of N·L to cost.
	Cost(s *Sweeper, state *State, mean *Mean, weight float64, cost *exact.Sum)
	// Drive writes N·∂L/∂v to Dim rows of drive, and, if it UsesPositions, N·∂L/∂x to the next.
	Drive(s *Sweeper, state *State, mean *Mean, drive []float64)
}

// Scheme knows one time step, forwards and back. It keeps the velocities that a step
// began with in that step's rows of the work array, and replaces them there by the q of
// g = 2αu + q.
type Scheme interface {
	// Stages is the number of passes in a step.
	Stages() int
	// Node is how long the cost of the state at a step counts for.
	Node(g *grid.Grid, step int) float64
	// Stash is how many steps' rows it needs besides the work array.
	Stash(steps int) int
	// Forward and Backward take a block through a pass, under its forces.
	Forward(s *Sweeper, block Block, pass Pass, forces *Forces)
	Backward(s *Sweeper, block Block, pass Pass, forces *Forces, drive []float64)
	// Rewind takes a block's x and v to where a backward pass needs them.
	Rewind(s *Sweeper, block Block, pass Pass)
	// Drift repeats, after a forward sweep, what a step did to x.
	Drift(s *Sweeper, block Block, step int)
}

// Physics is one member of each seam that a problem chooses freely.
type Physics struct {
	Model     Model
	Objective Objective
	Scheme    Scheme
	// Terminal is how long the final state's cost counts for, besides what the Scheme says.
	Terminal float64
}

// Node is how long the cost of the state at a step counts for.
func (p Physics) Node(g *grid.Grid, step int) float64 {
	if step == g.Steps() {
		return p.Scheme.Node(g, step) + p.Terminal
	}
	return p.Scheme.Node(g, step)
}
