// Package method is the seam behind which a control is optimised.
//
// A method has two halves. Its Solver runs on the coordinator, and decides from sums alone. Its
// Passes work on the arrays, which may lie in one place or be spread over the workers. The
// Solver sends them typed Messages through a Space, and gets back a Tally for the whole flock.
//
// A solve goes
//
//	Passes, on every shard
//	Start; or Inspect, then SetRow for the stored arrays, and Resume
//	Advance, Progress and Snapshot, in any order and any number of times
//	Settle
package method

//go:generate go run -C ../kernel/generate ./vectorise ../../method

import (
	"errors"
	"math"

	"github.com/drover-hpc/drover/internal/numerics/grid"
)

// Method knows the next control, and its own checkpointed state. It has no state itself.
type Method interface {
	// Name is what the problem file calls it.
	Name() string
	// Messages has one value of each type that its Solver sends.
	Messages() []Message
	// Needs says what a solve of a size takes.
	Needs(size Size) Needs
	// Passes returns the half that works on a shard, and must not touch the shard's arrays yet.
	// Check shard.Memory.Err before use.
	Passes(shard *Shard) Passes
	// Start evaluates the control in Shard.Control, which need not keep the constraints, and returns
	// a solver at that point. The shard's other arrays hold anything, for another method may have used them.
	// If it fails, Shard.Control is as it was.
	Start(space Space, goal Goal) (Solver, error)
	// Inspect returns the Progress of the solver that took a Snapshot.
	Inspect(state []byte) (Progress, error)
	// Resume returns that solver, once the arrays are back. It must go on to the same bits as if it had never stopped.
	Resume(space Space, goal Goal, state []byte) (Solver, error)
}

// Needs is what a Method asks of a job.
type Needs struct {
	// Bytes is the memory for each particle, besides Shard.Control and Shard.Work.
	Bytes float64
	// LaterBytes is what it takes beyond that, should it hand over to another method.
	LaterBytes float64
	// JoinsSweeps says that its sweeps have a Participant, so that its Passes must be with the workers.
	JoinsSweeps bool
	// HoldsAll says that a shard with any particle takes the Bytes of the whole flock.
	HoldsAll bool
}

// Solver runs a method, one sweep pair at a time. One goroutine calls it.
type Solver interface {
	// Advance tries one control, and reports whether it became the iterate. After an error the solver
	// stands at its last iterate, and can still take a Snapshot and Settle.
	Advance() (accepted bool, err error)
	// Progress sends no message, and changes nothing.
	Progress() Progress
	// Snapshot returns its state as a JSON object, and the numbers of the arrays that go with that. They are
	// those of the method that Progress names. It changes nothing.
	Snapshot() (state []byte, arrays []int, err error)
	// Settle leaves in Shard.Control the answer, which keeps the constraints. It is the iterate, unless the status
	// is not Converged and an earlier one was better. Advance must not follow; a Snapshot is then of the answer.
	Settle(status Status) (Point, error)
}

// Appraiser is a Solver whose Progress only estimates the residual, or whose iterates may overspend.
type Appraiser interface {
	// Appraise returns the answer that Settle would give at a status, with its true residual, and the sweep pairs that
	// this took. It changes neither the Progress nor the Snapshot. Without it Settle does not sweep, and keeps the estimate.
	Appraise(status Status) (answer Point, pairs int, err error)
}

// Appraise is that of a Solver, or else its iterate.
func Appraise(s Solver, status Status) (answer Point, pairs int, err error) {
	if appraiser, is := s.(Appraiser); is {
		return appraiser.Appraise(status)
	}
	return s.Progress().Point, 0, nil
}

// Size is that of the whole flock's control. With species, Particles counts the slots of package census.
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
	// Rate limits mean_i ‖u_i‖ at every step, if the problem HasRate.
	Rate    float64
	HasRate bool
	// Scale is the square of what the residual is measured against: V(0), in the paper's problem.
	Scale float64
	// The state cost is Σ_n Nodes[n] L_n, up to n = Steps. A particle's changes δv and δx
	// curve L by about VelocityWeight |δv|² + PositionWeight |δx|².
	Nodes                          []float64
	VelocityWeight, PositionWeight float64
	// The final costs add these, once.
	FinalVelocityWeight, FinalPositionWeight float64
	// Species is nil unless several are pushed. The Bound and the weights above are then the largest of theirs.
	Species []Species
	// EndShare is the dynamics.Scheme's.
	EndShare float64
	// Galilean says that a push common to all changes nothing but what it spends, and is allowed.
	Galilean bool
	// HasManyMinima says that the answer is likely to depend on the start.
	HasManyMinima bool
	// CanBeNegative says that the state cost can.
	CanBeNegative bool
	// Batched says that g is not quite the derivative of the cost.
	Batched bool
	// AllowsSingle says that sweeps are quicker in single precision, and that the user accepts it.
	AllowsSingle bool
	// BestCost, if not nil, is one that an earlier method reached, and that an answer must be near.
	BestCost *float64
	// Plain is the best of the plain laws, which is no control at all if its Gain is 0.
	Plain Law
	// Bearings, if not nil, are those of the plan before this one in a closed loop. The solver is then to make the most of a few
	// iterations: Settle gives the iterate, within the constraints, and need not know its cost.
	Bearings *Bearings
}

// Bearings is what a method has learnt of a problem that also holds for one near it. Checkpoints store it.
type Bearings struct {
	Method string  `json:"method"`
	Price  float64 `json:"price"`
	// Caution is what shortens the method's next step, in its own terms.
	Caution float64 `json:"caution"`
}

// BearingsOf returns the goal's, if they are those of a method.
func (g Goal) BearingsOf(m Method) (_ Bearings, isKnown bool) {
	if g.Bearings == nil || g.Bearings.Method != m.Name() {
		return Bearings{}, false
	}
	return *g.Bearings, true
}

// Law is a plain feedback law of package probe, its cost, and what it uses of the budget.
type Law struct{ Gain, Cost, Used float64 }

// Weight is Δt/N, which turns sums over the control, weighed by the Grid, into the cost's units.
func (g Goal) Weight() float64 { return g.Grid.Unit / float64(g.Particles) }

// Budget is B, or +Inf for none.
func (g Goal) Budget() float64 { return g.Radius * g.Weight() }

// StepRadius is the most that Σ_i ‖u_i‖ may be at one step, or +Inf.
func (g Goal) StepRadius() float64 {
	if !g.HasRate {
		return math.Inf(1)
	}
	return g.Rate * float64(g.Particles)
}

// Point describes an evaluated control. Checkpoints store it.
type Point struct {
	Iteration int     `json:"iteration"`
	Cost      float64 `json:"cost"`
	Residual  float64 `json:"residual"`
	Used      float64 `json:"budget_used"`
	// Length is that of the step that led here.
	Length float64 `json:"step"`
	// Price is max(β, θ′) of the residual: what a push costs, with the budget but without the rate.
	Price float64 `json:"cut"`
}

// Progress is how far a solve has come.
type Progress struct {
	Point    // the iterate
	Sweeps   int
	BestCost float64 // of any iterate so far
	Stalled  bool
	Method   string // that is in use
	// Caution is that of the Bearings.
	Caution float64
	// Earlier lists the methods that have had a turn, once each. Since the first of those the arrays lie with the workers.
	Earlier []string
	// IsBeaten says that a cheaper control is known or may yet be found, so that a small residual is no reason to stop.
	IsBeaten bool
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
	case p.Residual <= s.Tolerance && !p.IsBeaten:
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
