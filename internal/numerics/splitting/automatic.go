package splitting

import "slices"

const (
	firstStep = 0.01
	maxStep   = 1e6
	memory    = 10    // costs and residuals that a trial is compared with
	costSlack = 1.001 // how far above the best cost a trial may pass on its residual

	maxRetries   = 20  // then the trial is taken as it is: its step is tiny by now
	maxFallbacks = 3   // such steps without progress, before the solve has stalled
	patience     = 200 // iterations without progress, likewise
)

// Automatic is the state of the automatic step: Barzilai–Borwein lengths under
// a non-monotone test.
type Automatic struct {
	Step       float64   `json:"step"`
	Costs      []float64 `json:"costs"`
	Residuals  []float64 `json:"residuals"`
	ShortSteps []float64 `json:"short_steps"`

	BestCost     float64 `json:"best_cost"`
	BestResidual float64 `json:"best_residual"`
	Retries      int     `json:"retries"`
	Fallbacks    int     `json:"fallbacks"`
	Fruitless    int     `json:"fruitless"`
}

func newAutomatic(first Point) Automatic {
	return Automatic{
		Step: firstStep, Costs: []float64{first.Cost}, Residuals: []float64{first.Residual},
		BestCost: first.Cost, BestResidual: first.Residual,
	}
}

func (a *Automatic) stalled() bool {
	return a.Fallbacks >= maxFallbacks || a.Fruitless >= patience || a.Retries > 2*maxRetries
}

func (s *Solver) advanceAutomatic() (accepted bool, err error) {
	a := &s.Automatic
	// The multiplier m = (y − u)/s carries over a change of step. The starting
	// point has none: its y − u is only its distance from the ball.
	carry := 0.0
	if s.Point.Step > 0 {
		carry = a.Step / s.Point.Step
	}
	t, err := s.try(s.move(a.Step, carry, 1))
	if err != nil {
		return false, err
	}
	accepted = t.finite() && t.Cost <= slices.Max(a.Costs)
	// With batches g is not quite the derivative of the cost, so close to the
	// solution only the residual can tell progress.
	if !accepted && t.finite() && t.Cost <= costSlack*a.BestCost {
		if err := s.judge(&t, Judge); err != nil {
			return false, err
		}
		accepted = t.Residual <= slices.Max(a.Residuals)
	}
	fallback := !accepted && t.finite() && a.Retries >= maxRetries
	if !accepted && !fallback {
		a.Step /= 3
		a.Retries++
		return false, nil
	}
	if err := s.judge(&t, Accept); err != nil {
		return false, err
	}
	s.Point = t.Point
	s.Iterations++
	a.record(t.Point)
	if fallback {
		a.Fallbacks++
	}
	a.chooseStep(t.tally.value(sumAA), t.tally.value(sumAB), t.tally.value(sumBB))
	return true, nil
}

func remember(values []float64, value float64, limit int) []float64 {
	return append(slices.Clone(values[max(0, len(values)+1-limit):]), value)
}

func (a *Automatic) record(p Point) {
	a.Retries = 0
	a.Fruitless++
	if p.Residual < a.BestResidual || p.Cost < a.BestCost*(1-1e-12) {
		a.Fruitless, a.Fallbacks = 0, 0
	}
	a.BestCost, a.BestResidual = min(a.BestCost, p.Cost), min(a.BestResidual, p.Residual)
	a.Costs, a.Residuals = remember(a.Costs, p.Cost, memory), remember(a.Residuals, p.Residual, memory)
}

// chooseStep alternates between the long and the short secant step.
func (a *Automatic) chooseStep(aa, ab, bb float64) {
	if !(ab > 0 && bb > 0) {
		// No curvature to go by. Growing keeps a step that rejections made tiny from staying so.
		a.Step = min(2*a.Step, maxStep)
		return
	}
	long, short := min(aa/ab, maxStep), min(ab/bb, maxStep)
	a.ShortSteps = remember(a.ShortSteps, short, 3)
	a.Step = long
	if short < long/2 {
		a.Step = slices.Min(a.ShortSteps)
	}
}
