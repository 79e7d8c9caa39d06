package coordinator_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/output/export"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// dogsName is awkward in a table, a page and a MAT file alike.
const dogsName = `=犬; "🐕", <b>`

// meadow has so many sheep, and two dogs at the given places in the flock.
func meadow(t *testing.T, sheep int, dogs [2]int, overrides ...string) *problem.Problem {
	t.Helper()
	text := fmt.Sprintf(`
time = { horizon = 0.8, dt = 0.2 }
cost = { beta = 0.001, running = "0.1*y^2" }
control.species = ['%[1]s']
solver.max_iterations = 3
initial.file = "none"
species = [
  { name = "sheep", rest = true, target_position = [2, 1], position_weight = 1, final = "x" },
  { name = '%[1]s', particles = [%[2]d, %[3]d], target_position = [-1, 0], position_weight = 0.5, max = 0.2 },
]
pair = [{ on = "sheep", from = '%[1]s', potential = "-log(1 + r^2)" }]`, dogsName, dogs[0], dogs[1])
	p, err := problem.Parse("meadow.toml", strings.NewReader(text), overrides...)
	flocktest.Must(t, err)
	p.Initial = problem.Initial{Positions: flocktest.Normals(1, sheep+2, 2), Velocities: flocktest.Normals(2, sheep+2, 2)}
	return p
}

// dogsPushes returns those of some particles, step by step, and fails if any other has one.
func dogsPushes(t *testing.T, result *coordinator.Result, particles [2]int) (pushes []float64) {
	t.Helper()
	for k, u := range controlOf(t, result) {
		if particle := k / 2 % result.Particles; slices.Contains(particles[:], particle) {
			pushes = append(pushes, u)
		} else if u != 0 {
			t.Fatalf("particle %d is pushed", particle)
		}
	}
	return pushes
}

func exported(t *testing.T, result *coordinator.Result) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "run.mat"))
	flocktest.Must(t, err)
	flocktest.Must(t, export.Run{Summary: &result.Summary, Dir: result.Dir}.Write(file))
	flocktest.Must(t, file.Close())
	return file.Name()
}

func TestTheDogsControlIsCarriedToOtherFlocks(t *testing.T) {
	flocktest.SkipIfShort(t)
	there := [2]int{3, 41}
	dense := solve(t, meadow(t, 40, there), coordinator.Options{Dir: t.TempDir()})
	sparse := solve(t, meadow(t, 40, there), coordinator.Options{Dir: t.TempDir(), ControlFormat: "sparse"})
	want := dogsPushes(t, dense, there)
	if !slices.Equal(dogsPushes(t, sparse, there), want) || slices.Max(want) == 0 {
		t.Fatalf("the table does not hold %v", want)
	}
	for _, start := range []string{dense.Dir, filepath.Join(dense.Dir, "control.npy"), filepath.Join(sparse.Dir, "control.csv"), exported(t, dense)} {
		for sheep, here := range map[int][2]int{5: {0, 6}, 40: {0, 3}, 600: {299, 300}} {
			options, log := logged(coordinator.Options{Workers: 2})
			got := dogsPushes(t, simulate(t, meadow(t, sheep, here, "solver.start="+start), options), here)
			if !slices.Equal(got, want) || !strings.Contains(log.String(), "carried over from another flock, of 42 particles") {
				t.Errorf("from %s, among %d sheep the dogs get %v, not %v:\n%s", start, sheep, got, want, log)
			}
		}
	}

	options, log := logged(coordinator.Options{})
	simulate(t, meadow(t, 40, there, "solver.start="+dense.Dir, "species.1.name=ewes", "pair.1.on=ewes"), options)
	if strings.Contains(log.String(), "carried") {
		t.Errorf("its own flock is taken for another:\n%s", log)
	}

	var halved []float64
	for step := range slices.Chunk(want, 4) {
		halved = slices.Concat(halved, step, step)
	}
	for _, projection := range []string{"gather", "reduce"} {
		p := meadow(t, 300, [2]int{0, 1}, "solver.start="+dense.Dir, "time.dt=0.1", "solver.max_iterations=0")
		for k, u := range dogsPushes(t, solve(t, p, coordinator.Options{Workers: 2, Projection: projection}), [2]int{0, 1}) {
			near(t, "a push on half the steps", u, halved[k], 1e-12)
		}
	}
}

func TestAControlThatCannotBeCarriedIsRefused(t *testing.T) {
	dogs := [2]int{0, 1}
	run := solve(t, meadow(t, 40, dogs), coordinator.Options{Dir: t.TempDir()}).Dir
	all := solve(t, meadow(t, 40, dogs, "control.species=['sheep']"), coordinator.Options{Dir: t.TempDir()}).Dir
	table := solve(t, meadow(t, 40, dogs), coordinator.Options{Dir: t.TempDir(), ControlFormat: "sparse"}).Dir
	bare := func(directory, name string) string {
		path := filepath.Join(t.TempDir(), name)
		flocktest.Must(t, os.Link(filepath.Join(directory, name), path))
		return path
	}
	for want, keys := range map[string][]string{
		`it pushes "sheep", of which there are 40 in its run and 50 in this problem`: {"solver.start=" + all},
		"of which there are 2 in its run and 3 in this problem":                      {"solver.start=" + run, "species.2.particles=[0, 1, 2]"},
		"this problem has no species of that name":                                   {"solver.start=" + run, "species.2.name=wolves", "pair.1.from=wolves", "control.species=['wolves']"},
		"which is steps × particles × dimension; if it is that of a run":             {"solver.start=" + bare(run, "control.npy")},
		`particle 0 is one of "sheep" in this flock`:                                 {"solver.start=" + bare(table, "control.csv"), "species.2.particles=[5, 6]"},
	} {
		refused(t, meadow(t, 50, dogs, keys...), coordinator.Options{}, want)
	}
}

func TestASeriesOverTheSheepStartsWarm(t *testing.T) {
	dogs := [2]int{0, 1}
	results, err := coordinator.Sweep(t.Context(), []coordinator.Case{
		{Problem: meadow(t, 30, dogs), Name: "few"},
		{Problem: meadow(t, 60, dogs, "solver.max_iterations=0"), Name: "more", Warm: true},
		{Problem: meadow(t, 60, dogs, "solver.max_iterations=0", "species.2.particles=[0, 1, 2]"), Name: "three", Warm: true},
	}, coordinator.Options{Dir: t.TempDir()})
	flocktest.Must(t, err)
	near(t, "the warm start's spending", results[1].BudgetUsed, results[0].BudgetUsed, 1e-12)
	if results[0].BudgetUsed == 0 || results[2].BudgetUsed != 0 {
		t.Errorf("two dogs spend %v, and three start with %v", results[0].BudgetUsed, results[2].BudgetUsed)
	}
}

func TestAControlWarnsOfMembersInAnotherOrder(t *testing.T) {
	rows := map[string]string{"rex": "dog,-2,0", "fly": "dog,3,0", "a": "ewe,0,1", "b": "ewe,1,0", "c": "ewe,2,1"}
	field := func(ids string, overrides ...string) *problem.Problem {
		table := "id,kind,x,vx\n"
		for id := range strings.FieldsSeq(ids) {
			table += id + "," + rows[id] + "\n"
		}
		return fromTable(t, table, slices.Concat([]string{
			`species=[{ name = "sheep", rest = true }, { name = "dogs", where.kind = "dog" }]`, `pair=[{ on = "sheep", from = "dogs", kappa = 1 }]`,
			`control.species=["dogs"]`, "time.horizon=1", "cost.beta=0", "solver.max_iterations=2",
		}, overrides)...)
	}
	dense := solve(t, field("rex a fly b"), coordinator.Options{Dir: t.TempDir()})
	sparse := solve(t, field("rex a fly b"), coordinator.Options{Dir: t.TempDir(), ControlFormat: "sparse"})
	for _, start := range []string{dense.Dir, exported(t, dense), sparse.Dir} {
		for ids, warns := range map[string]bool{"rex a fly b": false, "c b rex a fly": false, "a rex b fly": false, "b fly a rex": true, "fly a b c rex": true, "fly a rex b": true} {
			p := field(ids, "solver.start="+start)
			if start == sparse.Dir && ids == "fly a rex b" {
				refused(t, p, coordinator.Options{}, `particle 0 has id "fly" in this flock, not "rex"`)
				continue
			}
			options, log := logged(coordinator.Options{})
			simulate(t, p, options)
			if strings.Contains(log.String(), "other ids or another order") != warns {
				t.Errorf("%s on %s:\n%s", start, ids, log)
			}
		}
	}
	refused(t, field("a rex fly b", "solver.start="+dense.Dir, "time.horizon=2"), coordinator.Options{}, "its control ends at time 1, and this problem at 2")
	table := filepath.Join(t.TempDir(), "pushes.csv")
	flocktest.Must(t, os.WriteFile(table, []byte("step,id,species,ux\n0,rex,sheep,1\n"), 0o600))
	refused(t, field("a rex fly b", "solver.start="+table), coordinator.Options{}, `particle 1 is one of "dogs" in this flock, not of "sheep"`)
}
