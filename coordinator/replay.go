package coordinator

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/results"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/problem"
)

// replay runs the dynamics, under the summation of other if that is not nil.
func (r *run) replay(controlled bool, other *problem.Problem) (t results.Timeline, err error) {
	source, layout := r.plan.Problem.Source, r.plan.Layout
	t.Plan = r.plan
	if t.Rows, err = r.flock.Replay(controlled, other); errors.Is(err, shards.ErrDeclined) {
		return t, invalid.Input(fmt.Errorf(`%s: %w; use interaction.method = "batch", or a coarser interaction.accuracy`, source, err))
	} else if err != nil {
		return t, err
	}
	// Left alone, velocities stay within their initial range unless the Euler step is unstable.
	limit, advice := 1e250, "lower time.dt, or use a smaller control"
	if !controlled {
		limit, advice = max(1e4, 4*float64(layout.Particles))*t.At(0, observe.Variance), "lower time.dt, to 1 or less"
	}
	for step := range layout.Steps + 1 {
		if !(t.At(step, observe.Variance) <= limit) || slices.ContainsFunc(t.Rows.At(step), math.IsNaN) {
			return t, fmt.Errorf("%s: the dynamics %w at time %.4g; %s", source, method.ErrDiverged, layout.Time(step), advice)
		}
	}
	return t, nil
}

// observeFigures adds the figure data of the last replay, under a prefix.
func (r *run) observeFigures(prefix string) error {
	start := time.Now()
	arrays, err := r.flock.Figures()
	for name, array := range arrays {
		r.files.Figures[prefix+name] = array
	}
	r.result.Seconds.Figures += time.Since(start).Seconds()
	return err
}

func (r *run) observeUncontrolled() error {
	t, err := r.replay(false, nil)
	if err != nil {
		return err
	}
	r.files.Uncontrolled, r.result.UncontrolledCost, r.result.UncontrolledFinalVariance = t, t.Cost(), t.FinalVariance()
	if r.store == nil {
		return nil
	}
	return r.observeFigures("uncontrolled_")
}

// What Verify replays under.
const (
	freshBatches   = 4
	quickAllPairs  = 5_000  // particles up to which all pairs are exact
	slowAllPairs   = 30_000 // the same, where the mesh cannot serve
	verifyAccuracy = 1e-5
)

// verify prices the control under fresh batches and under all pairs.
func (r *run) verify() (replays []rundir.Replay, err error) {
	err = r.eachOtherSummation(func(label string, change func(*problem.Problem)) error {
		other := new(*r.plan.Problem)
		change(other)
		t, err := r.replay(true, other)
		if err == nil {
			replays = append(replays, rundir.Replay{Interaction: label, Cost: t.Cost(), FinalVariance: t.FinalVariance()})
		}
		return err
	})
	if errors.Is(err, method.ErrDiverged) {
		r.log.Warn("--verify stopped early", "error", err)
		return replays, nil
	}
	return replays, err
}

func (r *run) eachOtherSummation(try func(label string, change func(*problem.Problem)) error) error {
	own, layout := r.plan.Problem, r.plan.Layout
	for k := int64(1); k <= freshBatches && own.Interaction.Batch < layout.Particles; k++ {
		label := fmt.Sprintf("batch of %d, seed %d", own.Interaction.Batch, own.Seed+k)
		if err := try(label, func(p *problem.Problem) { p.Interaction.Method, p.Seed = problem.Batch, p.Seed+k }); err != nil {
			return err
		}
	}
	if layout.Particles > quickAllPairs && layout.Dim <= 2 {
		for _, accuracy := range []float64{min(verifyAccuracy, own.Interaction.Accuracy), 1e-3} {
			err := try(fmt.Sprintf("all pairs, by mesh at %g", accuracy), func(p *problem.Problem) {
				p.Interaction.Method, p.Interaction.Accuracy = problem.Mesh, accuracy
			})
			if !errors.Is(err, shards.ErrDeclined) {
				return err
			}
		}
	}
	if layout.Particles > slowAllPairs {
		r.log.Warn("--verify leaves out all pairs: the flock is too large for them, and the mesh cannot cover it")
		return nil
	}
	return try("all pairs", func(p *problem.Problem) { p.Interaction.Method = problem.AllPairs })
}
