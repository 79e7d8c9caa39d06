package coordinator

import (
	"strings"
	"time"

	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/setup"
)

func (it *iteration) checkpoint() error {
	r := it.run
	progress := it.progress()
	start := time.Now()
	if r.store == nil || it.isSaved {
		return nil
	}
	state, arrays, err := it.solver.Snapshot()
	if err != nil {
		return err
	}
	m := checkpoint.Manifest{Kernel: r.result.Kernel, Sweeps: progress.Sweeps, State: state, Arrays: arrays, History: r.files.History, Level: r.level}
	err = r.store.Checkpoint(m, func(directory string) (int, error) { return it.space.Save(directory, progress.Method, arrays) })
	it.isSaved = true
	r.result.Seconds.Checkpoint += time.Since(start).Seconds()
	r.log.Debug("checkpoint", "iteration", progress.Iteration, "seconds", time.Since(start).Seconds())
	return err
}

func (it *iteration) resume() (resumed bool, err error) {
	r := it.run
	m, err := r.store.Restore(it.load)
	if m == nil {
		return false, err
	}
	last := m.History[len(m.History)-1]
	r.log.Info("resuming from a checkpoint", "iteration", last.Iteration)
	if !sameArithmetic(m.Kernel, r.result.Kernel) {
		r.log.Warn(otherKernel, "kernel", m.Kernel)
	}
	if stored, err := setup.ParseOwn("", m.Problem); err == nil {
		r.plan.Problem.Solver.Start = stored.Solver.Start
	}
	r.files.History = m.History
	it.isSaved = true
	it.born = it.born.Add(-time.Duration(last.Seconds * float64(time.Second)))
	it.solver, err = r.plan.Method.Resume(it.space, r.goal(), m.State)
	return true, err
}

func (it *iteration) load(directory string, m checkpoint.Manifest) error {
	r := it.run
	r.level = m.Level
	steps := setup.Grid(r.plan.Problem)
	if m.Level.Grid != nil {
		steps = grid.New(m.Level.Grid...)
	}
	if err := r.moveTo(steps); err != nil {
		return err
	}
	if err := it.setUp(); err != nil {
		return err
	}
	stored, err := r.plan.Method.Inspect(m.State)
	if err != nil {
		return err
	}
	if stored.Earlier != nil {
		it.closeSpace()
		it.space = r.shards.Reduce()
	}
	return it.space.Load(directory, stored.Method, m.Arrays, m.Writers)
}

const otherKernel = "the checkpoint was made with another kernel, so the last digits will differ from an unbroken run"

func sameArithmetic(a, b string) bool {
	return a == b || strings.HasPrefix(a, "avx") && strings.HasPrefix(b, "avx")
}
