package coordinator

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/observe"
)

// This file is for costs that are out of proportion to the flock: that cancel, explode or have no least value.

const outOfProportion = 1e6

// stateSize is about the largest number among the initial states.
func (r *run) stateSize() (size float64) {
	for _, species := range r.plan.Alone() {
		for _, state := range species.Sample() {
			size = max(size, floats.Norm(state, math.Inf(1)))
		}
	}
	return size
}

// scale is that of the flock left alone. Rewards that cancel but for rounding count as if they did so exactly.
func (r *run) scale() float64 {
	alone, size := r.files.Uncontrolled, r.stateSize()
	scale := alone.Scale()
	if r.plan.Goal.CanBeNegative && scale < 1e-12*size {
		return 1
	}
	// Beside the cost of a flock that explodes, any control that holds it would pass for stationary.
	atStart := max(1, size*size, math.Abs(alone.At(0, observe.StateCost)), alone.At(0, observe.Variance))
	return min(scale, outOfProportion*atStart)
}

// unbounded is the error of a solve whose cost falls without end.
type unbounded struct{ error }

// Unwrap makes it a solve that has diverged.
func (unbounded) Unwrap() error { return method.ErrDiverged }

// checkBounded stops a solve once its pushes or its reward are out of all proportion to the flock, long before they overflow.
func (r *run) checkBounded(p method.Point, scale func() float64) error {
	if p.Cost >= 0 {
		return nil
	}
	most := outOfProportion * max(1, r.stateSize(), math.Sqrt(scale()))
	if p.Used <= most && -p.Cost <= most*most*r.plan.Problem.Time.Horizon {
		return nil
	}
	rewards := "cost.running, cost.final or cost.spacing"
	if r.plan.Species != nil {
		rewards = cmp.Or(r.plan.GivenKeys("cost.running", "cost.final", "cost.spacing"), rewards)
	}
	return unbounded{fmt.Errorf("%s: the cost falls without bound, to %.3g at iteration %d, since a reward outgrows the price of the pushes; "+
		"raise cost.alpha, set control.max, cost.budget or cost.budget_rate, or bound the reward in %s",
		r.plan.Problem.Source, p.Cost, p.Iteration, rewards)}
}
