package newton

import (
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// The messages, in the order of an iteration. Each pass skips the rows that are zero.

// measureStart tallies the excess of the starting control.
type measureStart struct{ method.Gauge }

// projectStart makes S_θ of that control the trial.
type projectStart struct{ Theta constraint.Thresholds }

// solveModel writes the model's minimum to the trial, and tallies what that spends, its slope in τ, and the slots that each depth of history takes.
type solveModel struct {
	Tau     constraint.Thresholds
	Sigma   float64
	IsFirst bool // so that the signs are guessed from the iterate, and not from the last minimum
	// Lenience is the share of a block's wrong signs that may be left so.
	Lenience float64
	Rows     int // that it tallies as sumRows does, from the first
}

// spendSteps tallies the excess of the trial at some steps.
type spendSteps struct{ Steps []method.StepLevel }

// scaleSteps multiplies each step of the trial by a factor.
type scaleSteps struct{ Factors []float64 }

// sumRows tallies what the shifts of some rows depend on.
type sumRows struct {
	Gamma        float64
	First, Count int
}

// probeShifts tallies the kinks around each of some shifts.
type probeShifts struct{ Probes []probe }

// addShifts adds them to the trial.
type addShifts struct{ Shifts []shift }

// recordStep adds shifts to the trial, scales it, and stages its step in some unit. It tallies what is spent, and that
// step's inner products with the older ones.
type recordStep struct {
	Shifts      []shift
	Scale, Unit float64
	Depth       int // how many of those to keep; at −1 not even this step is
}

// mixSteps adds to the trial a multiple of each remembered array, and tallies what is spent.
type mixSteps struct{ Coefficients []float64 }

// sweepTrial scales the trial and sweeps it. It tallies the cost, and what judgeTrial does at a level, unless that is +Inf.
type sweepTrial struct {
	Scale, Level float64
	IsSingle     bool
	IsIterate    bool // so that the trial is first made a copy of that
	Overwrites   bool // the iterate's q, so that no second array takes memory
}

// measureSteps tallies that excess at some steps.
type measureSteps struct{ Steps []method.StepLevel }

// judgeTrial tallies the excess over a price, and the residual there.
type judgeTrial struct {
	Price     constraint.Thresholds
	IsIterate bool // which is judged in the trial's place
	IsKnown   bool // so that nothing is tallied
	// Accept then makes the trial the iterate, and Solve, if not nil, follows.
	Accept bool
	Solve  *solveModel `cbor:",omitempty"`
}

func (measureStart) Name() string { return "newton.measureStart" }
func (projectStart) Name() string { return "newton.projectStart" }
func (solveModel) Name() string   { return "newton.solveModel" }
func (spendSteps) Name() string   { return "newton.spendSteps" }
func (scaleSteps) Name() string   { return "newton.scaleSteps" }
func (sumRows) Name() string      { return "newton.sumRows" }
func (probeShifts) Name() string  { return "newton.probeShifts" }
func (addShifts) Name() string    { return "newton.addShifts" }
func (recordStep) Name() string   { return "newton.recordStep" }
func (mixSteps) Name() string     { return "newton.mixSteps" }
func (sweepTrial) Name() string   { return "newton.sweepTrial" }
func (measureSteps) Name() string { return "newton.measureSteps" }
func (judgeTrial) Name() string   { return "newton.judgeTrial" }

// Messages implements method.Method.
func (Method) Messages() []method.Message {
	return []method.Message{
		measureStart{}, projectStart{}, solveModel{}, spendSteps{}, scaleSteps{}, sumRows{}, probeShifts{}, addShifts{},
		recordStep{}, mixSteps{}, sweepTrial{}, measureSteps{}, judgeTrial{},
	}
}

// shift is a push that all particles get in one row.
type shift struct {
	Row  int
	Push float64
}

// probe is a shift that is only tried.
type probe struct {
	Row             int
	Direction, Size float64
}
