package coordinator

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/numerics/probe"
	"github.com/drover-hpc/drover/internal/output/results"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/problem"
)

// replay runs the dynamics, under the summation of other if that is not nil.
func (r *run) replay(controlled bool, other *problem.Problem) (t results.Timeline, err error) {
	source, layout := r.plan.Problem.Source, r.plan.Layout
	r.isReplayed = false
	t, err = r.shards.Replay(controlled, other)
	if errors.Is(err, shards.ErrDeclined) && other == nil {
		if fault := r.shards.FirstFault(); fault != nil {
			return t, r.diverged("the dynamics", fault)
		}
		return t, fmt.Errorf("%s: the dynamics %w: %w; %s", source, method.ErrDiverged, err, cmp.Or(r.plan.Pitfall, "lower time.dt"))
	} else if err != nil {
		return t, err
	}
	limit, advice := 1e250, "lower time.dt, or use a smaller control"
	if !controlled {
		advice = "lower time.dt"
		if keys := r.plan.GivenKeys("model.force"); keys != "" {
			advice += "; if that does not help, " + keys + " makes the flock run away"
		}
		if r.job.task == steering || r.job.task == simulating && r.plan.HasStart() {
			advice += "; this is the flock without control, which every run is compared with, so bound the forces far out, or shorten time.horizon"
		}
		// Left alone, velocities stay within their initial range unless the step is unstable.
		if rate, isKnown := r.plan.Model.MixingRate(); isKnown && r.plan.IsConsensus() {
			limit = max(1e4, 4*float64(layout.Particles)) * (t.At(0, observe.Variance) + r.varianceOfNoise())
			advice = fmt.Sprintf("lower time.dt, to %.3g or less", 1/rate)
		}
	}
	if step := t.DivergesAt(limit); step >= 0 {
		if fault := r.shards.FirstFault(); fault != nil && layout.Grid.Nearest(fault.Time) <= step {
			return t, r.diverged("the dynamics", fault)
		}
		return t, fmt.Errorf("%s: the dynamics%s %w at time %.4g; %s",
			source, r.ofFirstToDiverge(t, limit), method.ErrDiverged, layout.Time(step), cmp.Or(r.plan.Pitfall, advice))
	}
	return t, nil
}

// ofFirstToDiverge names that species, if there are several.
func (r *run) ofFirstToDiverge(t results.Timeline, limit float64) string {
	for species, name := range r.plan.Problem.SpeciesNames() {
		if len(r.plan.Species) > 1 && t.Of(species).DivergesAt(limit) == t.DivergesAt(limit) {
			return " of species " + usererr.Quote(name)
		}
	}
	return ""
}

// diverged is the error of a formula that is not finite.
func (r *run) diverged(what string, fault *shards.Fault) error {
	return fmt.Errorf("%s: %s %w: %w", r.plan.Problem.Source, what, method.ErrDiverged, fault)
}

// replayControl leaves the workers with a replay of their settled control, unless they have it.
func (r *run) replayControl() (err error) {
	if !r.isReplayed {
		r.files.Controlled, err = r.replay(true, nil)
		r.isReplayed = err == nil
	}
	return err
}

// observeFigures adds the figure data of the last replay, under a prefix.
func (r *run) observeFigures(prefix string) error {
	start := time.Now()
	arrays, err := r.shards.Figures()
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
	r.files.Uncontrolled = t
	r.result.UncontrolledCost = t.Cost()
	r.result.UncontrolledFinalVariance = t.FinalVariance()
	if err := r.noteUncontrolledLattices(); err != nil {
		return err
	}
	if r.store == nil {
		return nil
	}
	return r.observeFigures("uncontrolled_")
}

func (r *run) tryPlainLaws() (err error) {
	r.plain, err = probe.BestLaw(r.shards.Reduce(), r.goal(), r.result.UncontrolledCost)
	r.result.PlainLaw = &rundir.PlainLaw{Gain: r.plain.Gain, Cost: r.plain.Cost}
	return err
}

// verify prices the control under fresh batches and under all pairs.
func (r *run) verify() (replays []rundir.Replay, err error) {
	err = r.shards.EachOtherSummation(func(label string, other *problem.Problem) error {
		t, err := r.replay(true, other)
		if err == nil {
			replays = append(replays, rundir.Replay{Interaction: label, Cost: t.Cost(), FinalVariance: t.FinalVariance()})
		}
		return err
	})
	switch {
	case errors.Is(err, method.ErrDiverged):
		r.log.Warn("--verify stopped early", "error", err)
	case errors.Is(err, shards.ErrTooLarge):
		r.log.Warn("--verify leaves out all pairs: " + err.Error())
	default:
		return replays, err
	}
	return replays, nil
}
