package splitting

import (
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// The messages, in the order of an iteration. Each pass makes one trip through memory.
// Between iterations the arrays hold y and u − g; the trial passes through a third:
//
//	propose      y′
//	sweepTrial   u′ = Π(y′), which the sweeps turn into q′, and that into u′ − g′
//	judgeTrial   if it accepts, that changes places with u − g

// propose writes y′, and tallies its excess over a level.
type propose struct {
	Move  move
	Level float64
}

// measure tallies the excess of what the third array holds.
type measure struct{ method.Gauge }

// sweepTrial tallies the cost, the curvature, and the excess of u′ − g′ over a level.
type sweepTrial struct {
	Trial candidate
	Level float64
}

// judgeTrial tallies the trial's residual at a price, and may make it the iterate.
type judgeTrial struct {
	Trial  candidate
	Price  constraint.Thresholds
	Accept bool
}

// keep copies u = S_θ(y) aside.
type keep struct{ Theta constraint.Thresholds }

// settle replaces y by u.
type settle struct{ Theta constraint.Thresholds }

// recall replaces y by what was kept.
type recall struct{}

func (propose) Name() string    { return "splitting.propose" }
func (measure) Name() string    { return "splitting.measure" }
func (sweepTrial) Name() string { return "splitting.sweepTrial" }
func (judgeTrial) Name() string { return "splitting.judgeTrial" }
func (keep) Name() string       { return "splitting.keep" }
func (settle) Name() string     { return "splitting.settle" }
func (recall) Name() string     { return "splitting.recall" }

// Messages implements method.Method.
func (Method) Messages() []method.Message {
	return []method.Message{propose{}, measure{}, sweepTrial{}, judgeTrial{}, keep{}, settle{}, recall{}}
}

// candidate is all that a trial control is recomputed from.
type candidate struct {
	Move  move
	Theta constraint.Thresholds // of its projection
}
