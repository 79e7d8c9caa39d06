package coordinator

import (
	"errors"
	"math"
	"time"

	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/input/plan"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/refine"
	"github.com/drover-hpc/drover/internal/numerics/tensor"
)

// priceContinuously doubles the substeps until the dynamics have all but stopped changing.
func (r *run) priceContinuously() error {
	const settled, mostSubsteps = 0.08, 64
	defer func(start time.Time) { r.result.Seconds.Continuous = time.Since(start).Seconds() }(time.Now())
	timeline, coarser := r.files.Controlled, tensor.Dense{}
	for substeps := plan.Scheme(r.plan.Stepped()).Stages(); r.result.ContinuousCost == nil && substeps <= mostSubsteps; substeps *= 2 {
		integral, err := r.flock.Integrate(substeps)
		if errors.Is(err, shards.ErrDeclined) {
			break
		} else if err != nil {
			return err
		}
		if cost := timeline.Continuous(integral); timeline.Departure(integral, coarser) <= settled*cost && !math.IsInf(cost, 0) {
			r.result.ContinuousCost = &cost
		}
		coarser = integral
	}
	if r.result.ContinuousCost == nil {
		r.log.Warn("the cost in continuous time is unknown: the dynamics do not settle as the steps shrink; lower time.dt")
	}
	return nil
}

// stopping is looser on a grid that is likely to be refined.
func (r *run) stopping() method.Stopping {
	s := r.plan.Stopping()
	if s.MaxIterations -= r.level.Iterations; !r.level.IsFinal {
		s.Tolerance = max(s.Tolerance, r.plan.Problem.Time.Accuracy/100)
	}
	return s
}

// refine judges the steps by the control that the workers hold. If mayGoOn and there is more
// to do, it moves the run and that control to the next level, and reports so.
func (r *run) refine(mayGoOn bool) (moved bool, err error) {
	asked, steps := r.plan.Problem.Time, r.plan.Layout.Grid
	if asked.Accuracy == 0 {
		return false, nil
	}
	estimate, err := r.estimate()
	if err != nil || !mayGoOn {
		return false, err
	}
	isEnough := true
	if !estimate.Meets(asked.Accuracy) {
		var parts []int
		parts, isEnough = estimate.Parts(asked.Accuracy, asked.StepLimit())
		if finer := steps.Split(parts); r.canHold(finer) {
			steps = finer
		}
	}
	isSame := steps.Steps() == r.plan.Layout.Steps
	if isSame && (r.level.IsFinal || r.job.task == simulating) {
		if estimate.Total() > asked.Accuracy {
			r.log.Warn("the step limit came before time.accuracy; raise time.max_steps, if memory allows", "steps", steps.Steps(), "reached", estimate.Total())
		}
		return false, nil
	}
	r.log.Info("refining the time steps", "error", math.Round(1e6*estimate.Total())/1e6, "steps", steps.Steps())
	r.level.Grid, r.level.IsFinal = steps.Stretches, isEnough || isSame
	r.plan.SetGrid(steps)
	return true, r.setUp()
}

func (r *run) canHold(steps grid.Grid) bool {
	finer := new(*r.plan)
	finer.SetGrid(steps)
	return r.job.footprint(finer).Fit(r.job.hosts) == nil
}

func (r *run) estimate() (_ refine.Estimate, err error) {
	p := refine.Pricing{Grid: r.plan.Layout.Grid, IsOptimised: r.job.task == solving, Alpha: r.plan.Problem.Cost.Alpha}
	timeline, err := r.replay(true, nil)
	if err == nil {
		p.Integral, err = r.flock.Integrate(refine.Substeps)
	}
	if err != nil {
		return nil, err
	}
	p.Cost, p.Continuous = timeline.Cost(), timeline.Continuous(p.Integral)
	estimate := p.Estimate()
	if r.result.TimeError = estimate.Total(); estimate.Total() < 0.05 {
		r.result.ContinuousCost = &p.Continuous
	}
	return estimate, nil
}
