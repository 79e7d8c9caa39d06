package newton

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

// This file makes up for single precision and for a rough price, where the iterate's figures must be true.

// Appraise implements method.Appraiser. It sweeps only an iterate that is blurred.
func (s *solver) Appraise(method.Status) (_ method.Point, pairs int, err error) {
	switch {
	case s.appraised != nil:
		return *s.appraised, 0, nil
	case !s.Precision.IsBlurred && !s.IsRough:
		return s.Point, 0, nil
	}
	t := trial{Point: s.Point, isIterate: true}
	if s.Precision.IsBlurred {
		t, err = s.evaluateIterate()
		pairs = 1
	}
	if err == nil {
		err = s.judgeExactly(&t)
	}
	if err != nil {
		return s.Point, 0, err
	}
	s.appraised = &t.Point
	return t.Point, pairs, nil
}

// Settle leaves the control alone, for the iterate is always near the best cost.
func (s *solver) Settle(method.Status) (method.Point, error) {
	if s.appraised != nil {
		return *s.appraised, nil
	}
	return s.Point, nil
}

// sharpen sweeps a blurred iterate in double precision, and forgets the costs of those before.
func (s *solver) sharpen() error {
	t, err := s.evaluateIterate()
	if err != nil {
		return err
	}
	if math.IsInf(t.Cost, 1) {
		return method.ErrDiverged
	}
	err = s.judge(&t, judgeTrial{Accept: true})
	s.Sweeps++
	s.Sigma, s.Retries = 1, 0
	s.Precision.Accept()
	s.arrive(&t)
	s.forgiveBlur()
	s.Window.Restart(t.Point)
	return err
}

// forgiveBlur keeps a BestCost of single precision from being out of the reach of an iterate in double precision.
func (s *solver) forgiveBlur() {
	yardstick := s.goal.Yardstick(s.Point.Used)
	s.Window.BestCost = min(s.Point.Cost, s.Precision.Forgiven(s.Window.BestCost, yardstick))
	if !s.Window.NearBest(s.Point.Cost, yardstick) {
		s.Window.BestCost = s.Point.Cost
	}
}
