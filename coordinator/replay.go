package coordinator

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/npy"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/internal/output/rundir"
	"github.com/drover-hpc/drover/problem"
	wire "github.com/drover-hpc/drover/proto"
)

// timeline has a row for each step and the columns of package observe.
type timeline struct{ npy.Dense }

func (t timeline) at(step, column int) float64 { return t.At(step)[column] }

// total sums a column over the steps that the cost counts.
func (t timeline) total(column int) (sum float64) {
	for step := range t.Shape[0] - 1 {
		sum += t.at(step, column)
	}
	return sum
}

func (t timeline) finalVariance() float64 { return t.at(t.Shape[0]-1, observe.Variance) }

// costs returns the three terms of the cost.
func (p *plan) costs(t timeline) (alignment, energy, sparsity float64) {
	return p.Dt * t.total(observe.Variance), p.Dt * p.problem.Cost.Alpha * t.total(observe.Energy), p.Dt * p.problem.Cost.Beta * t.total(observe.Effort)
}

func (r *run) askArrays(command *wire.Command) (npy.Archive, error) {
	reply, err := r.askAll(command)
	if err != nil {
		return nil, err
	}
	return link.DecodeArrays(reply.GetArrays())
}

// replay runs the dynamics, under the interaction of other if that is not nil.
func (r *run) replay(controlled bool, other *problem.Problem) (timeline, error) {
	request := &wire.Replay{Controlled: controlled}
	if other != nil {
		request.Problem = other.TOML()
	}
	arrays, err := r.askArrays(&wire.Command{Body: &wire.Command_Replay{Replay: request}})
	t := timeline{arrays[observe.TimelineArray]}
	switch {
	case errors.Is(err, errDeclined):
		return t, invalid.Input(fmt.Errorf(`%s: %w; use interaction.method = "batch", or a coarser interaction.accuracy`, r.problem.Source, err))
	case err != nil:
		return t, err
	case !slices.Equal(t.Shape, npy.Shape{r.Steps + 1, observe.MeanVelocity + r.Dim}):
		return t, errors.New("a worker sent a timeline of the wrong shape")
	}
	// Left alone, velocities stay within their initial range unless the Euler step is unstable.
	limit, advice := 1e250, "lower time.dt, or use a smaller control"
	if !controlled {
		limit, advice = max(1e4, 4*float64(r.Particles))*t.at(0, observe.Variance), "lower time.dt, to 1 or less"
	}
	for step := range r.Steps + 1 {
		if !(t.at(step, observe.Variance) <= limit) || slices.ContainsFunc(t.At(step), math.IsNaN) {
			return t, fmt.Errorf("%s: the dynamics %w at time %.4g; %s", r.problem.Source, splitting.ErrDiverged, float64(step)*r.Dt, advice)
		}
	}
	return t, nil
}

// observeFigures adds the figure data of the last replay, under a prefix.
func (r *run) observeFigures(prefix string) error {
	if r.store == nil {
		return nil
	}
	start := time.Now()
	arrays, err := r.askArrays(&wire.Command{Body: &wire.Command_Figures{Figures: &wire.Figures{Snapshots: r.snapshots}}})
	for name, array := range arrays {
		r.figures[prefix+name] = array
	}
	r.result.Seconds.Figures += time.Since(start).Seconds()
	return err
}

func (r *run) observeUncontrolled() (err error) {
	if r.uncontrolled, err = r.replay(false, nil); err != nil {
		return err
	}
	r.result.UncontrolledCost, _, _ = r.costs(r.uncontrolled)
	r.result.UncontrolledFinalVariance = r.uncontrolled.finalVariance()
	return r.observeFigures("uncontrolled_")
}

// What --verify replays under.
const (
	freshBatches   = 4
	quickAllPairs  = 5_000  // particles up to which all pairs are exact
	slowAllPairs   = 30_000 // the same, where the mesh cannot serve
	verifyAccuracy = 1e-5
)

// verify prices the control under fresh batches and under all pairs.
func (r *run) verify() error {
	try := func(label string, change func(*problem.Problem)) error {
		other := new(*r.problem)
		change(other)
		t, err := r.replay(true, other)
		if err == nil {
			alignment, energy, sparsity := r.costs(t)
			r.result.Verification = append(r.result.Verification, rundir.Replay{Interaction: label, Cost: alignment + energy + sparsity, FinalVariance: t.finalVariance()})
		}
		return err
	}
	for k := int64(1); k <= freshBatches && r.problem.Interaction.Batch < r.Particles; k++ {
		label := fmt.Sprintf("batch of %d, seed %d", r.problem.Interaction.Batch, r.problem.Seed+k)
		if err := try(label, func(p *problem.Problem) { p.Interaction.Method, p.Seed = problem.Batch, p.Seed+k }); err != nil {
			return err
		}
	}
	if r.Particles > quickAllPairs && r.Dim <= 2 {
		for _, accuracy := range []float64{min(verifyAccuracy, r.problem.Interaction.Accuracy), 1e-3} {
			err := try(fmt.Sprintf("all pairs, by mesh at %g", accuracy), func(p *problem.Problem) {
				p.Interaction.Method, p.Interaction.Accuracy = problem.Mesh, accuracy
			})
			if !errors.Is(err, errDeclined) {
				return err
			}
		}
	}
	if r.Particles > slowAllPairs {
		r.Logger.Warn("--verify leaves out all pairs: the flock is too large for them, and the mesh cannot cover it")
		return nil
	}
	return try("all pairs", func(p *problem.Problem) { p.Interaction.Method = problem.AllPairs })
}
