package coordinator

import (
	"errors"
	"fmt"
	"time"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/ledger"
	"github.com/drover-hpc/drover/internal/output/results"
	"github.com/drover-hpc/drover/internal/rundir"
)

// loops is a run that steers, in the order that a checkpoint.Loop gives.
type loops struct {
	run *run
	// planner is that of the loop in hand; nil while the workers have no shards for it.
	planner *planner
	isOpen  bool
	leftOut string // why there is no open loop
	// openStatus is how its solve ended, if there is one.
	openStatus method.Status
	ledger     ledger.Record

	born    time.Time // as that of an iteration
	saved   time.Time
	isSaved bool // a checkpoint now would have nothing that the newest lacks
}

func (r *run) steer() error {
	l := &loops{run: r, born: time.Now(), saved: time.Now(), isSaved: true}
	err := l.steer()
	if errors.Is(err, ErrInterrupted) {
		return l.stop(err)
	}
	return err
}

func (l *loops) steer() error {
	r := l.run
	if err := l.begin(); err != nil {
		return err
	}
	if l.isOpen {
		if err := l.solveOpenLoop(); err != nil {
			return err
		}
	}
	if l.planner == nil {
		if err := l.dealClosed(); err != nil {
			return err
		}
		if err := l.beginLoop(); err != nil {
			return err
		}
	}
	r.result.Seconds.Start = time.Since(r.started).Seconds()
	for l.replicate() > 0 {
		if err := l.closeReplicate(); err != nil {
			return err
		}
	}
	if err := l.closeLoop(); err != nil {
		return err
	}
	return l.conclude()
}

func (l *loops) replicate() int {
	return (l.run.files.Ensemble.Controlled.Count + 1) % l.run.plan.Replicates
}

const notAskedFor = "it was not asked for"

// openLoopHindrance is "" if there is to be one.
func (l *loops) openLoopHindrance() string {
	j := l.run.job
	if j.options.NoOpenLoop {
		return notAskedFor
	}
	if j.footprint(l.run.plan.OpenLoop()).Fit(j.hosts) != nil {
		return "a plan for the whole horizon does not fit in memory"
	}
	return ""
}

func (l *loops) leaveOpenLoopOut(reason string) {
	l.isOpen = false
	l.leftOut = reason
	l.run.files.Ensemble.OpenLoop = results.Outcomes{}
	if !l.run.job.options.NoOpenLoop {
		l.run.log.Warn("the open loop is left out, since " + reason)
	}
}

// dealOpen gives the workers the shards of the open loop, which is one plan that is solved as Solve would.
func (l *loops) dealOpen() error {
	r := l.run
	r.log.Info("solving the open loop, to compare with")
	open := &run{job: r.job, plan: r.plan.OpenLoop(), log: r.log, result: &Result{}}
	if err := open.deal(shards.Discard); err != nil {
		return err
	}
	l.planner = &planner{run: open, tolerance: r.plan.Problem.Solver.Tolerance}
	return l.planner.slide(shards.Afresh)
}

// solveOpenLoop leaves its outcomes in the ensemble, and no planner.
func (l *loops) solveOpenLoop() error {
	if l.planner == nil {
		if err := l.dealOpen(); err != nil {
			return err
		}
	}
	err := l.tryOpenLoop()
	if errors.Is(err, method.ErrDiverged) {
		l.leaveOpenLoopOut("it fails: " + usererr.ForCommand(err))
	} else if err != nil {
		return err
	}
	l.isOpen = false
	l.planner.Course = checkpoint.Course{}
	l.isSaved = false
	err = l.checkpoint()
	l.planner = nil
	return err
}

func (l *loops) tryOpenLoop() error {
	status, err := l.plan()
	if err != nil {
		return err
	}
	// From here on a stop goes back to this checkpoint.
	if err := l.checkpoint(); err != nil {
		return err
	}
	if _, err := l.planner.settle(status); err != nil {
		return err
	}
	whole, outcomes := l.planner.window, results.Outcomes{}
	for replicate := range l.run.plan.Replicates {
		whole.shards.Stir(replicate)
		timeline, err := whole.replay(true, nil)
		if err != nil {
			return inReplicate(err, replicate)
		}
		outcomes.Add(replicate, timeline)
	}
	l.run.files.Ensemble.OpenLoop = outcomes
	l.openStatus = status
	return nil
}

func (l *loops) dealClosed() error {
	r := l.run
	if err := r.setUp(shards.Discard); err != nil {
		return err
	}
	r.tellOfCarrying()
	// That leaves the start out of the timings.
	_, _, err := r.shards.Statistics()
	return err
}

// beginLoop takes the flock to time 0, under the next replicate's noise.
func (l *loops) beginLoop() error {
	l.planner = newPlanner(l.run)
	l.ledger = ledger.Record{}
	l.run.files.History = nil
	return l.openLedger()
}

// openLedger puts the flock where the planner's Course has come to, with no control.
func (l *loops) openLedger() (err error) {
	r, directory := l.run, ""
	if r.store != nil {
		r.store.TidyLedgers()
		directory, err = r.store.MakeLedgerDirectory()
	}
	if err != nil {
		return err
	}
	r.shards.Stir(l.replicate())
	l.ledger, err = r.shards.OpenLedger(directory, l.ledger, l.planner.Step)
	if err != nil || r.plan.Windows.IsOver(l.planner.Step) {
		return err
	}
	return l.planner.slide(shards.Afresh)
}

// closeReplicate is for any but the first, and begins the next.
func (l *loops) closeReplicate() error {
	replicate := l.replicate()
	if err := l.closeLoop(); err != nil {
		return inReplicate(err, replicate)
	}
	if err := l.run.replayReplicate(replicate); err != nil {
		return err
	}
	l.isSaved = false
	return l.beginLoop()
}

// closeLoop goes on to the horizon.
func (l *loops) closeLoop() error {
	p, windows := l.planner, l.run.plan.Windows
	for !windows.IsOver(p.Step) {
		status, err := l.plan()
		if err != nil {
			return err
		}
		plan, err := p.settle(status)
		if err != nil {
			return err
		}
		steps, err := p.apply()
		if err != nil {
			return err
		}
		l.isSaved = false
		l.record(plan)
		if !windows.IsOver(p.Step) {
			err = p.slide(shards.Move{Shift: steps, MovesFlock: true})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// plan iterates on the one in hand, and returns how that ended.
func (l *loops) plan() (method.Status, error) {
	p, r := l.planner, l.run
	start, before := time.Now(), 0
	if p.IsPlanning {
		before = p.solver.Progress().Sweeps
	} else if err := p.begin(); err != nil {
		return method.Running, err
	}
	for {
		if every := r.job.options.CheckpointEvery; every > 0 && time.Since(l.saved) >= every {
			if err := l.checkpoint(); err != nil {
				return method.Running, err
			}
		}
		if status := p.status(); status != method.Running {
			p.run.result.Seconds.Iterating += time.Since(start).Seconds()
			p.run.result.TimedSweeps += p.solver.Progress().Sweeps - before
			return status, nil
		}
		if r.job.askedToStop() {
			return method.Running, ErrInterrupted
		}
		l.isSaved = false
		accepted, err := p.advance()
		if err != nil {
			return method.Running, err
		}
		if accepted && p.Bearings == nil {
			now, rule := p.solver.Progress(), p.rule()
			r.job.options.Progress(Progress{
				Iteration: now.Iteration, MaxIterations: rule.MaxIterations, Sweeps: now.Sweeps,
				Cost: now.Cost, Residual: now.Residual, Tolerance: rule.Tolerance, Elapsed: time.Since(l.born),
			})
		}
	}
}

// record follows a plan that has been applied.
func (l *loops) record(plan method.Point) {
	p, r, elapsed := l.planner, l.run, time.Since(l.born)
	r.files.History = append(r.files.History, rundir.Iteration{
		Iteration: p.Plans - 1, Sweeps: p.Sweeps, Cost: plan.Cost, Residual: plan.Residual, Length: plan.Length, BudgetUsed: p.Used, Seconds: elapsed.Seconds(),
	})
	r.job.options.Progress(Progress{
		Iteration: p.Plans, Sweeps: p.Sweeps, Cost: plan.Cost, Residual: plan.Residual, Tolerance: p.tolerance, Elapsed: elapsed,
		Step: p.Step, Steps: r.plan.Layout.Steps, Loop: r.files.Ensemble.Controlled.Count + 1, Loops: r.plan.Replicates,
	})
}

// describe puts the loop in hand in the summary.
func (l *loops) describe() {
	r, course := l.run, l.planner.Course
	s, steer := &r.result.Summary, r.plan.Problem.Steer
	s.Iterations = course.Iterations
	s.AnswerIteration = course.Iterations
	s.Sweeps = course.Sweeps
	s.Residual = course.FirstResidual
	s.BudgetUsed = course.Used
	s.Solver = r.plan.Method.Name()
	s.Steering = &rundir.Steering{
		Window: r.plan.Windows.At(0).Span(), Every: steer.Every, Iterations: steer.Iterations, Plans: course.Plans,
		FirstStatus: string(course.FirstStatus), FirstSweeps: course.FirstSweeps, FailedPlans: course.FailedPlans, RoughPlans: course.RoughPlans,
		OpenLoopLeftOut: l.leftOut, OpenLoopStatus: string(l.openStatus),
	}
	if r.plan.Replicates > 1 {
		s.Replicates = &rundir.Replicates{Count: r.plan.Replicates}
	}
}

// conclude writes the results of the first replicate.
func (l *loops) conclude() (err error) {
	r := l.run
	r.result.Ranks, r.result.Collectives, err = r.shards.Statistics()
	if err != nil {
		return err
	}
	if err := l.checkpoint(); err != nil {
		return err
	}
	l.describe()
	r.result.Status = rundir.Steered
	return r.finish()
}

// stop writes a checkpoint, and says how far the run came.
func (l *loops) stop(cause error) error {
	r := l.run
	if l.planner == nil {
		return fmt.Errorf("%w before the first step", cause)
	}
	if err := l.checkpoint(); err != nil {
		return err
	}
	if l.isOpen || r.shards == nil {
		return fmt.Errorf("%w in the open loop", cause)
	}
	l.describe()
	r.result.Status = rundir.Interrupted
	if err := r.writeInterrupted(); err != nil {
		r.log.Warn("the checkpoint is whole, but the summary was not written", "error", usererr.ForCommand(err))
	}
	r.result.arrays = nil
	return fmt.Errorf("%w at step %d of %d", cause, l.planner.Step, r.plan.Layout.Steps)
}
