package coordinator_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

const byQuasiNewton = "solver.method=quasi-newton"

// SciPy's L-BFGS-B takes 237 evaluations to this cost.
func TestHerdingReachesItsReference(t *testing.T) {
	t.Parallel()
	got := solveToTheEnd(t, referenceModel(t, "herding"))
	near(t, "the cost left alone", got.UncontrolledCost, 12.892, 1e-3)
	near(t, "the cost", got.Cost, 2.9740, 1e-4)
	if got.Solver != "quasi-newton" || got.Sweeps > 120 {
		t.Errorf("%d sweep pairs by %s", got.Sweeps, got.Solver)
	}
}

func TestQuasiNewtonFindsTheReferenceOptima(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"species", "rate", "opinions", "wind"} {
		checkReferenceModel(t, name, "quasi-newton")
	}
}

func TestQuasiNewtonHerdsUnderEveryLimit(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	for _, keys := range [][]string{
		{"cost.budget=10", "control.norm=euclidean"},
		{"cost.budget_rate=3", "time.scheme=heun"},
		{"cost.alpha=0", "cost.beta=0.02", "control.max=2"},
		{"interaction.method=batch", "interaction.batch=7"},
	} {
		got := solveToTheEnd(t, referenceModel(t, "herding", keys...))
		if got.Cost > got.UncontrolledCost/2 || got.Sweeps > 300 {
			t.Errorf("%v: a cost of %v after %d sweep pairs", keys, got.Cost, got.Sweeps)
		}
	}
}

// The splitting finds thresholds, sums and residuals by other code, a block at a time.
func TestQuasiNewtonAgreesWithTheSplittingOnSeveralSpecies(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	for _, keys := range [][]string{
		{"cost.budget=0.5", "cost.budget_rate=0.8", "control.norm=euclidean"},
		{"cost.budget=0.15", "control.particles=[1,3,20,270,302,303,600,902]"},
	} {
		p := flockOf(t, threeBreeds(), threeBreedsPairs, append(keys, byQuasiNewton)...)
		got := solveToTheEnd(t, p)
		checkSpeciesLimits(t, p, got)
		p.Solver.Method = problem.Splitting
		want := solveToTheEnd(t, p)
		near(t, "the cost", got.Cost, want.Cost, 1e-6)
		near(t, "the first residual", got.History[0].Residual, want.History[0].Residual, 1e-12)
		samePushes(t, strings.Join(keys, " "), controlOf(t, got), controlOf(t, want))
	}
}

// Some ranks have no slot, some have slots but no leader, and several have leaders.
func TestQuasiNewtonHasTheSameBitsInEveryModeAndAcrossAResume(t *testing.T) {
	t.Parallel()
	for _, limit := range flocktest.Sample(t, "cost.budget_rate=1.0", "control.particles=[270,302,303,902]") {
		p := flockOf(t, threeBreeds(), threeBreedsPairs, byQuasiNewton, "cost.budget=0.6", limit,
			"interaction.method=batch", "interaction.batch=20", "solver.tolerance=0", "solver.max_iterations=9")
		options := coordinator.Options{Dir: flocktest.QuickDirectory(t), Resume: true, Workers: 7, Projection: "reduce", ContinuousCost: "never"}
		interrupt(t, p, options, 3)
		options.Workers, options.Projection = 2, "gather"
		interrupt(t, p, options, 6)
		options.Workers, options.Threads, options.Projection = 3, 2, "reduce"
		sameRun(t, solve(t, p, options), solve(t, p, coordinator.Options{Threads: 1, ContinuousCost: "never"}))
	}
}

// With a tolerance of 0 the solve goes on through rejections and fresh turns, until it stalls.
func TestAStoredHerdingGoesOnByTheSameMethod(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	p := referenceModel(t, "herding", "solver.tolerance=0", "time.horizon=2")
	want := solve(t, p, coordinator.Options{ContinuousCost: "never"})
	if want.Status != "stalled" || want.Residual > 1e-12 {
		t.Errorf("%s at a residual of %v", want.Status, want.Residual)
	}
	options := coordinator.Options{Dir: flocktest.QuickDirectory(t), Resume: true, Workers: 2, ContinuousCost: "never"}
	interrupt(t, p, options, 10)
	stored, err := problem.Load(filepath.Join(options.Dir, "problem.toml"))
	flocktest.Must(t, err)
	interrupt(t, stored, options, want.Iterations-5)
	sameRun(t, solve(t, stored, options), want)
}

func TestAutoTakesQuasiNewtonOnlyWhereFewSteerOthers(t *testing.T) {
	t.Parallel()
	fear := []problem.Pair{{On: "sheep", From: "dogs", Potential: "-log(1 + r^2)"}}
	for _, c := range []struct {
		dogs    int
		pushed  []string
		pairs   []problem.Pair
		isTaken bool
	}{
		{2, []string{"dogs"}, fear, true},
		{2, []string{"dogs"}, nil, true},
		{2, nil, fear, true},
		{2, nil, nil, false},
		{256, []string{"dogs"}, fear, true},
		{256, nil, fear, false},
	} {
		breeds := []breed{breedOf(problem.Species{Name: "dogs"}, c.dogs, -1), breedOf(problem.Species{Name: "sheep"}, 9, 0)}
		p := flockOf(t, breeds, c.pairs, "solver.max_iterations=1")
		p.Control.Species = c.pushed
		if got := solve(t, p, coordinator.Options{ContinuousCost: "never"}); (got.Solver == "quasi-newton") != c.isTaken {
			t.Errorf("%+v: solved by %s", c, got.Solver)
		}
	}
}

func TestQuasiNewtonIsRefusedForManyControls(t *testing.T) {
	refused(t, small(t, byQuasiNewton, "initial.particles=200000"), coordinator.Options{}, `solver.method "quasi-newton" is for up to 1000000 controls`)
}
