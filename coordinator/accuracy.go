package coordinator

import (
	"math"
	"time"

	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/refine"
)

func (r *run) priceContinuously() (err error) {
	defer func(start time.Time) { r.result.Seconds.Continuous = time.Since(start).Seconds() }(time.Now())
	if r.result.ContinuousCost == nil {
		r.result.ContinuousCost, err = r.flock.ContinuousCost(r.files.Controlled)
	}
	if r.result.ContinuousCost == nil && err == nil {
		r.log.Warn("the cost in continuous time is unknown: the dynamics do not settle as the steps shrink; lower time.dt")
	}
	return err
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

func (r *run) estimate() (refine.Estimate, error) {
	timeline, err := r.replay(true, nil)
	if err != nil {
		return nil, err
	}
	estimate, continuous, err := r.flock.Estimate(timeline, r.job.task == solving)
	if r.result.TimeError = estimate.Total(); estimate.Total() < 0.05 {
		r.result.ContinuousCost = &continuous
	}
	return estimate, err
}
