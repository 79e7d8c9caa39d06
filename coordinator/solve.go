package coordinator

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/numerics/levels"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/rundir"
)

// iteration is a run's method at work. It does what package levels decides.
type iteration struct {
	run    *run
	space  shards.Space
	solver method.Solver
	// born is when the solve would have begun, had there been no breaks in it.
	born       time.Time
	isSaved    bool     // the newest checkpoint is of the present state
	appraisals int      // the sweep pairs that the level's answer took, which no checkpoint counts
	settled    *settled // nil while a level is being solved
}

func (r *run) solve() error {
	it := &iteration{run: r}
	defer it.closeSpace()
	err := it.begin()
	r.result.Seconds.Start = time.Since(r.started).Seconds()
	for more := true; more && err == nil; {
		more, err = it.solveLevel()
	}
	if it.settled != nil && (errors.Is(err, ErrInterrupted) || errors.As(err, new(outgrown))) {
		it.stop()
	}
	return r.explain(err)
}

// solveLevel reports whether it has begun another.
func (it *iteration) solveLevel() (more bool, err error) {
	// The first sweep is left out of the timings, for it also maps the memory.
	if err := it.collectTimes(); err != nil {
		return false, err
	}
	status, err := it.iterate()
	if err != nil {
		return false, err
	}
	if err := it.collectTimes(); err != nil {
		return false, err
	}
	if err := it.checkpoint(); err != nil {
		return false, err
	}
	if err := it.settle(status); err != nil {
		return false, err
	}
	if status == method.Running {
		return false, ErrInterrupted
	}
	// The plain law may have taken the place of a stationary point.
	if status == method.Converged && it.run.result.Residual > it.run.rule().Tolerance {
		status = method.Stalled
	}
	return it.conclude(status)
}

// conclude begins the next level, or else writes the results.
func (it *iteration) conclude(status method.Status) (more bool, err error) {
	r := it.run
	if err := it.space.Deliver(); err != nil {
		return false, err
	}
	happened := levels.Happened{
		Status: status, Iterations: r.result.Iterations, Sweeps: r.result.Sweeps, Residual: r.result.Residual,
		FirstCost: r.levelStart().Cost,
	}
	happened.BatchCosts, err = r.costsUnderFreshBatches()
	if err != nil {
		return false, err
	}
	happened.Measurement, err = r.measure()
	if err != nil {
		return false, err
	}
	next, ending := levels.Next(r.level, r.plan.Asked(), happened)
	if next != nil {
		return true, it.beginLevel(*next)
	}
	r.end(ending, happened.Measurement)
	err = r.finish()
	if errors.Is(err, ErrInterrupted) {
		err = fmt.Errorf("%w before the results were written,", err)
	}
	return false, err
}

// levelStart is the first iteration on the present level.
func (r *run) levelStart() rundir.Iteration { return r.files.History[r.level.Iterations] }

// rule says when the present level ends.
func (r *run) rule() method.Stopping { return r.plan.Asked().Rule(r.level, r.levelStart().Residual) }

func (r *run) goal() method.Goal {
	goal := r.plan.Goal
	goal.Scale = r.scale()
	goal.Plain = r.plain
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
	it.space = it.run.shards.Reduce()
	if it.run.result.Projection != "gather" {
		return nil
	}
	gathered, err := it.run.shards.Gather()
	if err == nil {
		it.space = gathered
	}
	return err
}

func (it *iteration) begin() (err error) {
	r := it.run
	if r.store != nil && r.store.Verdict == retention.Continue {
		if resumed, err := it.resume(); resumed || err != nil {
			return err
		}
		r.log.Info("no checkpoint to resume from; starting afresh")
	}
	if r.plan.StartErr != nil {
		return r.plan.StartErr
	}
	if err := it.setUp(); err != nil {
		return err
	}
	// A flock that costs nothing needs no control, wherever the solve was to start.
	if r.plan.HasStart() && r.goal().Scale > 0 {
		if err := it.space.Read(""); err != nil {
			return err
		}
		r.tellOfCarrying()
	}
	return it.start()
}

// setUp deals the flock afresh.
func (it *iteration) setUp() error {
	if err := it.run.setUp(shards.Discard); err != nil {
		return err
	}
	it.born = time.Now()
	return it.openSpace()
}

func (it *iteration) start() (err error) {
	it.solver, err = it.run.plan.Method.Start(it.space, it.run.goal())
	if err != nil {
		return err
	}
	it.settled = nil
	it.isSaved = false
	it.appraisals = 0
	return it.record()
}

// progress counts the levels before too.
func (it *iteration) progress() method.Progress {
	p := it.solver.Progress()
	p.Iteration += it.run.level.Iterations
	p.Sweeps += it.run.level.Sweeps
	return p
}

func (it *iteration) record() error {
	r := it.run
	p := it.progress()
	asked := it.run.plan.Asked()
	elapsed := time.Since(it.born)
	if err := r.checkBounded(p.Point, r.scale); err != nil {
		return err
	}
	// A cost that has all but overflowed can have a gradient that does.
	if !(p.Residual < math.MaxFloat64) {
		return method.ErrDiverged
	}
	r.files.History = append(r.files.History, rundir.Iteration{
		Iteration: p.Iteration, Sweeps: p.Sweeps, Cost: p.Cost, Residual: p.Residual, Length: p.Length, BudgetUsed: p.Used, Seconds: elapsed.Seconds(),
	})
	r.job.options.Progress(Progress{
		Iteration: p.Iteration, MaxIterations: asked.MaxIterations, Sweeps: p.Sweeps,
		Cost: p.Cost, Residual: p.Residual, Tolerance: asked.Tolerance, Elapsed: elapsed,
	})
	return nil
}

// iterate returns Running if it was asked to stop.
func (it *iteration) iterate() (method.Status, error) {
	r, every := it.run, it.run.job.options.CheckpointEvery
	rule := r.rule()
	for saved := time.Now(); ; {
		status, err := it.status(rule)
		if err != nil && !errors.Is(err, ErrInterrupted) {
			return status, err
		}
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
		it.isSaved = false
		accepted, err := it.solver.Advance()
		if errors.Is(err, ErrInterrupted) {
			return status, nil
		} else if err != nil {
			return status, err
		}
		if now := it.solver.Progress(); now.Method != before {
			it.tellOfHandOver(before, now)
		}
		r.result.Seconds.Iterating += time.Since(start).Seconds()
		r.result.TimedSweeps++
		if !accepted {
			continue
		}
		if err := it.record(); err != nil {
			return status, err
		}
	}
}

// tellOfHandOver warns only where the user has named the method that gave up.
func (it *iteration) tellOfHandOver(before string, now method.Progress) {
	if now.Earlier == nil {
		it.run.log.Warn(fmt.Sprintf("the %s method has stalled; going on by the %s", before, now.Method), "iteration", now.Iteration)
		return
	}
	it.run.log.Info("going on by another method", "solver", now.Method, "iteration", now.Iteration)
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
	}
	switch fault := r.shards.FirstFault(); {
	case fault != nil:
		return r.diverged("the solve", fault)
	case iterations < 0:
		return fmt.Errorf("%s: the first sweep %w; lower time.dt, or start from a smaller control", source, err)
	case r.plan.Problem.Solver.Step == 0:
		return fmt.Errorf("%s: the solve %w after iteration %d; lower time.dt", source, err, iterations)
	}
	return fmt.Errorf(`%s: the solve %w after iteration %d; lower solver.step or solver.relaxation, or set solver.step = "auto"`, source, err, iterations)
}

// collectTimes fills the summary with what the workers did since the last call, and
// charges each with the time that it waited for the coordinator.
func (it *iteration) collectTimes() error {
	ranks, collectives, err := it.run.shards.Statistics()
	waits := it.space.Waits()
	for rank := range ranks {
		ranks[rank].Exchange += waits.Exchange
		ranks[rank].Prox += waits.Prox
	}
	it.run.result.Ranks, it.run.result.Collectives = ranks, collectives
	return err
}
