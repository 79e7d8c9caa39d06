package coordinator_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestMeshedSpeciesMatchAllPairs(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	for _, z := range []zoo{newZoo(false, false), newZoo(true, true)} {
		evaluate := func(summation string) (states, gradient []float64) {
			p := z.problem(t, "interaction.method="+summation, "interaction.accuracy=1e-4")
			p.StartControl = flocktest.Normals(1, 1, zooSteps*zooParticles*2)[0]
			result := simulate(t, p, coordinator.Options{Gradient: true, ContinuousCost: "never"})
			gradient, err := result.Gradient()
			flocktest.Must(t, err)
			return finalStates(t, result), gradient
		}
		wantStates, wantGradient := evaluate("all-pairs")
		states, gradient := evaluate("mesh")
		near(t, "the error of the states", floats.Distance(states, wantStates, math.Inf(1)), 0, 1e-4)
		near(t, "the error of the gradient", floats.Distance(gradient, wantGradient, math.Inf(1)), 0, 1e-4*floats.Norm(wantGradient, math.Inf(1)))
	}
}

// meshedPair has two species that are too large to be summed exactly, and of which the smaller lies on one worker.
func meshedPair(t *testing.T, pairs ...problem.Pair) *problem.Problem {
	breeds := []breed{breedOf(problem.Species{Name: "some"}, 200, -1), breedOf(problem.Species{Name: "many"}, 600, 1)}
	return flockOf(t, breeds, pairs, "interaction.method=mesh", "interaction.accuracy=1e-4", "time.horizon=0.5", "solver.max_iterations=2")
}

func TestTheMeshBetweenSpeciesHasTheSameBitsOnAnyWorkers(t *testing.T) {
	t.Parallel()
	p := meshedPair(t, problem.Pair{On: "many", From: "some", Kappa: new(1.0)}, problem.Pair{On: "some", From: "many", Potential: "exp(-r^2)"})
	p.Control.Species = []string{"many"}
	var want string
	for _, options := range []coordinator.Options{{Threads: 1}, {Workers: 3, Threads: 2, Exchange: "shared"}, {Workers: 5, Exchange: "step", Projection: "reduce"}} {
		options.Dir = flocktest.QuickDirectory(t)
		options.ContinuousCost = "never"
		result := solve(t, p, options)
		got := fmt.Sprint(answers(t, result), *result.Lattice)
		if want == "" {
			want = got
		}
		if got != want || result.InactiveFraction == 1 {
			t.Errorf("%s has other bits, or no push", described(options))
		}
	}
}

func TestTheLatticeBetweenSpeciesIsReported(t *testing.T) {
	t.Parallel()
	options := coordinator.Options{ContinuousCost: "never"}
	apart := simulate(t, meshedPair(t), options).Lattice
	linked := simulate(t, meshedPair(t, problem.Pair{On: "many", From: "some", Kappa: new(2.0), Strength: new(1e-9)}), options).Lattice
	if linked.Nodes <= apart.Nodes*3/2 || linked.Spacing >= apart.Spacing {
		t.Errorf("%+v with a sharper law between them, and %+v without", *linked, *apart)
	}
}
