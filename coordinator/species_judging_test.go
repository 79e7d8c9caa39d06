package coordinator_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// pasture has no force within a species. The sheep flee from the dogs, and a spring draws the goats to the sheep.
func pasture(t *testing.T, overrides ...string) *problem.Problem {
	t.Helper()
	p, err := problem.Parse("pasture.toml", strings.NewReader(`
time = { horizon = 0.8, dt = 0.1 }
model.strength = 0.0
control.species = ["dogs"]
species = [{ name = "sheep", clusters = [1] }, { name = "dogs", clusters = [2] }, { name = "goats", clusters = [3] }]
pair = [{ on = "sheep", from = "dogs", potential = "exp(-r^2)" }, { on = "goats", from = "sheep", potential = "0.5*r^2" }]
initial.cluster = [
  { count = 700, position = { shape = "normal", center = [0, 0], spread = 1 }, velocity = { center = [0, 0], spread = 0.1 } },
  { count = 2, position = { center = [0, 0], spread = 1 } },
  { count = 300, position = { center = [1, 0], spread = 0.1 }, velocity = { center = [0, 0], spread = 0.1 } },
]`), overrides...)
	flocktest.Must(t, err)
	return p
}

func TestTheAuditCoversTheForcesBetweenLargeSpecies(t *testing.T) {
	flocktest.SkipIfShort(t)
	options, log := logged(coordinator.Options{})
	batched := pasture(t, "interaction.method=batch", "interaction.batch=25")
	got := simulate(t, batched, options).ForceError
	// The mean of 25 sheep errs by their width over 5, along each of two axes.
	if got.Species != "goats" || math.Abs(got.Relative/(math.Sqrt2/5)-1) > 0.5 || !strings.Contains(log.String(), `velocities of species "goats"`) {
		t.Errorf("%+v, and the log has %s", got, log)
	}
	if again := simulate(t, batched, coordinator.Options{Workers: 3}).ForceError; !reflect.DeepEqual(again, got) {
		t.Errorf("three workers find %+v, and one %+v", again, got)
	}
	for _, order := range []string{"model.order=2", "time.scheme=heun"} {
		meshed := simulate(t, pasture(t, "interaction.method=mesh", order), coordinator.Options{Workers: 2}).ForceError
		if meshed.Species != "goats" || !(meshed.Relative > 0 && meshed.Relative < 1e-3) {
			t.Errorf("by the mesh: %+v", meshed)
		}
	}
}

func TestSmallSpeciesNeedNoAuditAndNoFreshBatches(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, summation := range []string{"batch", "mesh", "all-pairs"} {
		got := simulate(t, pasture(t, "interaction.method="+summation, "interaction.batch=700"), coordinator.Options{Verify: true})
		if got.ForceError != nil || len(got.Verification) != 1 || got.Verification[0].Cost != got.Cost {
			t.Errorf("by %s the audit is %+v, and the replays are %+v", summation, got.ForceError, got.Verification)
		}
	}
	if got := simulate(t, pasture(t, "interaction.batch=699"), coordinator.Options{Verify: true}).Verification; len(got) != 5 {
		t.Errorf("the replays are %+v", got)
	}
}

func TestMessagesOfARunNameSpecies(t *testing.T) {
	_, err := coordinator.Simulate(t.Context(), pasture(t, "species.goats.running=log(-x)"), coordinator.Options{})
	if err == nil || !strings.Contains(err.Error(), "species.3.running") || !strings.Contains(err.Error(), `of species "goats"`) {
		t.Errorf("got %v", err)
	}
	options, log := logged(coordinator.Options{Exchange: "lookahead"})
	simulate(t, pasture(t), options)
	if !strings.Contains(log.String(), "--exchange lookahead does not apply to a flock of several species") {
		t.Errorf("the log has %s", log)
	}
}

func TestOnlyPushedSpeciesAreSizedForAControl(t *testing.T) {
	flocktest.SkipIfShort(t)
	keys := []string{"initial.cluster.1.count=200000", "time.horizon=10", "interaction.method=batch", "solver.method=splitting"}
	dogs, errDogs := coordinator.Check(pasture(t, keys...), coordinator.Options{})
	all, errAll := coordinator.Check(pasture(t, append(keys, "control.species=['sheep', 'dogs']")...), coordinator.Options{})
	flocktest.Must(t, errors.Join(errDogs, errAll))
	const path = 8 * 100 * 2 * 200_000
	near(t, "the paths that a worker holds", float64(dogs.WorkerMemory)/path, 1.1, 0.1)
	if dogs.Controls != 100*2*2 || all.WorkerMemory < 3*path || dogs.SweepPair == 0 || !dogs.Species[1].IsSmall || dogs.Species[0].IsPushed {
		t.Errorf("%+v, and with the sheep pushed %+v", dogs, all)
	}
	// The dogs' few controls are gathered, however many the sheep are.
	if got := solve(t, pasture(t, "time.horizon=2", "solver.method=splitting", "solver.max_iterations=1"), coordinator.Options{Workers: 2}); got.Projection != "gather" {
		t.Errorf("the projection is %s", got.Projection)
	}
}

func TestTheAuditSparesASpeciesAtRestBeyondReach(t *testing.T) {
	for _, order := range []string{"time.scheme=euler", "time.scheme=heun"} {
		p := pasture(t, order, "interaction.method=mesh", "initial.cluster.3.position.center=[-20,-20]", "initial.cluster.2.position.center=[30,30]",
			"initial.cluster.1.velocity.spread=0", `pair.2={on="sheep",from="goats",potential="10*exp(-r^2/8)"}`)
		got := simulate(t, p, coordinator.Options{})
		if got.ForceError.Relative < 1 || got.Doubts != nil {
			t.Errorf("forces that are off by %v of their size give the doubts %q", got.ForceError.Relative, got.Doubts)
		}
	}
}

func TestDogsBeyondReachAreDoubted(t *testing.T) {
	const doubt = "start them nearer"
	for keys, isDoubted := range map[string]bool{
		"initial.cluster.2.position.center=[30,30]":               true,
		"initial.cluster.2.position.center=[30,30] cost.budget=0": false,
		"initial.cluster.2.position.center=[1,0]":                 false,
	} {
		few := []string{"initial.cluster.1.count=20", "initial.cluster.3.count=5", "species.dogs.velocity_weight=0", "cost.beta=0.0001"}
		got := solve(t, pasture(t, append(few, strings.Fields(keys)...)...), coordinator.Options{})
		if strings.Contains(strings.Join(got.Doubts, " "), doubt) != isDoubted {
			t.Errorf("%s: the doubts are %q", keys, got.Doubts)
		}
	}
}

func TestMessagesAboutAControlNameItsSpecies(t *testing.T) {
	p := pasture(t, "initial.cluster.1.count=3", "initial.cluster.3.count=1", "species.dogs.max=1")
	p.StartControl = slices.Repeat([]float64{2}, 8*6*2)
	options, log := logged(coordinator.Options{})
	simulate(t, p, options)
	for _, want := range []string{`species "dogs": the control has pushes beyond species.2.max`, `species "goats": the control pushes it`} {
		if !strings.Contains(log.String(), want) {
			t.Errorf("the log lacks %q: %s", want, log)
		}
	}
	_, err := coordinator.Simulate(t.Context(), pasture(t, "pair.2.potential=-r^30", "initial.cluster.3.position.spread=3"), coordinator.Options{})
	if err == nil || !strings.Contains(err.Error(), `the dynamics of species "goats" diverged`) {
		t.Errorf("got %v", err)
	}
}
