package splitting

import (
	"github.com/drover-hpc/drover/internal/numerics/method"
)

const (
	firstLength = 0.01
	maxLength   = 1e6
	// shortestInherited bounds the length that a plan takes from the one before, where rounding may have cut it.
	shortestInherited = 1e-4

	window = 10 // iterates that a trial is compared with

	maxRetries = 20  // then the trial is taken as it is: its step is tiny by now
	maxForced  = 3   // such steps without progress, before the solve has stalled
	patience   = 200 // iterations without progress, likewise
)

// automatic is the state of the automatic step: Barzilai–Borwein lengths under a
// non-monotone test.
type automatic struct {
	method.Window
	Length       float64   `json:"step"` // the next s
	ShortLengths []float64 `json:"short_steps"`
	Retries      int       `json:"retries"`
	Forced       int       `json:"fallbacks"`
}

func (a *automatic) stalled() bool {
	return a.Forced >= maxForced || a.Fruitless >= patience || a.Retries > 2*maxRetries
}

func (s *solver) advanceAutomatic() (accepted bool, err error) {
	a, yardstick := &s.Automatic, s.goal.Yardstick(s.Point.Used)
	m := move{Theta: s.Point.Thresholds, Length: a.Length, Relaxation: 1}
	// The starting point has no multiplier: its y − u is only its distance from the ball.
	if s.Point.Length > 0 {
		m.Carry = a.Length / s.Point.Length
	}
	t, err := s.try(m)
	if err == nil {
		accepted, err = a.Admits(t.Cost, yardstick, func() (float64, error) {
			err := s.judge(&t, false)
			return t.Residual, err
		})
	}
	if err != nil {
		return false, err
	}
	forced := !accepted && t.finite() && a.Retries >= maxRetries
	if !accepted && !forced {
		a.Length /= 3
		a.Retries++
		return false, nil
	}
	if err := s.keepIfBetterThan(t.Cost); err != nil {
		return false, err
	}
	if err := s.accept(&t); err != nil {
		return false, err
	}
	a.Retries = 0
	a.Record(t.Point, yardstick, window)
	if a.Fruitless == 0 {
		a.Forced = 0
	}
	if forced {
		a.Forced++
	}
	a.chooseLength(t.tally.Sum(sumAA), t.tally.Sum(sumAB), t.tally.Sum(sumBB))
	return true, nil
}

// keepIfBetterThan sets the iterate's control aside before a step that climbs well
// above the best cost, so that a solve that ends up there has a better answer.
func (s *solver) keepIfBetterThan(next float64) error {
	if s.Automatic.NearBest(next, s.goal.Yardstick(s.Point.Used)) {
		s.Kept = nil
		return nil
	}
	if s.Kept != nil && s.Kept.Cost <= s.Point.Cost {
		return nil
	}
	s.Kept = new(s.Point.Point)
	_, err := s.space.Apply(keep{s.Point.Thresholds})
	return err
}

// chooseLength alternates between the long and the short secant step.
func (a *automatic) chooseLength(aa, ab, bb float64) {
	if !(ab > 0 && bb > 0) {
		// No curvature to go by. Growing keeps a step that rejections made tiny from staying so.
		a.Length = min(2*a.Length, maxLength)
		return
	}
	long, short := min(aa/ab, maxLength), min(ab/bb, maxLength)
	a.Length, a.ShortLengths = method.SecantLength(long, short, a.ShortLengths)
}
