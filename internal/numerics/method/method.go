// Package method is the seam behind which a control is optimised.
//
// A method has two halves. Its Solver decides, from sums alone. Its Passes do
// the work on the arrays, which may lie in one place or be spread over workers.
package method

import (
	"errors"

	"github.com/drover-hpc/drover/internal/numerics/grid"
)

// Method knows the next control, and its own checkpointed state.
type Method interface {
	// Name is what the problem file calls it.
	Name() string
	// Passes returns the half that works on a shard. Check shard.Memory.Err before use.
	Passes(shard *Shard) Passes
	// Start evaluates the control that space holds, and returns a solver at that point.
	Start(space Space, goal Goal) (Solver, error)
	// Resume returns the solver of a Snapshot, whose arrays space holds.
	Resume(space Space, goal Goal, state []byte) (Solver, error)
	// Bytes is the memory for each particle, besides Shard.Control and Shard.Work.
	Bytes(size Size) float64
}

// Solver runs a method, one sweep pair at a time. After an error it stands at its
// last iterate, and can still take a Snapshot.
type Solver interface {
	// Advance tries one control, and reports whether it became the iterate.
	Advance() (accepted bool, err error)
	Progress() Progress
	// Snapshot returns its state as JSON, and the arrays of its Passes that go with that.
	Snapshot() (state []byte, arrays []int, err error)
	// Settle ends the solve, and leaves the answer in Shard.Control.
	Settle(status Status) (Point, error)
}

// Size is that of the whole flock's control.
type Size struct{ Steps, Dim, Particles int }

// Rows is the number of rows in an array of control size.
func (s Size) Rows() int { return s.Steps * s.Dim }

// Goal is the numbers that a method needs of a problem.
type Goal struct {
	Size
	Grid        grid.Grid
	Alpha, Beta float64
	Radius      float64 // of the budget's ball; +Inf for none
	Bound       float64 // on each size; +Inf for none
	// Scale is the square of what the residual is measured against: V(0), in the paper's problem.
	Scale float64
	// The state cost is Σ_n Nodes[n] (VelocityWeight |v − v*|² + PositionWeight |x − x*|²), up to n = Steps.
	Nodes                          []float64
	VelocityWeight, PositionWeight float64
	// Galilean says that a push common to all changes nothing but what it spends, and is allowed.
	Galilean bool
	// Batched says that g is not quite the derivative of the cost.
	Batched bool
	// BestCost, if not 0, is one that an earlier method reached, and that an answer must be near.
	BestCost float64
}

// Weight is Δt/N, which turns sums over the control, weighed by the Grid, into the cost's units.
func (g Goal) Weight() float64 { return g.Grid.Unit / float64(g.Particles) }

// Point describes an evaluated control. Checkpoints store it.
type Point struct {
	Iteration int     `json:"iteration"`
	Cost      float64 `json:"cost"`
	Residual  float64 `json:"residual"`
	Used      float64 `json:"budget_used"`
	// Length is that of the step that led here.
	Length float64 `json:"step"`
	// Price is max(β, θ′) of the residual: what a push costs, the budget included.
	Price float64 `json:"cut"`
}

// Progress is how far a solve has come.
type Progress struct {
	Point   // the iterate
	Sweeps  int
	Stalled bool
	Method  string // that is in use
}

// Status says why a solve ended.
type Status string

// The statuses.
const (
	Running       Status = ""
	Converged     Status = "converged"
	MaxIterations Status = "max_iterations"
	Stalled       Status = "stalled"
)

// Stopping is the rule that ends a solve.
type Stopping struct {
	Tolerance     float64
	MaxIterations int
}

// Status returns Running while a solve should go on.
func (s Stopping) Status(p Progress) Status {
	switch {
	case p.Residual <= s.Tolerance:
		return Converged
	case p.Stalled:
		return Stalled
	case p.Iteration >= s.MaxIterations:
		return MaxIterations
	}
	return Running
}

// ErrDiverged reports a cost that is not finite, or has grown without bound.
var ErrDiverged = errors.New("diverged")
