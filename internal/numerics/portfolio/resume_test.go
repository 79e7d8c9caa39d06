package portfolio_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/feedback"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/newton"
	"github.com/drover-hpc/drover/internal/numerics/portfolio"
	"github.com/drover-hpc/drover/internal/numerics/probe"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

var (
	members    = portfolio.Method{feedback.Method{}, newton.Method{}, splitting.Method{Relaxation: 1}}
	errStopped = errors.New("stopped")
)

// job is a small unstable flock, whose sweeps can be cut short.
type job struct {
	shard  *method.Shard
	passes method.Passes
	probes probe.Passes
	// left counts the sweeps down to the one that is stopped.
	left      int
	handOvers []int // the sweeps before each
}

func newJob(t *testing.T, stopAt int) *job {
	physics, steps := flocktest.Physics(1), grid.New(grid.Stretch{Until: 2, Dt: 0.25})
	physics.Model.Forces = []dynamics.Force{dynamics.Propulsion{A: 1, B: 0.2}}
	rig := flocktest.NewRig(t, dynamics.Frame{Grid: steps}, physics, flocktest.Normals(1, 5, 4), 1)
	goal := method.Goal{Size: method.Size{Steps: 8, Dim: 2, Particles: 5}, Grid: steps, Alpha: 0.01, Beta: 0.1, Radius: 12, Bound: math.Inf(1), Scale: 1, VelocityWeight: 1}
	for step := range goal.Steps + 1 {
		goal.Nodes = append(goal.Nodes, physics.Node(&steps, step))
	}
	j := &job{left: stopAt}
	j.shard = flocktest.NewShard(t, goal, func(arrays method.Sweep) (exact.Sum, error) {
		cost, err := rig.Sweep(arrays)
		return cost, j.count(err, arrays.Work)
	})
	j.passes, j.probes = members.Passes(j.shard), probe.Passes{Shard: j.shard, Flock: rig.Flock}
	j.probes.Run = func(sweep func() error) error { return j.count(sweep(), j.shard.Spare[0]) }
	return j
}

// count spoils what the stopped sweep wrote.
func (j *job) count(err error, written []float64) error {
	j.left--
	if j.left != 0 {
		return err
	}
	for i := range written {
		written[i] = math.NaN()
	}
	return errStopped
}

func (j *job) Apply(message method.Message) (method.Tally, error) {
	if probing, is := message.(probe.Message); is {
		return j.probes.Apply(probing)
	}
	if message.Name() == "portfolio.handOver" {
		j.handOvers = append(j.handOvers, -1-j.left)
	}
	return j.passes.Apply(message)
}

// nearHandOvers lists the first sweeps, and those around each hand-over.
func (j *job) nearHandOvers() (sweeps []int) {
	for _, before := range append(j.handOvers, 3, 8) {
		sweeps = append(sweeps, before, before+1, before+2, before+3, before+4)
	}
	return sweeps
}

func (j *job) goal() method.Goal {
	goal := j.shard.Goal
	goal.Plain = method.Law{Gain: 1, Cost: math.Inf(1)}
	return goal
}

// run goes on until no member gains, for the tolerance is 0.
func run(solver method.Solver) error {
	for (method.Stopping{MaxIterations: 1000}).Status(solver.Progress()) == method.Running {
		if _, err := solver.Advance(); err != nil {
			return err
		}
	}
	return nil
}

// resumed is a new job with what a checkpoint would hold of this one.
func (j *job) resumed(t *testing.T, solver method.Solver) (*job, method.Solver) {
	state, numbers, err := solver.Snapshot()
	flocktest.Must(t, err)
	next := newJob(t, -1)
	for _, array := range method.Arrays(solver.Progress().Method, numbers) {
		for row := range j.shard.Goal.Rows() {
			values := make([]float64, j.shard.Goal.Particles)
			copy(values, j.passes.Row(array, row, 0, make([]float64, len(values))))
			flocktest.Must(t, next.passes.SetRow(array, row, 0, values))
		}
	}
	again, err := members.Resume(next, next.goal(), state)
	flocktest.Must(t, err)
	return next, again
}

func TestAStopInAnySweepResumesToTheSameBits(t *testing.T) {
	whole := newJob(t, -1)
	want, err := members.Start(whole, whole.goal())
	flocktest.Must(t, err)
	first := -whole.left
	flocktest.Must(t, run(want))
	if p := want.Progress(); !p.Stalled || len(p.Earlier) != len(members) {
		t.Fatalf("not every member had a turn: %+v", p)
	}
	// Within a turn, a sample is enough.
	turns := whole.nearHandOvers()
	every := 211
	if flocktest.AllCases() {
		every = 41
	}
	for stopAt := first; stopAt < -whole.left; stopAt++ {
		if !slices.Contains(turns, stopAt) && (stopAt+int(flocktest.Seed(t)))%every != 0 || testing.Short() && stopAt > 200 {
			continue
		}
		j := newJob(t, stopAt)
		stopped, err := members.Start(j, j.goal())
		flocktest.Must(t, err)
		if err := run(stopped); !errors.Is(err, errStopped) {
			t.Fatalf("sweep %d: %v", stopAt, err)
		}
		next, got := j.resumed(t, stopped)
		flocktest.Must(t, run(got))
		if !reflect.DeepEqual(got.Progress(), want.Progress()) || !slices.Equal(next.shard.Control, whole.shard.Control) {
			t.Fatalf("sweep %d: it ends at %+v, want %+v", stopAt, got.Progress(), want.Progress())
		}
		j.settlesTruly(t, stopped)
	}
}

// settlesTruly checks the answer of a stopped solver against a sweep of its control.
func (j *job) settlesTruly(t *testing.T, stopped method.Solver) {
	answer, err := stopped.Settle(method.MaxIterations)
	flocktest.Must(t, err)
	spent := floats.Norm(j.shard.Control, 1)
	swept, err := members[2].Start(j, j.goal())
	flocktest.Must(t, err)
	if cost := swept.Progress().Cost; !(math.Abs(cost-answer.Cost) < 1e-12) || !(spent <= j.shard.Goal.Radius*(1+1e-12)) {
		t.Fatalf("the answer is said to cost %v; it costs %v, and spends %v", answer.Cost, cost, spent)
	}
}
