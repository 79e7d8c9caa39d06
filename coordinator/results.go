package coordinator

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/drover-hpc/drover/internal/cluster/machine"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/input/npy"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/internal/output/rundir"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
	wire "github.com/drover-hpc/drover/proto"
)

// finish replays the control that the workers hold, and writes the results.
func (r *run) finish() error {
	if r.Verify {
		if err := r.verify(); errors.Is(err, splitting.ErrDiverged) {
			r.Logger.Warn("--verify stopped early", "error", err)
		} else if err != nil {
			return err
		}
	}
	t, err := r.replay(true, nil)
	if err == nil && r.result.Status == rundir.Simulated {
		err = r.collectStatistics()
	}
	if err != nil {
		return err
	}
	s := &r.result.Summary
	s.CostAlignment, s.CostEnergy, s.CostSparsity = r.costs(t)
	s.Cost, s.FinalVariance = s.CostAlignment+s.CostEnergy+s.CostSparsity, t.finalVariance()
	s.BudgetUsed, s.InactiveFraction = r.Dt*t.total(observe.Effort), 1-t.total(observe.ActiveControls)/float64(r.Shape().Size())
	if r.store == nil {
		err := r.streamControl(func(_, _ int, values []float64, _ []byte) error {
			r.result.control = append(r.result.control, values...)
			return nil
		})
		r.totalTimes()
		return err
	}
	if err := r.observeFigures("controlled_"); err != nil {
		return err
	}
	if err := r.stageResults(t); err != nil {
		return err
	}
	if err := r.notePeakMemory(); err != nil {
		return err
	}
	r.totalTimes()
	if err := r.store.StageSummary(s); err != nil {
		return err
	}
	return r.store.commit()
}

func (r *run) stageResults(t timeline) error {
	trajectory := func(w io.Writer) error {
		var steps []int
		for step := 0; step <= r.Steps; step += r.TrajectoryEvery {
			steps = append(steps, step)
		}
		return r.writeStates(w, npy.Shape{len(steps), r.Particles, 2 * r.Dim}, steps...)
	}
	states := npy.Shape{r.Particles, 2 * r.Dim}
	for _, file := range []struct {
		name   string
		wanted bool
		write  func(io.Writer) error
	}{
		{control.DenseFile, r.ControlFormat == "dense", r.writeDense},
		{control.SparseFile, r.ControlFormat == "sparse", r.writeSparse},
		{rundir.InitialFile, true, func(w io.Writer) error { return r.writeStates(w, states, 0) }},
		{rundir.TrajectoryFile, r.TrajectoryEvery > 0, trajectory},
		{rundir.FinalFile, true, func(w io.Writer) error { return r.writeStates(w, states, r.Steps) }},
		{rundir.BatchesFile, r.problem.Interaction.Method == problem.Batch, r.writeBatches},
		{rundir.HistoryFile, true, r.writeHistory},
		{rundir.TimelineFile, true, func(w io.Writer) error { return r.writeTimeline(w, t) }},
		{rundir.FiguresFile, true, r.figures.Write},
	} {
		if !file.wanted {
			continue
		}
		if err := r.store.Stage(file.name, file.write); err != nil {
			return err
		}
	}
	if r.ControlFormat == "none" {
		return r.streamControl(func(int, int, []float64, []byte) error { return nil })
	}
	return nil
}

// writeInterrupted leaves the results of an earlier stop as they are.
func (r *run) writeInterrupted() error {
	r.totalTimes()
	earlier := r.store.Written()
	if err := r.store.Stage(rundir.HistoryFile, r.writeHistory); err != nil {
		return err
	}
	if err := r.store.StageSummary(&r.result.Summary, earlier...); err != nil {
		return err
	}
	return r.store.commit(earlier...)
}

func (r *run) notePeakMemory() error {
	timed := r.result.Ranks
	err := r.collectStatistics()
	for rank, now := range r.result.Ranks {
		timed[rank].PeakMemory = now.PeakMemory
	}
	r.result.Ranks = timed
	return err
}

func (r *run) totalTimes() {
	s := &r.result.Summary
	for phase, mean := range []*float64{&s.Seconds.Forward, &s.Seconds.Adjoint, &s.Seconds.Exchange, &s.Seconds.Prox} {
		_, *mean, _ = s.Spread(phase)
	}
	s.Seconds.Total, s.CoordinatorMemory = time.Since(r.started).Seconds(), machine.PeakMemory()
}

// streamControl passes on the control in the order of control.npy, and digests it.
func (r *run) streamControl(visit func(step, first int, values []float64, data []byte) error) error {
	digest, data := xxhash.New(), []byte(nil)
	for step := range r.Steps {
		err := r.stream(wire.Chunk_CONTROL, step, func(first int, values []float64) error {
			data = npy.AppendFloats(data[:0], values)
			_, _ = digest.Write(data)
			return visit(step, first, values, data)
		})
		if err != nil {
			return err
		}
	}
	r.result.ControlDigest = fmt.Sprintf("%016x", digest.Sum64())
	return nil
}

func (r *run) writeDense(w io.Writer) error {
	if err := npy.WriteHeader(w, npy.Float64, r.Shape()); err != nil {
		return err
	}
	return r.streamControl(func(_, _ int, _ []float64, data []byte) error {
		_, err := w.Write(data)
		return err
	})
}

func (r *run) writeSparse(w io.Writer) error {
	table := control.NewSparseWriter(w, r.Layout)
	if err := r.streamControl(func(step, first int, values []float64, _ []byte) error { return table.Write(step, first, values) }); err != nil {
		return err
	}
	return table.Flush()
}

func (r *run) writeStates(w io.Writer, shape npy.Shape, steps ...int) error {
	err := npy.WriteHeader(w, npy.Float64, shape)
	var data []byte
	for _, step := range steps {
		if err != nil {
			break
		}
		err = r.stream(wire.Chunk_STATE, step, func(_ int, values []float64) error {
			data = npy.AppendFloats(data[:0], values)
			_, err := w.Write(data)
			return err
		})
	}
	return err
}

func (r *run) writeBatches(w io.Writer) error {
	err := npy.WriteHeader(w, npy.Int64, npy.Shape{r.Steps, r.partners()})
	for step := 0; step < r.Steps && err == nil; step++ {
		var data []byte
		for _, particle := range partition.Batch(r.problem.Seed, step, r.Particles, r.partners()) {
			data = binary.LittleEndian.AppendUint64(data, uint64(particle))
		}
		_, err = w.Write(data)
	}
	return err
}

func (r *run) writeHistory(w io.Writer) error { return rundir.WriteHistory(w, r.history) }

func (r *run) writeTimeline(w io.Writer, t timeline) error {
	names := []string{"step", "time", "variance", "uncontrolled_variance", "active_controls", "active_particles", "effort"}
	for axis := range r.Dim {
		names = append(names, "mean_"+initial.ColumnName(r.Dim, r.Dim+axis))
	}
	return rundir.WriteNumbers(w, names, r.Steps+1, func(step int) []float64 {
		row := t.At(step)
		return append([]float64{
			float64(step), r.Time(step), row[observe.Variance], r.uncontrolled.at(step, observe.Variance),
			row[observe.ActiveControls], row[observe.ActiveParticles], row[observe.Effort],
		}, row[observe.MeanVelocity:]...)
	})
}
