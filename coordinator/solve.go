package coordinator

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/input/plan"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/custody"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/problem"
)

// iteration is a run's method at work.
type iteration struct {
	run    *run
	space  shards.Space
	solver method.Solver
	// born is when the solve would have begun, had there been no breaks in it.
	born        time.Time
	savedSweeps int // that the newest checkpoint had done
}

func (r *run) solve() (err error) {
	if err := r.setUp(); err != nil {
		return r.explain(err)
	}
	it := &iteration{run: r, space: r.flock.Reduce()}
	if r.result.Projection == "gather" {
		if it.space, err = r.flock.Gather(); err != nil {
			return err
		}
	}
	defer it.space.Close()
	if err := it.begin(); err != nil {
		return r.explain(err)
	}
	// The first sweep is left out of the timings, for it also maps the memory.
	if err := it.collectTimes(); err != nil {
		return err
	}
	status, err := it.iterate()
	if err == nil {
		err = it.collectTimes()
	}
	if err != nil {
		return r.explain(err)
	}
	return it.conclude(status)
}

func (r *run) goal() method.Goal {
	goal := r.plan.Goal()
	goal.Variance = r.files.Uncontrolled.At(0, observe.Variance)
	return goal
}

func (it *iteration) begin() (err error) {
	r := it.run
	it.born = time.Now()
	if r.store != nil && r.store.Verdict == custody.Continue {
		if resumed, err := it.resume(); resumed || err != nil {
			return err
		}
		r.log.Info("no checkpoint to resume from; starting afresh")
	}
	// A flock in consensus needs no control, wherever the solve was to start.
	if path := r.plan.Problem.Solver.Start; path != "" && r.goal().Variance > 0 {
		if err := it.space.Read(path); err != nil {
			return err
		}
	}
	if it.solver, err = plan.Method(r.plan.Problem).Start(it.space, r.goal()); err == nil {
		it.record()
	}
	return err
}

func (it *iteration) resume() (resumed bool, err error) {
	r := it.run
	m, err := r.store.Restore(it.space.Load)
	if m == nil {
		return false, err
	}
	last := m.History[len(m.History)-1]
	r.log.Info("resuming from a checkpoint", "iteration", last.Iteration)
	if !sameArithmetic(m.Kernel, r.result.Kernel) {
		r.log.Warn("the checkpoint was made with another kernel, so the last digits will differ from an unbroken run", "kernel", m.Kernel)
	}
	if stored, err := problem.Parse("", strings.NewReader(m.Problem)); err == nil {
		r.plan.Problem.Solver.Start = stored.Solver.Start
	}
	r.files.History, it.savedSweeps = m.History, m.Sweeps
	it.born = it.born.Add(-time.Duration(last.Seconds * float64(time.Second)))
	it.solver, err = plan.Method(r.plan.Problem).Resume(it.space, r.goal(), m.State)
	return true, err
}

func sameArithmetic(a, b string) bool {
	return a == b || strings.HasPrefix(a, "avx") && strings.HasPrefix(b, "avx")
}

func (it *iteration) record() {
	r, p, stopping, elapsed := it.run, it.solver.Progress(), it.run.plan.Stopping(), time.Since(it.born)
	r.files.History = append(r.files.History, rundir.Iteration{
		Iteration: p.Iteration, Sweeps: p.Sweeps, Cost: p.Cost, Residual: p.Residual, Length: p.Length, BudgetUsed: p.Used, Seconds: elapsed.Seconds(),
	})
	r.job.options.Progress(Progress{
		Iteration: p.Iteration, MaxIterations: stopping.MaxIterations, Sweeps: p.Sweeps,
		Cost: p.Cost, Residual: p.Residual, Tolerance: stopping.Tolerance, Elapsed: elapsed,
	})
}

// iterate returns Running if it was asked to stop.
func (it *iteration) iterate() (method.Status, error) {
	r, every := it.run, it.run.job.options.CheckpointEvery
	for saved := time.Now(); ; {
		status := r.plan.Stopping().Status(it.solver.Progress())
		if status != method.Running || r.job.askedToStop() {
			return status, nil
		}
		if every > 0 && time.Since(saved) >= every {
			if err := it.checkpoint(); err != nil {
				return status, err
			}
			saved = time.Now()
		}
		start, before := time.Now(), it.solver.Progress().Method
		accepted, err := it.solver.Advance()
		if errors.Is(err, ErrInterrupted) {
			return status, nil
		} else if err != nil {
			return status, err
		}
		if now := it.solver.Progress(); now.Method != before {
			r.log.Warn(fmt.Sprintf("the %s method has stalled; going on by the %s", before, now.Method), "iteration", now.Iteration)
		}
		r.result.Seconds.Iterating += time.Since(start).Seconds()
		if r.result.TimedSweeps++; accepted {
			it.record()
		}
	}
}

func (it *iteration) checkpoint() error {
	r, progress, start := it.run, it.solver.Progress(), time.Now()
	if r.store == nil || it.savedSweeps == progress.Sweeps {
		return nil
	}
	state, arrays, err := it.solver.Snapshot()
	if err != nil {
		return err
	}
	m := checkpoint.Manifest{Kernel: r.result.Kernel, Sweeps: progress.Sweeps, State: state, Arrays: arrays, History: r.files.History}
	err = r.store.Checkpoint(m, func(directory string) (int, error) { return it.space.Save(directory, arrays) })
	it.savedSweeps = progress.Sweeps
	r.result.Seconds.Checkpoint += time.Since(start).Seconds()
	r.log.Debug("checkpoint", "iteration", progress.Iteration, "seconds", time.Since(start).Seconds())
	return err
}

func (it *iteration) conclude(status method.Status) error {
	r, progress, summary := it.run, it.solver.Progress(), &it.run.result.Summary
	summary.Status, summary.Iterations, summary.Sweeps = string(status), progress.Iteration, progress.Sweeps
	if summary.Solver = string(r.plan.Problem.Solver.Method); progress.Method != summary.Solver {
		summary.Solver += ", then " + progress.Method
	}
	if err := it.checkpoint(); err != nil {
		return err
	}
	if status == method.Running {
		r.describe(progress.Point)
		summary.Status, summary.Cost, summary.BudgetUsed = rundir.Interrupted, progress.Cost, progress.Used
		if err := r.writeInterrupted(); err != nil {
			r.log.Warn("the checkpoint is whole, but the summary was not written", "error", err)
		}
		return r.explain(ErrInterrupted)
	}
	err := it.settle(status)
	if err == nil {
		err = r.finish()
	}
	if errors.Is(err, ErrInterrupted) {
		return fmt.Errorf("%w after the last iteration, before the results were written", err)
	}
	return err
}

func (it *iteration) settle(status method.Status) error {
	answer, err := it.solver.Settle(status)
	if err != nil {
		return err
	}
	it.run.describe(answer)
	return it.space.Deliver()
}

func (r *run) describe(answer method.Point) {
	r.result.Residual, r.result.AnswerIteration = answer.Residual, answer.Iteration
	if answer.Used >= r.plan.Budget()*(1-1e-6) {
		r.result.BudgetPrice = answer.Price - r.plan.Problem.Cost.Beta
	}
}

// explain says how far the solve had come when it stopped or diverged.
func (r *run) explain(err error) error {
	iterations, source := len(r.files.History)-1, r.plan.Problem.Source
	switch {
	case errors.Is(err, ErrInterrupted) && iterations < 0:
		return fmt.Errorf("%w before the first iteration", err)
	case errors.Is(err, ErrInterrupted):
		return fmt.Errorf("%w at iteration %d", err, iterations)
	case err != method.ErrDiverged: //nolint:errorlint // one that is wrapped has its explanation
		return err
	case iterations < 0:
		return fmt.Errorf("%s: the first sweep %w; lower time.dt, or start from a smaller control", source, err)
	}
	return fmt.Errorf(`%s: the solve %w after iteration %d; lower solver.step or solver.relaxation, or set solver.step = "auto"`, source, err, iterations)
}

// collectTimes fills the summary with what the workers did since the last call, and
// charges each with the time that it waited for the coordinator.
func (it *iteration) collectTimes() error {
	ranks, err := it.run.flock.Statistics()
	waits := it.space.Waits()
	for rank := range ranks {
		ranks[rank].Exchange += waits.Exchange
		ranks[rank].Prox += waits.Prox
	}
	it.run.result.Ranks = ranks
	return err
}
