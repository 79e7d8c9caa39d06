package coordinator_test

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

const (
	sampledLoops = 4
	allLoops     = 17
)

func TestSteeredMixturesKeepTheManualsPromises(t *testing.T) {
	count := uint64(sampledLoops)
	if flocktest.AllCases() {
		count = allLoops
	} else if testing.Short() {
		count = 1
	}
	for k := range count {
		seed := flocktest.Seed(t)*allMixtures + k
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			m := drawMixture(t, seed)
			t.Logf("\n%s", m)
			first := newLoopTrial(m)
			first.sameOnOtherWorkers()
			first.sameAcrossStops()
			checkConstraints(t, first.problem(), first.result)
			first.replaysAtItsCost()
		})
	}
}

// loopTrial is a mixture's unbroken closed loop on one thread.
type loopTrial struct {
	*mixture
	outputs coordinator.Options
	result  *coordinator.Result
	reports int // of its progress
}

func newLoopTrial(m *mixture) *loopTrial {
	tr := &loopTrial{mixture: m}
	tr.outputs = coordinator.Options{ControlFormat: oneOf(m, "dense", "sparse"), TrajectoryEvery: oneOf(m, 0, 3), NoOpenLoop: m.oneIn(2)}
	if m.has("model.noise") {
		tr.outputs.Replicates = oneOf(m, 1, 1, 2)
	}
	count := func(coordinator.Progress) { tr.reports++ }
	tr.result = steer(m.t, tr.problem(), tr.in(flocktest.QuickDirectory(m.t), coordinator.Options{Threads: 1, Progress: count}))
	return tr
}

// problem keeps the steps that an accuracy would begin with, and gives a slow mesh few.
func (tr *loopTrial) problem() *problem.Problem {
	p := tr.mixture.problem()
	p.Time.Accuracy = 0
	p.Time.MaxSteps = 0
	p.Solver.MaxIterations = min(p.Solver.MaxIterations, 9)
	return p
}

func (tr *loopTrial) in(directory string, options coordinator.Options) coordinator.Options {
	options.Dir = directory
	options.ControlFormat = tr.outputs.ControlFormat
	options.TrajectoryEvery = tr.outputs.TrajectoryEvery
	options.NoOpenLoop = tr.outputs.NoOpenLoop
	options.Replicates = tr.outputs.Replicates
	return options
}

func (tr *loopTrial) sameAs(other *coordinator.Result, how string) {
	tr.t.Helper()
	withLoop := func(r *coordinator.Result) map[string]string {
		loop, err := json.Marshal(r.Steering)
		flocktest.Must(tr.t, err)
		all := answers(tr.t, r)
		all["steering"] = string(loop)
		return all
	}
	sameAnswers(tr.t, withLoop(other), withLoop(tr.result), how)
}

func (tr *loopTrial) sameOnOtherWorkers() {
	options := tr.options()
	options.Workers = max(2, options.Workers)
	tr.sameAs(steer(tr.t, tr.problem(), tr.in(flocktest.QuickDirectory(tr.t), options)), described(options))
}

func (tr *loopTrial) sameAcrossStops() {
	directory, how := flocktest.QuickDirectory(tr.t), ""
	resuming := func() coordinator.Options {
		options := tr.in(directory, tr.options())
		options.Resume = true
		how += described(options) + "; "
		return options
	}
	for range 2 {
		left := 1 + tr.IntN(tr.reports*2/3+1)
		how += fmt.Sprint(left, " reports on ")
		steerUntil(tr.t, tr.problem(), resuming(), func(coordinator.Progress) bool {
			left--
			return left <= 0
		})
	}
	result := steer(tr.t, tr.problem(), resuming())
	tr.sameAs(result, how)
}

func (tr *loopTrial) replaysAtItsCost() {
	p := tr.problem()
	p.Solver.Start = tr.result.Dir
	replay := simulate(tr.t, p, tr.options())
	size := math.Abs(replay.CostAlignment) + replay.CostEnergy + replay.CostSparsity
	near(tr.t, "the replay's cost", replay.Cost, tr.result.Cost, 1e-11*size)
	near(tr.t, "that of no control", replay.UncontrolledCost, tr.result.UncontrolledCost, 1e-11*math.Abs(replay.UncontrolledCost))
	near(tr.t, "the final variance", replay.FinalVariance, tr.result.FinalVariance, 0)
}
