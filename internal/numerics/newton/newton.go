// Package newton takes the shrinkage and the budget in each particle's own metric.
//
// The splitting is slow because a push moves every later velocity, which one step length
// cannot know. In a large flock the Hessian is close to block diagonal, with a block for
// each particle and axis. An iteration
//
//  1. minimises a model with those blocks (model.go),
//  2. at the one global threshold τ that keeps the budget (threshold.go), or at one for each step if there is a rate (rate.go),
//  3. adds the pushes common to all, which the blocks overcharge for (shift.go),
//  4. mixes the result with the last few (mix.go),
//  5. and sweeps it, to accept or reject it by its cost and residual (judge.go).
//
// The gradient and the residual are those of the splitting, and so is the answer.
package newton

//go:generate go run -C ../kernel/generate ./vectorise ../../newton

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/anderson"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Method is the Newton step as a method.Method.
type Method struct{}

const (
	window     = 5    // iterates that a trial is compared with
	patience   = 60   // iterations without progress, before the step has stalled
	maxSigma   = 1e9  // likewise
	smallFlock = 2048 // particles
	// leastBold is the number of controls from which the memory of a second q is worth the risk of IsBold.
	leastBold = 1 << 22
	// mostInherited bounds the σ that a plan takes from the one before, where rounding may have raised it.
	mostInherited = 256
)

// Name implements method.Method.
func (Method) Name() string { return "newton" }

// Needs implements method.Method: q, the trial, two couplings, the history, and what is known of each row.
func (Method) Needs(size method.Size) method.Needs {
	return method.Needs{Bytes: 16.4*float64(size.Rows()) + 2*float64(size.Steps) + roomOf(size).Bytes()}
}

// state is, with u and the history, all that a solve continues from.
type state struct {
	Point  method.Point  `json:"point"`
	Sweeps int           `json:"sweeps"`
	Window method.Window `json:"window"`
	Sigma  float64       `json:"sigma"` // ≥ 1: how much steeper the model is made
	Tau    float64       `json:"tau"`
	// OwnTaus are the steps' own thresholds in the model, and OwnPrices in the residual.
	OwnTaus   []float64 `json:"own_taus,omitempty"`
	OwnPrices []float64 `json:"own_prices,omitempty"`
	// Retries counts the rejections since the last iterate that had no history to blame.
	Retries   int              `json:"retries"`
	Precision method.Precision `json:"precision,omitzero"`
	// IsBold says that trials overwrite the iterate's q. The first rejection ends that, and costs one more sweep pair.
	IsBold bool `json:"bold,omitempty"`
	// Lenience is that of the next solveModel.
	Lenience float64 `json:"lenience,omitempty"`
	// IsRough says that the Point's price is only near enough to judge progress by.
	IsRough bool `json:"rough,omitempty"`
	anderson.Products
}

type solver struct {
	state
	goal  method.Goal
	space method.Space
	// begun is the first solve of the next proposal, if the Passes hold that.
	begun *solved
	// rows is how many the last proposal could shift. It saves a command if it is enough, and changes no bit.
	rows      int
	appraised *method.Point
}

// Start implements method.Method.
func (m Method) Start(space method.Space, goal method.Goal) (method.Solver, error) {
	s := &solver{goal: goal, space: space, rows: goal.Rows(), state: state{Sigma: 1, Point: method.Point{Price: goal.Beta}}}
	if bearings, isKnown := goal.BearingsOf(m); isKnown {
		s.Sigma = max(1, min(bearings.Caution, mostInherited))
		s.Point.Price = max(goal.Beta, bearings.Price)
	}
	theta, err := goal.Projection(func(gauge method.Gauge) (method.Tally, error) { return space.Apply(measureStart{gauge}) })
	if err != nil {
		return nil, err
	}
	if _, err := space.Apply(projectStart{theta}); err != nil {
		return nil, err
	}
	t, err := s.evaluate(sweepTrial{Scale: 1, Level: s.Point.Price, Overwrites: true})
	if err != nil {
		return nil, err
	}
	if math.IsInf(t.Cost, 1) {
		return nil, method.ErrDiverged
	}
	err = s.judge(&t, judgeTrial{Accept: true})
	s.Sweeps = 1
	s.arrive(&t)
	s.Precision = method.NewPrecision(goal, t.Point)
	s.Lenience = s.lenience()
	s.IsBold = goal.Rows()*goal.Particles >= leastBold && goal.Bearings == nil
	s.Window = method.NewWindow(t.Point, goal)
	s.Tau, s.OwnTaus = t.Price, t.prices.Own
	return s, err
}

// Inspect implements method.Method.
func (Method) Inspect(stored []byte) (method.Progress, error) {
	var s state
	err := json.Unmarshal(stored, &s)
	return s.Progress(), err
}

// Resume implements method.Method. It sweeps once, for the gradient and the coupling.
func (Method) Resume(space method.Space, goal method.Goal, stored []byte) (method.Solver, error) {
	s := &solver{goal: goal, space: space}
	if err := json.Unmarshal(stored, &s.state); err != nil {
		return nil, err
	}
	if _, err := space.Apply(projectStart{}); err != nil {
		return nil, err
	}
	return s, s.restore(sweepTrial{Overwrites: true})
}

// restore sweeps the iterate as it was swept before, for its q.
func (s *solver) restore(sweep sweepTrial) error {
	sweep.Scale, sweep.Level, sweep.IsSingle = 1, math.Inf(1), s.Precision.IsBlurred
	if _, err := s.space.Apply(sweep); err != nil {
		return err
	}
	_, err := s.space.Apply(judgeTrial{IsKnown: true, Accept: true})
	return err
}

func (s *state) Progress() method.Progress {
	return method.Progress{
		Point: s.Point, Sweeps: s.Sweeps, BestCost: s.Window.BestCost, Method: Method{}.Name(), Caution: s.Sigma,
		Stalled: s.Sigma > maxSigma || s.Window.Fruitless >= patience,
	}
}

func (s *solver) Snapshot() (stored []byte, arrays []int, err error) {
	stored, err = json.Marshal(s.state)
	return stored, append([]int{method.ControlArray}, s.Arrays(roomOf(s.goal.Size))...), err
}

func (s *solver) Advance() (accepted bool, err error) {
	s.appraised = nil
	p, err := s.propose()
	if err != nil {
		return false, err
	}
	t, err := s.evaluate(sweepTrial{Scale: p.scale, Level: p.tau.Common, IsSingle: s.Precision.IsSingle, Overwrites: s.IsBold})
	if err != nil {
		return false, err
	}
	accepted, err = s.admits(&t)
	if err == nil && !accepted {
		err = s.reject()
	}
	if err != nil {
		return false, err
	}
	s.Sweeps++
	s.Tau, s.OwnTaus = p.tau.Common, p.tau.Own
	if !accepted {
		return false, nil
	}
	return true, s.accept(&t, p.gram)
}

func (s *solver) admits(t *trial) (bool, error) {
	yardstick := s.goal.Yardstick(s.Point.Used)
	// With an exact gradient only rounding excuses a cost above the last few.
	ceiling := max(slices.Max(s.Window.Costs), s.Precision.Raised(s.Window.BestCost, yardstick, 1+1e-11))
	if !s.Window.NearBest(t.Cost, yardstick) || !s.goal.Batched && t.Cost > ceiling {
		return false, nil
	}
	return s.Window.Admits(t.Cost, yardstick, func() (float64, error) {
		err := s.judge(t, judgeTrial{})
		return t.Residual, err
	})
}

// reject blames the history, then the model, and at last the costs of single precision. A checkpoint is still valid if it is interrupted.
func (s *solver) reject() error {
	const retriesWhileBlurred = 4
	if s.IsBold {
		if err := s.restore(sweepTrial{IsIterate: true}); err != nil {
			return err
		}
		s.IsBold = false
		s.Sweeps++
	}
	switch {
	case s.Precision.IsBlurred && s.Retries >= retriesWhileBlurred:
		return s.sharpen()
	case len(s.Gram) > 0:
		s.Gram = nil
	default:
		s.Retries++
		s.Sigma *= math.Exp2(float64(s.Retries))
	}
	s.Lenience = 0
	s.Precision.Reject()
	return nil
}

func (s *solver) accept(t *trial, gram [][]float64) error {
	t.Iteration = s.Point.Iteration + 1
	t.Length = 1 / s.Sigma
	s.Accept(gram, s.Sigma)
	s.Sigma = max(1, 0.9*s.Sigma)
	s.Retries = 0
	s.Lenience = s.lenience()
	err := s.judge(t, judgeTrial{Accept: true, Solve: s.nextSolve(t)})
	s.arrive(t)
	if s.begun == nil {
		s.followPrice(t.Price)
	}
	if s.Precision.Accept() {
		s.forgiveBlur()
	}
	s.Precision.Judge(t.Residual)
	s.Window.Record(t.Point, s.goal.Yardstick(t.Used), window)
	return err
}

// arrive follows the judging of a trial that is now the iterate.
func (s *solver) arrive(t *trial) {
	s.Point = t.Point
	s.OwnPrices = t.prices.Own
	s.IsRough = t.isRough
}
