package coordinator

import (
	"errors"
	"fmt"

	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/levels"
	"github.com/drover-hpc/drover/internal/numerics/refine"
	"github.com/drover-hpc/drover/internal/rundir"
)

// This file takes a run from grid to grid, for time.accuracy.

// measure replays the control that the workers hold, if the accuracy needs that. The results can be written from that replay.
func (r *run) measure() (refine.Measurement, error) {
	if r.plan.Problem.Time.Accuracy == 0 || r.meetsNoise() {
		return refine.Measurement{}, nil
	}
	if err := r.replayControl(); err != nil {
		return refine.Measurement{}, err
	}
	return r.shards.Measure(r.files.Controlled, r.job.task == solving)
}

// costsUnderFreshBatches is for a confirmation with batches, and else nil.
func (r *run) costsUnderFreshBatches() (costs []float64, err error) {
	if r.level.Confirms == nil || !r.plan.Goal.Batched {
		return nil, nil
	}
	for _, other := range r.shards.FreshBatches() {
		timeline, err := r.replay(true, other)
		if err != nil {
			return nil, err
		}
		costs = append(costs, timeline.Cost())
	}
	return costs, nil
}

// beginLevel carries the settled control to another level, and evaluates it there.
func (it *iteration) beginLevel(level levels.Level) error {
	r, steps := it.run, grid.New(level.Grid...)
	switch {
	case level.Confirms != nil:
		r.log.Info("confirming the time steps on their halves", "steps", steps.Steps())
	case level.IsFinal:
		r.log.Info("solving to the full tolerance", "steps", steps.Steps())
	default:
		r.log.Info("refining the time steps", "steps", steps.Steps())
	}
	if err := r.moveTo(steps); err != nil {
		return err
	}
	r.level = level
	handover := shards.CarryAndKeep
	if r.job.options.CheckpointOnly {
		handover = shards.Carry
	}
	if err := r.setUp(handover); err != nil {
		return err
	}
	if err := it.openSpace(); err != nil {
		return err
	}
	if err := it.space.Collect(); err != nil {
		return err
	}
	if err := it.start(); err != nil {
		return err
	}
	return r.shards.Forget()
}

// outgrown is the error of a grid that the job's memory cannot hold. To settle for fewer
// steps would make the answer depend on the machine.
type outgrown struct{ error }

func (e outgrown) Unwrap() error { return e.error }

// moveTo puts the plan on a grid.
func (r *run) moveTo(steps grid.Grid) error {
	r.plan.SetGrid(steps)
	err := r.job.footprint(r.plan).Fit(r.job.hosts)
	if err == nil {
		return nil
	}
	advice := errors.New("give it more memory")
	if r.store != nil && r.job.task == solving {
		advice = fmt.Errorf("the checkpoint in %w stands: %w it with more memory", usererr.Text(r.result.Dir), option.Resume)
	}
	return outgrown{fmt.Errorf("%w. That is for the %d steps that time.accuracy calls for; %w, or settle for less with a lower time.max_steps", err, steps.Steps(), advice)}
}

// trustedError is that below which two substeps are enough for the cost in continuous time.
const trustedError = 0.05

// end puts in the summary how the run ends, given the last measurement.
func (r *run) end(ending levels.Ending, m refine.Measurement) {
	summary := &r.result.Summary
	summary.Status = string(ending.Status)
	summary.TimeStatus = string(ending.TimeStatus)
	summary.TimeError = ending.TimeError
	if r.job.task == simulating {
		summary.Status = rundir.Simulated
	}
	if m.Estimate != nil && m.Estimate.Total() < trustedError {
		summary.ContinuousCost = &m.Continuous
	}
}
