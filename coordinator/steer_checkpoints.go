package coordinator

import (
	"time"

	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/setup"
)

func (l *loops) checkpoint() (err error) {
	r, p, start := l.run, l.planner, time.Now()
	if r.store == nil || l.isSaved {
		return nil
	}
	m := checkpoint.Manifest{Kernel: p.run.result.Kernel, Sweeps: p.Sweeps, Arrays: []int{method.ControlArray}, History: r.files.History}
	owner := r.plan.Method.Name()
	if p.IsPlanning {
		owner = p.solver.Progress().Method
		m.State, m.Arrays, err = p.solver.Snapshot()
	}
	if err == nil && p.Step > 0 {
		l.ledger.Checksum, err = r.shards.SealLedger()
	}
	if err != nil {
		return err
	}
	m.Loop = &checkpoint.Loop{
		Replicates: r.plan.Replicates, IsOpen: l.isOpen, OpenLoopLeftOut: l.leftOut, OpenLoopStatus: l.openStatus,
		Ensemble: r.files.Ensemble, Course: p.Course, Ledger: l.ledger,
	}
	err = r.store.Checkpoint(m, func(directory string) (int, error) { return p.space().Save(directory, owner, m.Arrays) })
	l.isSaved = true
	l.saved = time.Now()
	r.result.Seconds.Checkpoint += time.Since(start).Seconds()
	r.log.Debug("checkpoint", "step", p.Step, "seconds", time.Since(start).Seconds())
	return err
}

// begin takes up a checkpoint, if it is to and there is one. Else it only decides on the open loop.
func (l *loops) begin() error {
	r := l.run
	if r.store != nil && r.store.Verdict == retention.Continue {
		if m, err := r.store.Restore(l.load); m != nil || err != nil {
			return err
		}
		r.log.Info("no checkpoint to resume from; starting afresh")
	}
	l.isOpen = true
	if reason := l.openLoopHindrance(); reason != "" {
		l.leaveOpenLoopOut(reason)
	}
	return r.plan.StartErr
}

func (l *loops) load(directory string, m checkpoint.Manifest) (err error) {
	r, stored := l.run, m.Loop
	l.planner = nil
	l.isOpen = stored.IsOpen
	l.leftOut = stored.OpenLoopLeftOut
	l.openStatus = stored.OpenLoopStatus
	l.ledger = stored.Ledger
	r.files.Ensemble = stored.Ensemble
	r.files.History = m.History
	if len(m.History) > 0 {
		l.born = time.Now().Add(-time.Duration(m.History[len(m.History)-1].Seconds * float64(time.Second)))
	}
	// Each loop begins from the control in solver.start.
	if isLast := !stored.IsOpen && l.replicate() == 0 && stored.Course.Plans > 0; r.plan.StartErr != nil && !isLast {
		return r.plan.StartErr
	}
	if own, err := setup.ParseOwn("", m.Problem); err == nil && r.plan.Problem.StartControl == nil && own.Solver.Start != r.plan.Problem.Solver.Start {
		r.log.Warn("solver.start is not what the run began with, so the loops that are still to begin will differ from an unbroken run")
	}
	if reason := l.openLoopHindrance(); l.isOpen && reason != "" {
		l.leaveOpenLoopOut(reason)
		return nil
	}
	if err := l.takeUp(stored.Course); err != nil {
		return err
	}
	p := l.planner
	if p.IsPlanning || p.Step > 0 && !r.plan.Windows.IsOver(p.Step) {
		if err := l.loadPlan(directory, m); err != nil {
			return err
		}
	}
	r.log.Info("resuming from a checkpoint", "step", p.Step)
	if !sameArithmetic(m.Kernel, p.run.result.Kernel) {
		r.log.Warn(otherKernel, "kernel", m.Kernel)
	}
	return nil
}

// takeUp deals the flock, and brings it to where a Course has come.
func (l *loops) takeUp(course checkpoint.Course) error {
	if l.isOpen {
		err := l.dealOpen()
		if err == nil {
			l.planner.Course = course
		}
		return err
	}
	if err := l.dealClosed(); err != nil {
		return err
	}
	l.planner = newPlanner(l.run)
	l.planner.Course = course
	return l.openLedger()
}

func (l *loops) loadPlan(directory string, m checkpoint.Manifest) error {
	p, owner := l.planner, l.run.plan.Method.Name()
	if p.IsPlanning {
		stored, err := l.run.plan.Method.Inspect(m.State)
		if err != nil {
			return err
		}
		owner = stored.Method
	}
	if err := p.space().Load(directory, owner, m.Arrays, m.Writers); err != nil || !p.IsPlanning {
		return err
	}
	return p.resume(m.State)
}
