package feedback

import (
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// The messages, in the order of a solve.

// measureStart tallies the excess of the starting control.
type measureStart struct{ method.Gauge }

// projectStart takes the memory. Unless the solve IsResumed, it keeps that control and makes S_θ of it the iterate.
type projectStart struct {
	Theta     constraint.Thresholds
	IsResumed bool
}

// sweepIterate runs forwards under u, and tallies the cost.
type sweepIterate struct{ IsSingle bool }

// sweepPlan runs backwards. It tallies the closed loop's residual, what the plan spends, and the slots that each depth of history takes.
type sweepPlan struct {
	Lambda, Tau float64
	IsSingle    bool
}

// recordStep stages the plan's step at the price τ + Shift, and tallies its inner products with the older ones.
type recordStep struct {
	Tau, Shift, Unit float64
	Depth            int // how many of those to keep; at −1 not even this step is
}

// mixSteps adds to the plan a multiple of each remembered array.
type mixSteps struct {
	Unit         float64
	Coefficients []float64
}

// sweepTrial follows the plan forwards, and tallies the cost.
type sweepTrial struct {
	// Tau is the price that the plan was made at, and NextTau what that has moved to.
	Tau, NextTau float64
	// IsHeld keeps the feedback from switching a push on, turning it round, or taking it off its bound.
	IsHeld   bool
	IsSingle bool
}

// acceptTrial makes the trial the iterate, and may keep the last one.
type acceptTrial struct{ Keep bool }

// spendAnswer tallies what a candidate spends.
type spendAnswer struct{ Candidate candidate }

// sweepAnswer runs a plain sweep pair under a candidate. It tallies the cost, and the excess of u − g over a level.
type sweepAnswer struct {
	Candidate candidate
	Level     float64
}

// measureAnswer tallies that excess again.
type measureAnswer struct{ method.Gauge }

// judgeAnswer tallies the candidate's residual at a price.
type judgeAnswer struct {
	Candidate candidate
	Price     constraint.Thresholds
}

// settle makes a candidate the iterate.
type settle struct{ Candidate candidate }

// candidate is the iterate or the kept control, scaled.
type candidate struct {
	IsKept bool
	Scale  float64
	// SparesBound leaves the pushes that are at the bound as they are.
	SparesBound bool
}

func (measureStart) Name() string  { return "feedback.measureStart" }
func (projectStart) Name() string  { return "feedback.projectStart" }
func (sweepIterate) Name() string  { return "feedback.sweepIterate" }
func (sweepPlan) Name() string     { return "feedback.sweepPlan" }
func (recordStep) Name() string    { return "feedback.recordStep" }
func (mixSteps) Name() string      { return "feedback.mixSteps" }
func (sweepTrial) Name() string    { return "feedback.sweepTrial" }
func (acceptTrial) Name() string   { return "feedback.acceptTrial" }
func (spendAnswer) Name() string   { return "feedback.spendAnswer" }
func (sweepAnswer) Name() string   { return "feedback.sweepAnswer" }
func (measureAnswer) Name() string { return "feedback.measureAnswer" }
func (judgeAnswer) Name() string   { return "feedback.judgeAnswer" }
func (settle) Name() string        { return "feedback.settle" }

// Messages implements method.Method.
func (Method) Messages() []method.Message {
	return []method.Message{
		measureStart{}, projectStart{}, sweepIterate{}, sweepPlan{}, recordStep{}, mixSteps{}, sweepTrial{}, acceptTrial{},
		spendAnswer{}, sweepAnswer{}, measureAnswer{}, judgeAnswer{}, settle{},
	}
}
