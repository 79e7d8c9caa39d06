package newton

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// roughness is the share of a residual by which the error of its price may move it, unless the iterate is appraised.
const roughness = 0.01

// trial is a control that has been swept.
type trial struct {
	method.Point
	prices constraint.Thresholds
	// tally has the excess of u − g over the measured thresholds, and the residual there.
	tally    method.Tally
	measured constraint.Thresholds

	isIterate, isPriced, isRough bool
}

// evaluate takes a guess of the price as the sweep's Level.
func (s *solver) evaluate(sweep sweepTrial) (t trial, err error) {
	s.begun = nil
	t.tally, err = s.space.Apply(sweep)
	if err == nil {
		t.Cost, t.Used = s.goal.Cost(t.tally)
		t.measured = constraint.Thresholds{Common: sweep.Level}
	}
	return t, err
}

// evaluateIterate makes a trial of it, in double precision.
func (s *solver) evaluateIterate() (trial, error) {
	t, err := s.evaluate(sweepTrial{Scale: 1, Level: s.Point.Price, IsIterate: true})
	t.Iteration, t.Length = s.Point.Iteration, s.Point.Length
	return t, err
}

// judge fills in the trial's price and residual. The first message also does what is asked besides.
func (s *solver) judge(t *trial, besides judgeTrial) error {
	switch {
	case t.isPriced:
		return s.measure(t, besides)
	case s.goal.HasRate || math.IsInf(s.goal.Radius, 1):
		if err := s.priceExactly(t); err != nil {
			return err
		}
		return s.measure(t, besides)
	}
	search := newBracket(s.goal.Beta, s.goal.Radius)
	t.prices.Common = search.priceAfter(t.measured.Common, t.tally)
	for try := 0; ; try++ {
		if err := s.measure(t, besides); err != nil {
			return err
		}
		besides = judgeTrial{}
		next := search.priceAfter(t.measured.Common, t.tally)
		if next == t.measured.Common || s.isNearEnough(t, next) || search.isClosed() || try == maxThresholds {
			t.isPriced = true
			t.isRough = next != t.measured.Common
			return nil
		}
		t.prices.Common = next
	}
}

// isNearEnough reports whether a better price would hardly change the residual. It moves each push above it by as much,
// but a level that spends too little does not show how many those are.
func (s *solver) isNearEnough(t *trial, better float64) bool {
	if spentAt(t.measured.Common, t.tally) < 0.9*s.goal.Radius {
		return false
	}
	moved := math.Abs(better-t.measured.Common) * math.Sqrt(max(1, t.tally.Sum(method.SumAbove)))
	return !(moved > roughness*math.Sqrt(t.tally.Sum(method.SumDistance)))
}

// judgeExactly is judge for an answer.
func (s *solver) judgeExactly(t *trial) error {
	if t.isIterate {
		t.prices.Common = t.Price
		if err := s.measure(t, judgeTrial{}); err != nil {
			return err
		}
	}
	if err := s.priceExactly(t); err != nil {
		return err
	}
	return s.measure(t, judgeTrial{})
}

func (s *solver) priceExactly(t *trial) (err error) {
	measure := func(gauge method.Gauge) (method.Tally, error) {
		if gauge.Steps != nil {
			return s.space.Apply(measureSteps{gauge.Steps})
		}
		return s.space.Apply(judgeTrial{Price: gauge.Level, IsIterate: t.isIterate})
	}
	t.prices, err = s.goal.Thresholds(s.goal.Beta, constraint.Thresholds{Common: t.measured.Common, Own: s.OwnPrices}, t.tally, measure)
	t.isPriced = true
	return err
}

// measure takes the residual at the trial's prices. It sends the message only if that is unknown, or if there is more to do.
func (s *solver) measure(t *trial, m judgeTrial) error {
	m.Price, m.IsIterate = t.prices, t.isIterate
	m.IsKnown = t.tally.Sums != nil && t.prices.Common == t.measured.Common && slices.Equal(t.prices.Own, t.measured.Own)
	if !m.IsKnown || m.Accept {
		tally, err := s.space.Apply(m)
		if err != nil {
			return err
		}
		if !m.IsKnown {
			t.tally, t.measured = tally, t.prices
		}
		if m.Solve != nil {
			s.begun = &solved{*m.Solve, tally}
		}
	}
	t.Price = t.prices.Common
	t.Residual = s.goal.Residual(t.tally)
	t.isIterate = t.isIterate || m.Accept
	return nil
}
