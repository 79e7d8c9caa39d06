package coordinator

import (
	"errors"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/rundir"
)

// settled is a level's answer. It stands until the next level has a cost, or the results are written.
type settled struct {
	summary Summary
	grid    grid.Grid
	shards  *shards.Set
}

// settle ends a level, which has its checkpoint, and describes its answer in the summary.
func (it *iteration) settle(status method.Status) error {
	r, progress := it.run, it.progress()
	answer, err := it.answer(status)
	if err != nil && !errors.Is(err, ErrInterrupted) {
		return err
	}
	summary := &r.result.Summary
	summary.Iterations, summary.Sweeps = progress.Iteration, progress.Sweeps+it.appraisals
	methods := []string{r.plan.Method.Name()}
	for _, name := range append(slices.Clone(progress.Earlier), progress.Method) {
		if !slices.Contains(methods, name) {
			methods = append(methods, name)
		}
	}
	summary.Solver = strings.Join(methods, ", then ")
	summary.Cost = answer.Cost
	summary.BudgetUsed = answer.Used
	summary.Residual = answer.Residual
	summary.AnswerIteration = answer.Iteration + r.level.Iterations
	// An unconverged answer may fall a little short of a budget that binds.
	if answer.Used >= r.plan.Budget()*(1-1e-3) {
		summary.BudgetPrice = answer.Price - r.plan.Problem.Cost.Beta
	}
	it.settled = &settled{*summary, r.plan.Layout.Grid, r.shards}
	return err
}

// stop ends the solve early at the settled answer, whose control it leaves in the result if that can be had.
func (it *iteration) stop() {
	r := it.run
	r.plan.SetGrid(it.settled.grid)
	r.result.Summary = it.settled.summary
	r.result.Status = rundir.Interrupted
	if err := r.writeInterrupted(); err != nil {
		r.log.Warn("the checkpoint is whole, but the summary was not written", "error", usererr.ForCommand(err))
	}
	if r.job.options.CheckpointOnly {
		return
	}
	if best, err := it.rescue(); err == nil {
		r.result.arrays = map[string][]float64{control.DenseFile: best}
	}
}

func (it *iteration) rescue() ([]float64, error) {
	dealt := it.run.shards
	if dealt != it.settled.shards {
		return dealt.RescueEarlier()
	}
	return dealt.Rescue(it.space)
}
