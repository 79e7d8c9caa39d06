package shards

import (
	"errors"
	"math"

	wire "github.com/drover-hpc/drover/proto"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/refine"
	"github.com/drover-hpc/drover/internal/output/results"
)

// This file prices the workers' control as Δt → 0, given its timeline.

// The reasons for no continuous cost.
var (
	ErrUnsettled = errors.New("the dynamics do not settle")
	ErrTooLong   = errors.New("the passes allowed are used up")
)

// ContinuousCost doubles the substeps until the dynamics have all but stopped changing. A substep
// takes two of the passes allowed. It calls announce before each try, and ends any replay.
func (set *Set) ContinuousCost(timeline results.Timeline, passes int, announce func(substeps int)) (*float64, error) {
	const settled, mostSubsteps = 0.08, 64
	var coarser tensor.Dense
	first, toPass := set.plan.Scheme.Stages(), set.substepsToPass(timeline, mostSubsteps)
	for float64(first) < toPass && first <= mostSubsteps {
		first *= 2
	}
	// What a feature adds to the cost shows only as a departure, so it takes one more try.
	for substeps := first; first <= mostSubsteps && substeps <= max(mostSubsteps, 2*first); substeps *= 2 {
		passes -= 2 * substeps
		if passes < 0 {
			return nil, ErrTooLong
		}
		announce(substeps)
		integral, err := set.integrate(&wire.Integrate{Substeps: int32(substeps)})
		if errors.Is(err, ErrDeclined) {
			break
		} else if err != nil {
			return nil, err
		}
		if cost := timeline.Continuous(integral); timeline.Departure(integral, coarser) <= settled*set.yardstick(timeline).Size(cost) && !math.IsInf(cost, 0) {
			return &cost, nil
		}
		coarser = integral
	}
	return nil, ErrUnsettled
}

// yardstick is the state cost with each of its parts at its magnitude, if they can cancel.
func (set *Set) yardstick(timeline results.Timeline) method.Yardstick {
	if !set.plan.Goal.CanBeNegative {
		return 0
	}
	return method.Yardstick(timeline.Scale() * set.plan.Layout.Grid.Horizon())
}

// Measure replays it with two substeps, which shows each step's error under Heun's scheme.
// The timeline must be that of the last replay, which stays valid.
func (set *Set) Measure(timeline results.Timeline, isOptimised bool) (refine.Measurement, error) {
	integral, err := set.integrate(&wire.Integrate{Substeps: refine.Substeps, KeepReplay: true})
	if err != nil {
		return refine.Measurement{}, err
	}
	m := refine.Pricing{
		Grid: set.plan.Layout.Grid, Integral: integral, Cost: timeline.Cost(), Continuous: timeline.Continuous(integral),
		IsOptimised: isOptimised, Alpha: set.plan.Goal.Alpha, Yardstick: set.yardstick(timeline),
	}.Measure()
	substeps := set.substepsToMeet(timeline)
	if substeps <= refine.Substeps || m.Estimate.Total() > set.plan.Problem.Time.Accuracy {
		return m, nil
	}
	integral, err = set.integrate(&wire.Integrate{Substeps: int32(substeps), KeepReplay: true})
	if err != nil {
		return m, err
	}
	return m.WithEncounters(integral, timeline.Continuous(integral)), nil
}

// substepsToMeet is how many keep two particles from passing each other unnoticed, as they may on any
// number of halved grids. Two at the flock's usual relative speed then close by half the forces' reach in each.
func (set *Set) substepsToMeet(timeline results.Timeline) int {
	const most = 255
	steps := set.plan.Layout.Grid
	reach := set.plan.Model.Reach()
	substeps := set.substepsToPass(timeline, most)
	for n := range steps.Steps() {
		speed := max(timeline.RelativeSpeed(n), timeline.RelativeSpeed(n+1))
		substeps = max(substeps, speed*steps.Dt(n)/(reach/2))
	}
	return int(math.Ceil(min(substeps, most)))
}

// substepsToPass is how many keep a particle at the flock's usual speed from passing a feature of a force or a cost
// unnoticed. If that has not said how narrow it is, they are so many as ifUnknown.
func (set *Set) substepsToPass(timeline results.Timeline, ifUnknown float64) (substeps float64) {
	steps, reach := set.plan.Layout.Grid, set.plan.FixedReach()
	if reach == 0 {
		return ifUnknown
	}
	for n := range steps.Steps() {
		substeps = max(substeps, max(timeline.Speed(n), timeline.Speed(n+1))*steps.Dt(n)/(reach/2))
	}
	return substeps
}
