package feedback

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

const (
	leastRaise = 0.3 // of λ, after a rejection
	easing     = 0.6 // its factor after a plain step that was accepted
	maxLambda  = 1e7 // beyond which the method has stalled
	window     = 3   // iterates that a trial is compared with, where batches blur the cost
	// mostInherited bounds the λ that a plan takes from the one before, where rounding may have raised it.
	mostInherited = 4
)

// understatement is by how much the closed loop's residual commonly falls short of the true one, in a stable flock.
const understatement = 2

// Advance can be cut short in any sweep, and then takes up its work there.
func (s *solver) Advance() (accepted bool, err error) {
	s.appraised = nil
	if s.Accepted == nil {
		if err := s.try(); err != nil || s.Accepted == nil {
			return false, err
		}
	}
	if err := s.plan(); err != nil {
		return false, err
	}
	s.Halves++
	before := s.Point.Residual
	s.arrive(*s.Accepted, s.Point.Iteration+1)
	s.Accepted = nil
	s.Precision.Judge(s.Point.Residual)
	if s.goal.Bearings != nil && s.Point.Iteration == 1 && before > 0 {
		s.NextLambda = curbing(s.Lambda/easing, s.Point.Residual/before)
	}
	return true, nil
}

// curbing is the λ that a first step should have had, if it left so much of the residual that it must have overshot; else 0.
// The model does not see a flock's own forces drive it apart. A solve's mixing makes up for that, but a loop of first steps would swing ever wider.
func curbing(lambda, left float64) float64 {
	const margin = 0.25
	if left <= lambda/(1+lambda)+margin {
		return 0
	}
	return float64((1+lambda)*(1+min(1, left)/2)) - 1
}

// sweepIterate runs forwards under u itself.
func (s *solver) sweepIterate(isSingle bool) (o outcome, err error) {
	s.planned = nil
	tally, err := s.space.Apply(sweepIterate{isSingle})
	if err != nil {
		return o, err
	}
	s.isSwept = true
	o.Cost, o.Used = s.goal.Cost(tally)
	return o, nil
}

// plan has the Passes hold the plan from u, at the present λ and τ.
func (s *solver) plan() error {
	if s.planned != nil {
		return nil
	}
	if !s.isSwept {
		if _, err := s.sweepIterate(s.Precision.IsBlurred); err != nil {
			return err
		}
	}
	s.isSwept = false
	tally, err := s.space.Apply(sweepPlan{Lambda: s.Lambda, Tau: s.Tau, IsSingle: s.Precision.IsBlurred})
	if err == nil {
		s.planned = &tally
	}
	return err
}

// arrive makes the Point that of u, once it has its plan.
func (s *solver) arrive(o outcome, iteration int) {
	residual := understatement * math.Hypot(s.goal.Residual(*s.planned), s.budgetResidual(o))
	if iteration > 0 && !(residual < math.MaxFloat64) {
		residual = s.Point.Residual // a higher λ will tame the closed loop
	}
	s.Point = method.Point{Iteration: iteration, Cost: o.Cost, Used: o.Used, Residual: residual, Price: s.Tau}
	if iteration > 0 {
		s.Point.Length = 1 / (1 + s.Lambda)
	}
	s.Recent = method.Remember(s.Recent, o, window)
}

// try follows the plan, and sets Accepted if that gave a better control.
func (s *solver) try() error {
	if err := s.sharpen(); err != nil {
		return err
	}
	if err := s.plan(); err != nil {
		return err
	}
	if s.WasRejected {
		s.Halves += 2
		s.WasRejected = false
	}
	p, err := s.propose()
	s.planned = nil
	if err != nil {
		return err
	}
	isHeld := s.Lambda > 0 || p.isMixed || p.tau != s.Tau
	tally, err := s.space.Apply(sweepTrial{Tau: s.Tau, NextTau: p.tau, IsHeld: isHeld, IsSingle: s.Precision.IsSingle})
	if err != nil {
		return err
	}
	s.Halves++
	var trial outcome
	trial.Cost, trial.Used = s.goal.Cost(tally)
	if s.merit(trial, p.tau) <= s.ceiling(p) {
		return s.accept(trial, p)
	}
	s.WasRejected = true
	s.Precision.Reject()
	s.Footing = p.footing
	s.Gram = nil
	switch {
	case p.isMixed:
	case s.goal.HasRate && p.tau != s.Tau:
		// A plan that has been shifted to another stair need not lead downhill at any λ. One that is made there does.
		s.Tau = p.tau
		s.Footing.Stays = true
	default:
		s.Lambda = max(4*s.Lambda, leastRaise)
	}
	return nil
}

// sharpen has a blurred iterate, which must be swept again after a rejection anyway, take its cost in double precision.
func (s *solver) sharpen() error {
	if !s.WasRejected || !s.Precision.IsBlurred {
		return nil
	}
	o, err := s.sweepIterate(false)
	if err != nil {
		return err
	}
	s.Precision.IsBlurred = false
	if math.IsInf(o.Cost, 1) {
		return method.ErrDiverged
	}
	s.Point.Cost = o.Cost
	s.Recent = []outcome{o}
	s.forgiveBlur(o)
	return nil
}

// forgiveBlur keeps a BestCost of single precision from being out of reach.
func (s *solver) forgiveBlur(iterate outcome) {
	s.BestCost = s.Precision.Forgiven(s.BestCost, s.yardstick())
	if s.Kept == nil {
		s.BestCost = iterate.Cost
	}
}

func (s *solver) yardstick() method.Yardstick { return s.goal.Yardstick(s.Point.Used) }

// ceiling is the highest merit that a trial may have.
func (s *solver) ceiling(p proposal) float64 {
	const rounding = 1 + 1e-12
	last := s.merit(s.Recent[len(s.Recent)-1], p.tau)
	if !s.goal.Batched {
		return s.Precision.Raised(last, s.yardstick(), rounding)
	}
	// With batches g is not quite the derivative of the cost, which may rise on the way to where the residual is zero.
	least := last
	for _, o := range s.Recent {
		least = min(least, s.merit(o, p.tau))
	}
	// At a new price an earlier iterate may be far out of reach.
	return max(last, s.yardstick().Raised(least, method.CostSlack))
}

func (s *solver) accept(trial outcome, p proposal) error {
	budget := s.goal.Budget()
	isBest := trial.Used <= budget && trial.Cost <= s.Precision.Raised(s.BestCost, s.yardstick(), method.RoundingSlack)
	keeps := !isBest && s.Kept == nil
	if _, err := s.space.Apply(acceptTrial{Keep: keeps}); err != nil {
		return err
	}
	if keeps {
		s.Kept = new(s.Point)
	}
	if isBest {
		s.Kept = nil
		s.BestCost = trial.Cost
	}
	if s.Precision.Accept() {
		s.forgiveBlur(trial)
	}
	s.Accept(p.gram, 1+s.Lambda)
	s.Accepted = &trial
	s.isSwept = true
	s.Tau = p.tau
	s.Footing = p.footing
	s.Footing.Stays = false
	// A mixed step says less of the model itself.
	s.Lambda *= simd.Pick(p.isMixed, 0.8, easing)
	return nil
}
