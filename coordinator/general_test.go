package coordinator_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func general(t *testing.T, name string, overrides ...string) *problem.Problem {
	t.Helper()
	p, err := problem.Load(flocktest.Path("testdata", "reference", "general", name+".toml"), overrides...)
	flocktest.Must(t, err)
	return p
}

func TestGeneralOptima(t *testing.T) {
	var references map[string]struct {
		Optimum      float64
		Uncontrolled float64 `json:"uncontrolled_cost"`
		Used         float64 `json:"budget_used"`
	}
	text, err := os.ReadFile(flocktest.Path("testdata", "reference", "general", "values.json"))
	flocktest.Must(t, err)
	flocktest.Must(t, json.Unmarshal(text, &references))
	for name, want := range references {
		for _, solver := range []string{"auto", "feedback", "splitting"} {
			got := solve(t, general(t, name, "solver.method="+solver), coordinator.Options{})
			near(t, name+"'s optimum by "+solver, got.Cost, want.Optimum, 1e-9)
			near(t, name+"'s spending", got.BudgetUsed, want.Used, 1e-6)
			near(t, name+" left alone", got.UncontrolledCost, want.Uncontrolled, 1e-9)
		}
	}
}

func TestEveryStopKeepsTheConstraints(t *testing.T) {
	for _, settings := range [][]string{{"solver.method=newton"}, {"solver.method=splitting"}, {"solver.step=5"}, {"control.norm=euclidean"}} {
		for iterations := range 6 {
			p := general(t, "leaders", append(settings, "cost.budget=0.9", fmt.Sprint("solver.max_iterations=", iterations))...)
			// The start breaks them all.
			p.Solver.Start = flocktest.Path("testdata", "reference", "general", "leaders-probe-gradient.npy")
			result := solve(t, p, coordinator.Options{})
			for k, push := range slices.Collect(slices.Chunk(controlOf(t, result), 2)) {
				size := floats.Norm(push, math.Inf(1))
				if p.Control.Norm == problem.Euclidean {
					size = floats.Norm(push, 2)
				}
				if size > 3*(1+1e-12) || size > 0 && k%9 != 0 && k%9 != 4 {
					t.Fatalf("%v after %d: particle %d has %v", settings, iterations, k%9, push)
				}
			}
			if result.BudgetUsed > 0.9*(1+1e-9) || result.Leaders != 2 {
				t.Errorf("%v after %d: %v spent, by %d leaders", settings, iterations, result.BudgetUsed, result.Leaders)
			}
		}
	}
}

// mapped is the reference flock with a map applied to its positions and velocities.
func mapped(t *testing.T, change func(x, y float64) (float64, float64), overrides ...string) *problem.Problem {
	table := "x,y,vx,vy\n"
	for _, s := range flocktest.ReferenceStates(t, "general/flock9") {
		x, y := change(s[0], s[1])
		vx, vy := change(s[2], s[3])
		table += fmt.Sprintf("%v,%v,%v,%v\n", x, y, vx, vy)
	}
	return fromTable(t, table, append(overrides, "time.horizon=1.2", "time.dt=0.1", "solver.tolerance=1e-11")...)
}

func checkMapped(t *testing.T, change func(x, y float64) (float64, float64), before, after []string) {
	t.Helper()
	want := controlOf(t, solve(t, mapped(t, func(x, y float64) (float64, float64) { return x, y }, before...), coordinator.Options{}))
	for push := range slices.Chunk(want, 2) {
		push[0], push[1] = change(push[0], push[1])
	}
	got := controlOf(t, solve(t, mapped(t, change, after...), coordinator.Options{}))
	if size := floats.Norm(want, 2); size == 0 || floats.Distance(got, want, 2) > 1e-7*size {
		t.Errorf("off by %v of %v", floats.Distance(got, want, 2), size)
	}
}

func TestUnitsScaleTheControl(t *testing.T) {
	for _, model := range []string{"model.kappa=0.7", "model.weight=exp(-r^2)"} {
		checkMapped(t, func(x, y float64) (float64, float64) { return 100 * x, 100 * y },
			[]string{model, "cost.beta=0.1", "cost.budget=0.5"}, []string{model, "model.length=100", "cost.beta=10", "cost.budget=50"})
	}
}

func TestTheEuclideanControlTurnsWithTheFlock(t *testing.T) {
	settings := []string{"control.norm=euclidean", "control.max=2", "cost.budget=0.5"}
	checkMapped(t, func(x, y float64) (float64, float64) { return 0.6*x - 0.8*y, 0.8*x + 0.6*y }, settings, settings)
}

func TestTheMeshTakesSmoothFormulas(t *testing.T) {
	flocktest.SkipIfShort(t)
	settings := []string{"model.weight=exp(-r^2)", "model.potential=0.1*r^2 + exp(-r^2)", "interaction.accuracy=1e-5", "time.horizon=0.4"}
	want := solve(t, general(t, "heun", settings...), coordinator.Options{})
	got := solve(t, general(t, "heun", append(settings, "interaction.method=mesh")...), coordinator.Options{})
	near(t, "the cost by mesh", got.Cost, want.Cost, 1e-5)
	near(t, "and as dt shrinks", *got.ContinuousCost, *want.ContinuousCost, 1e-5)
}

func TestLeadersByIDAndByCluster(t *testing.T) {
	flocktest.SkipIfShort(t)
	table := "id,x,vx\nwren,0,1\n7,1,-1\nrook,2,3\n"
	byID, byIndex := fromTable(t, table, `control.particles=["rook", "7"]`), fromTable(t, table, "control.particles=[1, 2]")
	if got := solve(t, byID, coordinator.Options{Workers: 2}); got.ControlDigest != solve(t, byIndex, coordinator.Options{}).ControlDigest || got.Leaders != 2 {
		t.Errorf("another control, with %d leaders", got.Leaders)
	}
	result := solve(t, example(t, "leaders", "solver.max_iterations=12"), coordinator.Options{Dir: t.TempDir()})
	if result.Leaders != 11 || result.InactiveFraction < 1-11.0/300 || result.PositionDistance.Final > result.PositionDistance.Uncontrolled || *result.AtBoundFraction == 0 {
		t.Errorf("%+v", result.Summary)
	}
}

func TestGeneralRefusals(t *testing.T) {
	for setting, want := range map[string]string{
		"control.particles=[9]":                         "indices run from 0 to 8",
		`control.particles=["wren"]`:                    "has no id column",
		"cost.target_velocity=[1]":                      "cost.target_velocity has 1 numbers, but the flock is 2-dimensional",
		"model.weight=1 + log(1-r)":                     "from the operation at character 5",
		"control.norm=euclidean solver.method=newton":   "does not go with control.norm",
		"model.weight=1/r^2 interaction.method=mesh":    "the mesh cannot take model.weight, which in 2D is not integrable",
		"model.potential=1/r^2 interaction.method=mesh": "the mesh cannot take model.potential",
	} {
		settings := []string{setting}
		if strings.Count(setting, "=") > 1 {
			settings = strings.Fields(setting)
		}
		refused(t, general(t, "formula", settings...), coordinator.Options{}, want)
	}
}

func TestGeneralWarnings(t *testing.T) {
	for setting, want := range map[string]string{
		"model.length=0.01":                   "try model.length = 2",
		"model.strength=0.001":                "try model.strength",
		"model.strength=100":                  "may be unstable; try time.dt = 0.02",
		"model.weight=r < 2 ? 1 : 0":          "jump at a distance of 3",
		"model.weight=sqrt(20 - r)":           "the run fails if two particles come",
		"cost.target_position=[1,1]":          "does nothing",
		"model.weight=max(0, 1-r/4)":          "",
		"model.potential=max(0, 1-r)":         "jump at a distance of 1",
		"model.potential=r < 1 ? (1-r)^2 : 0": "",
	} {
		a, err := coordinator.Check(general(t, "formula", setting), coordinator.Options{})
		flocktest.Must(t, err)
		if all := strings.Join(a.Warnings, "\n"); !strings.Contains(all, want) || want == "" && all != "" {
			t.Errorf("%s warns %q, want %q", setting, all, want)
		}
	}
	a, err := coordinator.Check(fromTable(t, "x,vx\n0,0\n2,1\n", "model.strength=3"), coordinator.Options{})
	flocktest.Must(t, err)
	near(t, "the mean weight", a.MeanWeight, 0.6, 1e-15)
}

func TestASimulationWarnsOfForbiddenPushes(t *testing.T) {
	p := general(t, "leaders")
	p.Solver.Start = filepath.Join(filepath.Dir(p.Source), "leaders-probe-gradient.npy")
	options, log := logged(coordinator.Options{})
	_, err := coordinator.Simulate(t.Context(), p, options)
	flocktest.Must(t, err)
	if !strings.Contains(log.String(), "no leaders") {
		t.Error(log)
	}
}

func TestTheNewExamplesConverge(t *testing.T) {
	flocktest.Long(t)
	t.Parallel()
	for _, name := range []string{"leaders", "mill"} {
		if r := solve(t, example(t, name), coordinator.Options{}); r.Status != "converged" || r.Sweeps > 150 || r.VelocityDistance.Final > r.VelocityDistance.Uncontrolled/5 {
			t.Errorf("%s: %s after %d pairs, %+v", name, r.Status, r.Sweeps, r.VelocityDistance)
		}
	}
}

func TestAProblemTooLargeForAUsersFileIsSolvedAndStored(t *testing.T) {
	flocktest.Long(t)
	p := small(t, "initial.particles=200000", "time.horizon=0.4", "interaction.batch=2", "solver.max_iterations=1")
	for particle := range 190_000 {
		p.Control.Particles = append(p.Control.Particles, particle)
	}
	options := coordinator.Options{Dir: t.TempDir(), Workers: 2, Resume: true}
	first := solve(t, p, options)
	stored, err := problem.Load(filepath.Join(options.Dir, "problem.toml"), "solver.max_iterations=2")
	flocktest.Must(t, err)
	if resumed := solve(t, stored, options); first.Leaders != 190_000 || resumed.TimedSweeps != resumed.Sweeps-first.Sweeps {
		t.Errorf("%d leaders, and %d of %d sweep pairs after the resume", first.Leaders, resumed.TimedSweeps, resumed.Sweeps)
	}
}

func TestAnEmptySetOfLeadersIsWarnedOf(t *testing.T) {
	emptyList := small(t)
	emptyList.Control.Particles = []int{}
	for want, p := range map[string]*problem.Problem{
		"there are no leaders":         small(t, "control.clusters=[2]", "initial.cluster.2.weight=1e-9"),
		"every particle may be pushed": emptyList,
		"":                             small(t, "control.clusters=[2]"),
	} {
		a, err := coordinator.Check(p, coordinator.Options{})
		flocktest.Must(t, err)
		if got := strings.Join(a.Warnings, ""); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%q, want %q", got, want)
		}
	}
}
