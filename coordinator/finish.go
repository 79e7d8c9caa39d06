package coordinator

import (
	"time"

	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/rundir"
)

// finish replays the control that the workers hold, and writes the results.
func (r *run) finish() (err error) {
	summary, start := &r.result.Summary, time.Now()
	if r.job.options.Verify {
		summary.Verification, err = r.verify()
		if err != nil {
			return err
		}
	}
	if err := r.replayControl(); err != nil {
		return err
	}
	r.files.Controlled.Summarise(summary, r.files.Uncontrolled)
	r.summariseReplicates(summary)
	if r.job.task == simulating {
		summary.Ranks, _, err = r.shards.Statistics()
		if err != nil {
			return err
		}
	}
	if err := r.auditSummation(summary); err != nil {
		return err
	}
	if r.store == nil {
		r.result.arrays, err = r.files.Arrays()
	} else {
		err = r.stage(func(string) bool { return true })
		summary.TrajectoryEvery = r.files.TrajectoryEvery
		summary.SnapshotSteps = r.plan.Snapshots
	}
	if err != nil {
		return err
	}
	summary.ControlDigest, err = r.files.Digest()
	if err != nil {
		return err
	}
	if err := r.priceContinuously(summary); err != nil {
		return err
	}
	if err := r.measureFragility(summary); err != nil {
		return err
	}
	r.explainShortfall(summary)
	summary.Doubts = rundir.Doubts(summary)
	r.warnOfDoubts(summary)
	now, _, err := r.shards.Statistics()
	busiest := 0.0
	for rank := range now {
		summary.Ranks[rank].PeakMemory = now[rank].PeakMemory
		busiest = max(busiest, now[rank].Busy)
		summary.Seconds.Digest += now[rank].Hashing
	}
	r.totalTimes()
	summary.Seconds.Results = time.Since(start).Seconds()
	summary.Seconds.Serial = summary.Seconds.Total - busiest + summary.Seconds.Digest
	if err != nil || r.store == nil {
		return err
	}
	if r.job.task == steering {
		return r.store.Commit(retention.Steered, summary)
	}
	return r.store.Commit(retention.Finished, summary)
}

func (r *run) stage(chosen func(name string) bool) error {
	if chosen(rundir.FiguresFile) {
		if err := r.observeFigures("controlled_"); err != nil {
			return err
		}
		r.files.PackFigures()
	}
	for _, file := range r.files.Files() {
		if !chosen(file.Name) {
			continue
		}
		if err := r.store.StageResult(file); err != nil {
			return err
		}
	}
	return nil
}

// writeInterrupted tells how far the run came, unless results stand there.
func (r *run) writeInterrupted() error {
	if r.store == nil || r.store.HasResults() {
		return nil
	}
	r.totalTimes()
	if err := r.store.Stage(rundir.HistoryFile, r.files.WriteHistory); err != nil {
		return err
	}
	return r.store.Commit(retention.Interrupted, &r.result.Summary)
}

func (r *run) totalTimes() {
	s := &r.result.Summary
	for phase, mean := range []*float64{&s.Seconds.Forward, &s.Seconds.Adjoint, &s.Seconds.Exchange, &s.Seconds.Prox} {
		_, *mean, _ = s.Spread(phase)
	}
	s.Seconds.Total = time.Since(r.started).Seconds()
	s.CoordinatorMemory = machine.PeakMemory()
}
