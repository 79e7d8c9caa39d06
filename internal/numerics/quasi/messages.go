package quasi

import "github.com/drover-hpc/drover/internal/numerics/method"

// The messages. Those with a collective may be cut short on some ranks, so only conclude changes what a checkpoint holds.

// begin forgets everything, and sweeps Shard.Control, within the limits, as the trial.
type begin struct{}

// restore joins the arrays that a checkpoint has set.
type restore struct{ Pairs int }

// propose sweeps the minimum of the model with σ = Curvature, or the point on the way there at the distance Reach.
type propose struct{ Curvature, Reach float64 }

// evaluate joins the trial's gradient, and tallies it. A stop may reach some ranks within the sweep and others after it,
// so this collective has a message of its own.
type evaluate struct{}

// conclude may remember the step to the trial, and may make that the iterate. Its one maximum is the number of pairs.
type conclude struct{ Learns, Accepts bool }

func (begin) Name() string    { return "quasi.begin" }
func (restore) Name() string  { return "quasi.restore" }
func (propose) Name() string  { return "quasi.propose" }
func (evaluate) Name() string { return "quasi.evaluate" }
func (conclude) Name() string { return "quasi.conclude" }

// Messages implements method.Method.
func (Method) Messages() []method.Message {
	return []method.Message{begin{}, restore{}, propose{}, evaluate{}, conclude{}}
}

// The sums of evaluate. s is the step to the trial, and y the change of the gradient as it would be remembered.
const (
	sumPrice = method.SharedSums + iota
	sumSlope // ⟨g, s⟩
	sumSS
	sumSY
	sums
)
