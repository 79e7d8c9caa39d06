package coordinator

import (
	"time"

	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/numerics/levels"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/rundir"
)

func (r *run) simulate() error {
	steps, warning := r.plan.SimulatedGrid()
	if warning != "" {
		r.log.Warn(warning)
	}
	asked := r.plan.Asked()
	if asked.Accuracy > 0 && r.meetsNoise() {
		r.log.Warn("time.accuracy is not checked under model.noise, which is drawn for the steps as they are; to have others, give time.dt or time.grid in its place", "steps", steps.Steps())
		asked.Accuracy = 0
	}
	for next := &steps; next != nil; {
		if err := r.moveTo(*next); err != nil {
			return err
		}
		if err := r.setUp(shards.Discard); err != nil {
			return err
		}
		if r.plan.HasStart() {
			if err := r.shards.ReadWholeStart(); err != nil {
				return err
			}
		}
		measurement, err := r.measure()
		if err != nil {
			return err
		}
		var ending levels.Ending
		next, ending = levels.NextSimulated(asked, r.plan.HasStart(), measurement)
		if next == nil {
			r.end(ending, measurement)
		}
	}
	r.tellOfCarrying()
	for replicate := 1; replicate < r.plan.Replicates; replicate++ {
		if err := r.replayReplicate(replicate); err != nil {
			return err
		}
		r.job.options.Progress(Progress{
			Cost: r.files.Ensemble.Controlled.Costs[replicate], Elapsed: time.Since(r.started),
			Step: steps.Steps(), Steps: steps.Steps(), Loop: replicate, Loops: r.plan.Replicates,
		})
	}
	if err := r.finish(); err != nil {
		return err
	}
	r.warnOfBrokenConstraints()
	return nil
}

// tellOfCarrying follows the reading of the control to start from.
func (r *run) tellOfCarrying() {
	if note := r.plan.CarryingNote(); note != "" {
		r.log.Info(note)
	}
}

func (r *run) warnOfBrokenConstraints() {
	if budget := r.result.Budget; budget != nil && r.result.BudgetUsed > *budget*(1+1e-9) {
		r.log.Warn("the control exceeds the budget", "used", r.result.BudgetUsed, "budget", *budget)
	}
	if rundir.ExceedsRate(&r.result.Summary) {
		r.log.Warn("the control exceeds cost.budget_rate", "largest", *r.result.PeakEffort, "budget_rate", *r.result.BudgetRate)
	}
	for species := range r.plan.Each() {
		if count := r.files.Controlled.Of(species).Count(observe.Forbidden); count > 0 {
			r.log.Warn(r.plan.ForbiddenPushes(species), "pushes", int(count))
		}
	}
}
