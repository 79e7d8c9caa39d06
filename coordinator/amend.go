package coordinator

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/output/store"
	"github.com/drover-hpc/drover/internal/rundir"
)

// amend adds to a finished run what the options newly ask for, and leaves the rest of it as it is.
func (r *run) amend() (err error) {
	summary := *r.store.Summary
	if r.plan.Problem.Time.Accuracy > 0 && summary.Grid != nil {
		r.plan.SetGrid(grid.New(summary.Grid...))
	}
	r.warnOfDoubts(&summary)
	if summary.Steering != nil && summary.Steering.OpenLoopLeftOut == notAskedFor && !r.job.options.NoOpenLoop {
		r.log.Warn(usererr.ForCommand(fmt.Errorf("the open loop cannot be added to a finished run; give %w to steer again with it", option.Force)))
	}
	added := r.store.Lacking(r.job.options.asked())
	r.files.History, _ = rundir.ReadHistory(r.job.disk, filepath.Join(r.result.path, rundir.HistoryFile)) // a run is finished without it too
	isAdded := func(name string) bool { return slices.Contains(added, name) }
	defer func() { r.result.Summary, r.result.AlreadyFinished, r.result.Added = summary, true, added }()
	if added == nil {
		r.log.Info("this run is already finished; nothing to resume", "directory", r.result.Dir, "status", summary.Status)
		return nil
	}
	r.log.Info("this run is already finished; adding what is newly asked for", "directory", r.result.Dir, "adding", added)
	// The ledger of a closed loop is gone, so its control is replayed whole.
	r.plan.Windows = nil
	if err := r.job.footprint(r.plan).Fit(r.job.hosts); err != nil && r.job.task == steering {
		return err
	}
	if err := r.recallControl(method.Status(summary.Status)); err != nil {
		return err
	}
	if isAdded(store.Verification) {
		summary.Verification, err = r.verify()
		if err != nil {
			return err
		}
	}
	if err := r.replayControl(); err != nil {
		return err
	}
	if err := r.stage(isAdded); err != nil {
		return err
	}
	if digest, err := r.files.Digest(); err != nil {
		return err
	} else if digest != summary.ControlDigest {
		return usererr.Input(fmt.Errorf("%w: the control there is not the one that its summary describes; give %w to solve it again", usererr.Text(r.result.Dir), option.Force))
	}
	if isAdded(store.ContinuousCost) {
		if err := r.priceContinuously(&summary); err != nil {
			return err
		}
	}
	if isAdded(rundir.TrajectoryFile) {
		summary.TrajectoryEvery = r.files.TrajectoryEvery
	}
	if isAdded(rundir.FiguresFile) {
		summary.SnapshotSteps = r.plan.Snapshots
	}
	return r.store.Commit(retention.Amended, &summary)
}

// recallControl gives the workers the stored control, from its file or else the last checkpoint.
func (r *run) recallControl(status method.Status) error {
	if r.store.Has(control.DenseFile) || r.store.Has(control.SparseFile) {
		if err := r.setUp(shards.Discard); err != nil {
			return err
		}
		return r.shards.Reduce().Read(r.result.path)
	}
	it := &iteration{run: r}
	defer it.closeSpace()
	resumed, err := it.resume()
	if err == nil && !resumed {
		err = usererr.Input(fmt.Errorf("%w holds neither its control nor a checkpoint; give %w to solve it again", usererr.Text(r.result.Dir), option.Force))
	}
	if err != nil {
		return err
	}
	if err := it.settle(status); err != nil {
		return err
	}
	return it.space.Deliver()
}
