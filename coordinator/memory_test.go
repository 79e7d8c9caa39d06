package coordinator_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func inMemory(t *testing.T) *problem.Problem {
	p := general(t, "heun")
	for _, state := range flocktest.ReferenceStates(t, "general/flock9") {
		p.Initial.Positions, p.Initial.Velocities = append(p.Initial.Positions, state[:2]), append(p.Initial.Velocities, state[2:])
	}
	p.Initial.File.Path = "/no/such/file"
	for k := range p.Time.Steps() * 18 {
		p.StartControl = append(p.StartControl, 0.3*math.Sin(float64(1+k/18+2*(k%18/2)+3*(k%2))))
	}
	return p
}

func TestArraysComeAndGoInMemory(t *testing.T) {
	want, _ := flocktest.ReadArray(t, flocktest.Path("testdata", "reference", "general", "heun-probe-gradient.npy"))
	var finals [][]float64
	for _, options := range []coordinator.Options{{}, {Dir: t.TempDir(), Workers: 2}} {
		options.Gradient, options.TrajectoryEvery = true, 2
		result := simulate(t, inMemory(t), options)
		gradient, errGradient := result.Gradient()
		first, errFirst := result.InitialStates()
		last, errLast := result.FinalStates()
		all, errAll := result.Trajectory()
		flocktest.Must(t, errors.Join(errGradient, errFirst, errLast, errAll))
		finals = append(finals, last)
		if !floats.EqualApprox(gradient, want, 1e-9) || !slices.Equal(all[:36], first) || !slices.Equal(all[len(all)-36:], finals[0]) ||
			!slices.Equal(first, slices.Concat(flocktest.ReferenceStates(t, "general/flock9")...)) || result.Times()[result.Steps] != 1.2 {
			t.Errorf("the arrays differ with %+v", options)
		}
	}
}

func TestARunFromMemoryIsStoredWhole(t *testing.T) {
	options := coordinator.Options{Dir: t.TempDir(), Projection: "gather", Resume: true}
	first, again := solve(t, inMemory(t), options), solve(t, inMemory(t), options)
	stored, err := problem.Load(filepath.Join(options.Dir, "problem.toml"))
	flocktest.Must(t, err)
	if solve(t, stored, coordinator.Options{}).ControlDigest != first.ControlDigest || !again.AlreadyFinished || len(first.History) != first.Iterations+1 || !slices.Equal(again.History, first.History) {
		t.Errorf("%+v", again)
	}
}

func TestAStopReturnsTheBestSoFar(t *testing.T) {
	for _, solver := range []string{"solver.method=newton", "solver.method=splitting"} {
		for _, options := range []coordinator.Options{{}, {Workers: 2, Projection: "gather"}, {Workers: 3, Projection: "reduce", Dir: t.TempDir()}} {
			ctx, cancel := context.WithCancel(t.Context())
			options.Progress = func(p coordinator.Progress) {
				if p.Iteration == 4 {
					cancel()
				}
			}
			got, err := coordinator.Solve(ctx, small(t, solver), options)
			cancel()
			if !errors.Is(err, context.Canceled) || got == nil || got.Status != "interrupted" || len(got.History) != 5 {
				t.Fatalf("%v: %+v", err, got)
			}
			want := solve(t, small(t, solver, "solver.max_iterations=4"), coordinator.Options{})
			near(t, "its cost", got.Cost, want.Cost, 1e-12)
			if !slices.Equal(controlOf(t, got), controlOf(t, want)) {
				t.Errorf("%s with %+v: another control", solver, options)
			}
		}
	}
}

func TestErrorsNameFields(t *testing.T) {
	for want, options := range map[string]coordinator.Options{"Options.Projection must be": {Projection: "x"}, "Options.Snapshots: 99": {Snapshots: []float64{99}}} {
		refused(t, small(t), options, want)
	}
	if _, err := problem.Parse("p", strings.NewReader(""), "cost.bta=1"); strings.Contains(fmt.Sprint(err), "--") {
		t.Error(err)
	}
	p := inMemory(t)
	p.StartControl = p.StartControl[1:]
	refused(t, p, coordinator.Options{}, "StartControl has 215 values")
	p.Initial.Velocities[3] = []float64{1, math.NaN()}
	refused(t, p, coordinator.Options{}, "Initial.Velocities[3] is [1 NaN]")
}
