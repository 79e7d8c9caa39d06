package method

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
)

// This file finds the thresholds with which S projects an array on the limits. A step's own threshold, at which it
// spends what the rate allows, depends on that step alone. So those are found first, side by side, and then the budget's.

// Projection returns those thresholds.
func (g Goal) Projection(measure Measure) (constraint.Thresholds, error) {
	tally, err := measure(Gauge{})
	if err != nil {
		return constraint.Thresholds{}, err
	}
	return g.Thresholds(0, constraint.Thresholds{}, tally, measure)
}

// Thresholds returns them, raised to a floor. The search begins at a guess, whose Common is at least
// that floor. tally has the array's excess over that Common.
func (g Goal) Thresholds(floor float64, guess constraint.Thresholds, tally Tally, measure Measure) (found constraint.Thresholds, err error) {
	found.Common = floor
	if g.HasRate {
		found.Own, err = g.ownThresholds(floor, guess.Own, measure)
	}
	if err != nil || math.IsInf(g.Radius, 1) {
		return found, err
	}
	search := NewSearch(g.Radius, floor, guess.Common, !g.HasBound() && found.Own == nil)
	for isMeasured := found.Own == nil; !search.IsDone; isMeasured = false {
		found.Common = search.Level
		if !isMeasured {
			tally, err = measure(Gauge{Level: found})
		}
		if err != nil {
			return found, err
		}
		search.Learn(tally.Sum(SumExcess), tally.Sum(SumAbove), tally.Maxima[MaxLargest])
	}
	found.Common = search.Level
	return found, nil
}

// ownThresholds returns nil if no step needs one above the floor. guesses may be nil.
func (g Goal) ownThresholds(floor float64, guesses []float64, measure Measure) ([]float64, error) {
	searches, open := make([]Search, g.Steps), make([]StepLevel, g.Steps)
	for step := range searches {
		searches[step] = NewSearch(g.StepRadius(), floor, constraint.Thresholds{Own: guesses}.At(step), !g.HasBound())
		open[step] = StepLevel{step, searches[step].Level}
	}
	for len(open) > 0 {
		excesses, err := measure.EachStep(open)
		if err != nil {
			return nil, err
		}
		for k, excess := range excesses {
			search := &searches[open[k].Step]
			search.Learn(excess.Total, excess.Count, excess.Largest)
			open[k].Level = search.Level
		}
		open = slices.DeleteFunc(open, func(at StepLevel) bool { return searches[at.Step].IsDone })
	}
	own := make([]float64, g.Steps)
	for step, search := range searches {
		if search.Level > floor {
			own[step] = search.Level
		}
	}
	if slices.Max(own) == 0 {
		return nil, nil
	}
	return own, nil
}
