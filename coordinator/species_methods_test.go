package coordinator_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

var weighingSolvers = []string{"splitting", "newton", "feedback"}

// breed is a species, and the states of its members.
type breed struct {
	problem.Species
	states [][]float64
}

// breedOf draws members in the plane, about a place on the first axis.
func breedOf(species problem.Species, size int, place float64) breed {
	states := flocktest.Normals(uint64(size), size, 4)
	for _, state := range states {
		state[0] += place
	}
	return breed{species, states}
}

// threeBreeds differ in size, weights and bound. The last has none.
func threeBreeds() []breed {
	return []breed{
		breedOf(problem.Species{Name: "few", Max: new(0.6), VelocityWeight: new(3.0), TargetVelocity: &problem.Vector{1, 0}}, 3, 1),
		breedOf(problem.Species{Name: "some", Max: new(0.4), PositionWeight: new(2.0)}, 300, -1),
		breedOf(problem.Species{Name: "many", VelocityWeight: new(0.7)}, 600, 0),
	}
}

var threeBreedsPairs = []problem.Pair{
	{On: "some", From: "few", Potential: "-0.5*log(1 + r^2)"},
	{On: "few", From: "many", Kappa: new(1.0), Strength: new(0.5)},
}

// flockOf poses a short problem, in which the breeds follow each other.
func flockOf(t *testing.T, breeds []breed, pairs []problem.Pair, keys ...string) *problem.Problem {
	t.Helper()
	var x, v [][]float64
	var species []problem.Species
	for _, b := range breeds {
		for _, state := range b.states {
			b.Particles = append(b.Particles, len(x))
			x, v = append(x, state[:2]), append(v, state[2:])
		}
		species = append(species, b.Species)
	}
	short := []string{"time.dt=0.25", "cost.alpha=0.2", "cost.beta=0.1", "interaction.method=all-pairs", "solver.tolerance=1e-8"}
	p := posed(t, x, v, append(short, keys...)...)
	p.Species, p.Pairs = species, pairs
	return p
}

func solveToTheEnd(t *testing.T, p *problem.Problem) *coordinator.Result {
	t.Helper()
	result := solve(t, p, coordinator.Options{ContinuousCost: "never"})
	if result.Status != "converged" {
		t.Errorf("%s ends as %s, at a residual of %v", p.Solver.Method, result.Status, result.Residual)
	}
	return result
}

// pushesOf returns those of some particles at all steps.
func pushesOf(t *testing.T, result *coordinator.Result, particles []int) (pushes []float64) {
	for step := range slices.Chunk(controlOf(t, result), result.Particles*result.Dimension) {
		for _, i := range particles {
			pushes = append(pushes, step[i*result.Dimension:][:result.Dimension]...)
		}
	}
	return pushes
}

func samePushes(t *testing.T, what string, got, want []float64) {
	t.Helper()
	if floats.Norm(want, 1) == 0 {
		t.Errorf("%s: there is no push, which shows nothing", what)
	}
	near(t, what+": the distance between the controls", floats.Distance(got, want, math.Inf(1)), 0, 1e-5)
}

func TestDoublingASpeciesChangesNeitherCostNorControl(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	breeds := threeBreeds()[:2]
	doubled := slices.Clone(breeds)
	doubled[1].states = slices.Repeat(breeds[1].states, 2)
	for _, solver := range weighingSolvers {
		keys := []string{"solver.method=" + solver, "cost.budget=0.5"}
		p := flockOf(t, breeds, threeBreedsPairs[:1], keys...)
		want, got := solveToTheEnd(t, p), solveToTheEnd(t, flockOf(t, doubled, p.Pairs, keys...))
		near(t, solver+": the cost", got.Cost, want.Cost, 1e-9)
		near(t, solver+": what is spent", got.BudgetUsed, 0.5, 1e-9)
		for _, species := range p.Species {
			samePushes(t, solver+", "+species.Name, pushesOf(t, got, species.Particles), pushesOf(t, want, species.Particles))
		}
	}
}

func TestSpeciesWithoutPairsAreSeparateProblems(t *testing.T) {
	t.Parallel()
	breeds := threeBreeds()[:2]
	ownKeys := [][]string{{"control.max=0.6", "cost.velocity_weight=3", "cost.target_velocity=[1,0]"}, {"control.max=0.4", "cost.position_weight=2"}}
	for _, solver := range weighingSolvers {
		p := flockOf(t, breeds, nil, "solver.method="+solver)
		together, cost, sweeps := solveToTheEnd(t, p), 0.0, 0
		for k, species := range p.Species {
			single := flockOf(t, breeds[k:k+1], nil, append(ownKeys[k], "solver.method="+solver)...)
			single.Species = nil
			alone := solveToTheEnd(t, single)
			samePushes(t, solver+", "+species.Name, pushesOf(t, together, species.Particles), controlOf(t, alone))
			cost += alone.Cost
			sweeps += alone.Sweeps
		}
		near(t, solver+": the cost", together.Cost, cost, 1e-9)
		// A model with another species' weights would be slower.
		if together.Sweeps > sweeps {
			t.Errorf("%s takes %d sweep pairs, and %d for one species after the other", solver, together.Sweeps, sweeps)
		}
	}
}

// checkSpeciesLimits works out from the control that each bound is reached and kept, and so are the budget and the rate.
func checkSpeciesLimits(t *testing.T, p *problem.Problem, result *coordinator.Result) {
	t.Helper()
	rates := make([]float64, result.Steps)
	for _, species := range p.Species {
		largest, size := 0.0, len(species.Particles)
		for k, push := range slices.Collect(slices.Chunk(pushesOf(t, result, species.Particles), result.Dimension)) {
			spent, bounded := floats.Norm(push, 1), floats.Norm(push, math.Inf(1))
			if p.Control.Norm == problem.Euclidean {
				spent = floats.Norm(push, 2)
				bounded = spent
			}
			rates[k/size] += spent / float64(size)
			largest = max(largest, bounded)
		}
		if species.Max != nil {
			near(t, result.Solver+": the largest push of "+species.Name, largest, *species.Max, 1e-7)
		}
	}
	if p.Cost.BudgetRate != nil {
		near(t, result.Solver+": the highest rate", slices.Max(rates), p.Cost.Rate(), 1e-7)
	}
	if !math.IsInf(p.Cost.Budget, 1) {
		near(t, result.Solver+": what the control spends", floats.Sum(rates)*p.Time.Dt, p.Cost.Budget, 1e-7)
	}
}

func TestTheMethodsAgreeOnTheOptimumOfSeveralSpecies(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	for name, keys := range map[string][]string{
		"budget":    {"cost.budget=0.6"},
		"rate":      {"cost.budget_rate=1.0"},
		"both":      {"cost.budget=0.6", "cost.budget_rate=1.0", "time.scheme=heun"},
		"euclidean": {"cost.budget=0.5", "cost.budget_rate=0.8", "control.norm=euclidean"},
		"leaders":   {"cost.budget=0.15", "control.particles=[1,3,20,270,302,303,600,902]"},
	} {
		t.Run(name, func(t *testing.T) {
			var want *coordinator.Result
			for _, solver := range weighingSolvers {
				if solver == "newton" && name == "euclidean" {
					continue
				}
				p := flockOf(t, threeBreeds(), threeBreedsPairs, append(keys, "solver.method="+solver)...)
				got := solveToTheEnd(t, p)
				t.Logf("%s: %d sweep pairs", solver, got.Sweeps)
				checkSpeciesLimits(t, p, got)
				if want == nil {
					want = got
					continue
				}
				near(t, solver+": the cost", got.Cost, want.Cost, 1e-6)
				samePushes(t, solver, controlOf(t, got), controlOf(t, want))
			}
		})
	}
}

func TestSeveralPushedSpeciesGiveTheSameBits(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	for _, solver := range weighingSolvers {
		for _, limit := range flocktest.Sample(t, "cost.budget_rate=1.0", "time.scheme=heun") {
			p := flockOf(t, threeBreeds(), threeBreedsPairs, "solver.method="+solver, "cost.budget=0.6", limit,
				"interaction.method=batch", "interaction.batch=20", "solver.tolerance=0", "solver.max_iterations=8")
			options := coordinator.Options{Dir: flocktest.QuickDirectory(t), Resume: true, Workers: 3, Threads: 2, Projection: "reduce", ContinuousCost: "never"}
			interrupt(t, p, options, 3)
			options.Workers, options.Projection = 2, "gather"
			interrupt(t, p, options, 6)
			options.Workers, options.Projection = 5, "reduce"
			sameRun(t, solve(t, p, options), solve(t, p, coordinator.Options{Threads: 1, ContinuousCost: "never"}))
		}
	}
}

// A dog's own block of the Hessian knows nothing of the sheep, which alone cost.
func TestAPoorModelOfThePushedSpeciesDoesNotMislead(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	breeds := []breed{
		breedOf(problem.Species{Name: "dogs", Max: new(2.0), VelocityWeight: new(0.0)}, 2, -1),
		breedOf(problem.Species{Name: "sheep", PositionWeight: new(1.0), TargetPosition: &problem.Vector{2, 1}}, 40, 0),
	}
	fear := []problem.Pair{{On: "sheep", From: "dogs", Potential: "-2*log(1 + r^2)"}}
	for _, limit := range []string{"cost.budget=6", "cost.budget_rate=2.5"} {
		var want *coordinator.Result
		for _, solver := range weighingSolvers {
			p := flockOf(t, breeds, fear, "solver.method="+solver, limit, "time.horizon=3", "cost.alpha=0.02", "cost.beta=0.01")
			p.Control.Species = []string{"dogs"}
			got := solve(t, p, coordinator.Options{Workers: 2, Projection: "reduce", ContinuousCost: "never"})
			t.Logf("%s, %s: %s after %d sweep pairs at %v", limit, solver, got.Status, got.Sweeps, got.Cost)
			if want == nil {
				want = solveToTheEnd(t, p)
			}
			if got.Status == "converged" {
				near(t, solver+": the cost", got.Cost, want.Cost, 1e-6)
			}
		}
	}
}
