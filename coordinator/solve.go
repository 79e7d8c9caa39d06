package coordinator

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/plan"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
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

func (r *run) solve() error {
	it := &iteration{run: r}
	defer it.closeSpace()
	err := it.begin()
	r.result.Seconds.Start = time.Since(r.started).Seconds()
	for err == nil {
		var status method.Status
		var more bool
		// The first sweep is left out of the timings, for it also maps the memory.
		if err = it.collectTimes(); err == nil {
			status, err = it.iterate()
		}
		if err == nil {
			err = it.collectTimes()
		}
		if err != nil {
			break
		}
		if more, err = it.conclude(status); !more || err != nil {
			return err
		}
		err = it.beginLevel()
	}
	return r.explain(err)
}

func (r *run) goal() method.Goal {
	goal := r.plan.Goal()
	goal.Scale = r.files.Uncontrolled.Scale()
	return goal
}

func (it *iteration) closeSpace() {
	if it.space != nil {
		it.space.Close()
	}
}

// openSpace makes the arrays of the present grid.
func (it *iteration) openSpace() error {
	it.closeSpace()
	if it.space = it.run.flock.Reduce(); it.run.result.Projection != "gather" {
		return nil
	}
	gathered, err := it.run.flock.Gather()
	if err == nil {
		it.space = gathered
	}
	return err
}

func (it *iteration) begin() (err error) {
	r := it.run
	if r.store != nil && r.store.Verdict == custody.Continue {
		if resumed, err := it.resume(); resumed || err != nil {
			return err
		}
		r.log.Info("no checkpoint to resume from; starting afresh")
	}
	if err := it.setUp(); err != nil {
		return err
	}
	// A flock that costs nothing needs no control, wherever the solve was to start.
	if r.plan.HasStart() && r.goal().Scale > 0 {
		if err := it.space.Read(""); err != nil {
			return err
		}
	}
	return it.start()
}

// setUp deals the flock afresh, on the level's grid.
func (it *iteration) setUp() error {
	r := it.run
	if r.flock = nil; r.level.Grid != nil {
		r.plan.SetGrid(grid.New(r.level.Grid...))
	}
	if err := r.setUp(); err != nil {
		return err
	}
	it.born = time.Now()
	return it.openSpace()
}

func (it *iteration) start() (err error) {
	if it.solver, err = plan.Method(it.run.plan.Problem).Start(it.space, it.run.goal()); err == nil {
		it.record()
	}
	return err
}

// beginLevel goes on from the control that refine has left with the workers.
func (it *iteration) beginLevel() error {
	done := it.progress()
	it.run.level.Iterations, it.run.level.Sweeps = done.Iteration+1, done.Sweeps
	if err := it.openSpace(); err != nil {
		return err
	}
	if err := it.space.Collect(); err != nil {
		return err
	}
	return it.start()
}

// progress counts the levels before too.
func (it *iteration) progress() method.Progress {
	p := it.solver.Progress()
	p.Iteration, p.Sweeps = p.Iteration+it.run.level.Iterations, p.Sweeps+it.run.level.Sweeps
	return p
}

func (it *iteration) resume() (resumed bool, err error) {
	r := it.run
	m, err := r.store.Restore(func(directory string, m checkpoint.Manifest) error {
		r.plan.SetGrid(plan.Grid(r.plan.Problem))
		r.level = m.Level
		if err := it.setUp(); err != nil {
			return err
		}
		return it.space.Load(directory, m)
	})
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
	r, p, stopping, elapsed := it.run, it.progress(), it.run.plan.Stopping(), time.Since(it.born)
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
		status := r.stopping().Status(it.solver.Progress())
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
	r, progress, start := it.run, it.progress(), time.Now()
	if r.store == nil || it.savedSweeps == progress.Sweeps {
		return nil
	}
	state, arrays, err := it.solver.Snapshot()
	if err != nil {
		return err
	}
	m := checkpoint.Manifest{Kernel: r.result.Kernel, Sweeps: progress.Sweeps, State: state, Arrays: arrays, History: r.files.History, Level: r.level}
	err = r.store.Checkpoint(m, func(directory string) (int, error) { return it.space.Save(directory, arrays) })
	it.savedSweeps = progress.Sweeps
	r.result.Seconds.Checkpoint += time.Since(start).Seconds()
	r.log.Debug("checkpoint", "iteration", progress.Iteration, "seconds", time.Since(start).Seconds())
	return err
}

// conclude ends a level, and reports whether another follows.
func (it *iteration) conclude(status method.Status) (more bool, err error) {
	r, progress, summary := it.run, it.progress(), &it.run.result.Summary
	summary.Status, summary.Iterations, summary.Sweeps = string(status), progress.Iteration, progress.Sweeps
	if summary.Solver = string(r.plan.Problem.Solver.Method); progress.Method != summary.Solver {
		summary.Solver += ", then " + progress.Method
	}
	if err := it.checkpoint(); err != nil {
		return false, err
	}
	if status == method.Running {
		r.describe(it.solver.Progress().Point)
		summary.Status, summary.Cost, summary.BudgetUsed = rundir.Interrupted, progress.Cost, progress.Used
		if err := r.writeInterrupted(); err != nil {
			r.log.Warn("the checkpoint is whole, but the summary was not written", "error", err)
		}
		it.rescue()
		return false, r.explain(ErrInterrupted)
	}
	if err = it.settle(status); err == nil {
		more, err = r.refine(progress.Iteration < r.plan.Stopping().MaxIterations)
	}
	if status == method.Converged && summary.Residual > r.plan.Stopping().Tolerance && r.plan.Problem.Time.Accuracy > 0 {
		summary.Status = string(method.MaxIterations) // it met a coarse level's tolerance only
	}
	if err == nil && !more {
		err = r.finish()
	}
	if errors.Is(err, ErrInterrupted) {
		err = fmt.Errorf("%w after the last iteration, before the results were written", err)
	}
	return more, err
}

// rescue leaves the best control so far in the result, if it can be had.
func (it *iteration) rescue() {
	r := it.run
	if r.job.options.CheckpointOnly {
		return
	}
	answer, err := it.solver.Settle(method.MaxIterations)
	if err != nil {
		return
	}
	if best, err := r.flock.Rescue(it.space); err == nil {
		r.describe(answer)
		r.result.Cost, r.result.BudgetUsed, r.result.arrays = answer.Cost, answer.Used, map[string][]float64{control.DenseFile: best}
	}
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
	r.result.Residual, r.result.AnswerIteration = answer.Residual, answer.Iteration+r.level.Iterations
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
	ranks, collectives, err := it.run.flock.Statistics()
	waits := it.space.Waits()
	for rank := range ranks {
		ranks[rank].Exchange += waits.Exchange
		ranks[rank].Prox += waits.Prox
	}
	it.run.result.Ranks, it.run.result.Collectives = ranks, collectives
	return err
}
