package coordinator_test

import (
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

func referenceProblem(name string, reference flocktest.Reference, answer flocktest.Answer) *problem.Problem {
	p := problem.Default()
	p.Initial.File.Path = flocktest.Path("testdata", "reference", name+".csv")
	p.Time, p.Model.Kappa = problem.Time{Horizon: reference.Horizon, Dt: reference.Dt}, reference.Kappa
	p.Cost.Alpha, p.Cost.Beta = reference.Alpha, answer.Beta
	if answer.Budget != nil {
		p.Cost.Budget = *answer.Budget
	}
	if answer.Step > 0 {
		p.Solver = problem.Solver{Step: answer.Step, Relaxation: answer.Relaxation, MaxIterations: answer.Iterations}
	}
	return p
}

func TestReferenceOptimaAndFixedSteps(t *testing.T) {
	flocktest.SkipIfShort(t)
	for name, reference := range flocktest.References(t) {
		for i, answer := range slices.Concat(reference.Optima, reference.Optima, reference.FixedStep) {
			t.Run(fmt.Sprint(name, "/", i), func(t *testing.T) {
				p := referenceProblem(name, reference, answer)
				if i < len(reference.Optima) {
					p.Solver.Method = problem.Splitting
				}
				result := solve(t, p, coordinator.Options{Threads: 1})
				near(t, "the uncontrolled cost", result.UncontrolledCost, reference.Uncontrolled.Cost, 1e-11)
				near(t, "the uncontrolled V(T)", result.UncontrolledFinalVariance, reference.Uncontrolled.FinalVariance, 1e-11)
				if answer.Step > 0 {
					near(t, "the cost", result.Cost, answer.Cost, 1e-9)
					if result.BudgetUsed < 0.99**answer.Budget && result.BudgetPrice != 0 {
						t.Errorf("a budget that does not bind has the price %v", result.BudgetPrice)
					}
					return
				}
				near(t, "the cost", result.Cost, answer.Cost, 1e-6)
				near(t, "the budget used", result.BudgetUsed, answer.BudgetUsed, 1e-4)
				binds := answer.Budget != nil && *answer.Budget == answer.BudgetUsed
				if result.Status != "converged" || binds != (result.BudgetPrice > 0) {
					t.Errorf("%s, at a price of %v", result.Status, result.BudgetPrice)
				}
			})
		}
	}
}

func TestProblemsThatNeedNoControl(t *testing.T) {
	start := t.TempDir()
	solve(t, fromTable(t, "x,vx\n0,1\n1,0\n5,2\n"), coordinator.Options{Dir: start})
	aligned := "x,vx\n0,0.1\n1,0.1\n5,0.1\n"
	for name, p := range map[string]*problem.Problem{
		"one particle":          example(t, "micro", "initial.particles=1"),
		"one step":              example(t, "micro", "time.horizon=0.2"),
		"identical velocities":  fromTable(t, aligned),
		"the same from a start": fromTable(t, aligned, "solver.start="+start),
		"the same by mesh":      fromTable(t, aligned, "interaction.method=mesh"),
		"budget 0":              example(t, "micro", "cost.budget=0"),
		"a large beta":          example(t, "micro", "cost.beta=1e3"),
	} {
		result := solve(t, p, coordinator.Options{Threads: 1})
		if result.Status != "converged" || floats.Norm(controlOf(t, result), 1) != 0 || result.Cost != result.UncontrolledCost {
			t.Errorf("%s: %+v", name, result.Summary)
		}
		if strings.Contains(name, "same") && result.Cost != 0 {
			t.Errorf("%s: cost %v", name, result.Cost)
		}
	}
}

// Two particles too far apart to interact, over two steps, have
// J = Δt (1 + (1 − Δt u)² + αu² + βu), where ∓u is the first push.
func TestTwoDistantParticlesHaveTheClosedFormAnswer(t *testing.T) {
	const dt = 0.5
	for _, c := range []struct{ alpha, beta, budget float64 }{{0, 0.1, 9}, {0.01, 0, 9}, {0, 0, 9}, {0.3, 0.2, 9}, {0.01, 0.1, 0.25}} {
		p := fromTable(t, "x,vx\n0,1\n1e80,-1\n", "time.dt=0.5", "time.horizon=1")
		p.Cost.Alpha, p.Cost.Beta, p.Cost.Budget = c.alpha, c.beta, c.budget
		u := min((2*dt-c.beta)/(2*dt*dt+2*c.alpha), c.budget/dt)
		if got := controlOf(t, solve(t, p, coordinator.Options{})); !floats.EqualApprox(got, []float64{-u, u, 0, 0}, 1e-7) {
			t.Errorf("%+v: control %v, want a push of %v", c, got, u)
		}
	}
}

func TestAlphaZeroConvergesBelowThePenalisedCost(t *testing.T) {
	free := solve(t, example(t, "micro", "cost.alpha=0", "solver.method=splitting"), coordinator.Options{})
	penalised := solve(t, example(t, "micro", "solver.method=splitting"), coordinator.Options{})
	if free.Status != "converged" || free.Cost > penalised.Cost-penalised.CostEnergy {
		t.Errorf("%s at cost %v", free.Status, free.Cost)
	}
	if penalised.Status != "converged" || penalised.Sweeps > 150 {
		t.Errorf("micro: %s after %d sweep pairs", penalised.Status, penalised.Sweeps)
	}
}

func TestABatchOfEveryoneIsAllPairs(t *testing.T) {
	want := solve(t, example(t, "micro"), coordinator.Options{}).ControlDigest
	for _, batch := range []string{"20", "500"} {
		if got := solve(t, example(t, "micro", "interaction.method=batch", "interaction.batch="+batch), coordinator.Options{}); got.ControlDigest != want {
			t.Errorf("a batch of %s gives another control", batch)
		}
	}
}

func TestScaledVelocitiesEndHonestly(t *testing.T) {
	for _, scale := range []float64{1e-3, 1e3} {
		table := "x,vx\n"
		for _, state := range flocktest.ReferenceStates(t, "line20") {
			table += fmt.Sprintf("%v,%v\n", state[0], scale*state[1])
		}
		result := solve(t, fromTable(t, table, fmt.Sprint("cost.beta=", 0.1*scale), fmt.Sprint("cost.budget=", 1.2*scale)), coordinator.Options{})
		t.Logf("scale %v: %s after %d sweep pairs", scale, result.Status, result.Sweeps)
		if (result.Status == "converged") != (result.Residual <= 1e-8) || !(result.Cost < result.UncontrolledCost) || result.BudgetUsed > 1.2*scale*(1+1e-12) {
			t.Errorf("scale %v: %+v", scale, result.Summary)
		}
	}
}

func TestDivergenceStopsWithAdviceAndNoResult(t *testing.T) {
	for advice, overrides := range map[string][]string{
		"lower solver.step": {"solver.step=1e4", "cost.budget=inf"},
		"lower time.dt":     {"time.dt=5", "time.horizon=5000", "model.kappa=0.001"},
	} {
		directory := t.TempDir()
		_, err := coordinator.Solve(t.Context(), example(t, "micro", overrides...), coordinator.Options{Dir: directory})
		if err == nil || !strings.Contains(err.Error(), "diverged") || !strings.Contains(err.Error(), advice) || len(contents(t, directory)) != 1 {
			t.Errorf("%v: got %v", overrides, err)
		}
	}
}

func TestSimulatingAControlGivesItsCost(t *testing.T) {
	for _, format := range []string{"dense", "sparse"} {
		directory := t.TempDir()
		p := small(t)
		solved := solve(t, p, coordinator.Options{Dir: directory, ControlFormat: format})
		p.Solver.Start = filepath.Join(directory, map[string]string{"dense": "control.npy", "sparse": "control.csv"}[format])
		simulated, err := coordinator.Simulate(t.Context(), p, coordinator.Options{Workers: 3})
		flocktest.Must(t, err)
		if simulated.Status != "simulated" || simulated.Cost != solved.Cost || !slices.Equal(controlOf(t, simulated), controlOf(t, solved)) {
			t.Errorf("%s: cost %v, want %v", format, simulated.Cost, solved.Cost)
		}
	}
}

func TestAStartingControlIsProjectedAndUsed(t *testing.T) {
	directory := t.TempDir()
	cold := solve(t, example(t, "micro"), coordinator.Options{Dir: directory})
	for _, projection := range []string{"gather", "reduce"} {
		warm := solve(t, example(t, "micro", "solver.start="+directory), coordinator.Options{Projection: projection})
		tight := solve(t, example(t, "micro", "solver.start="+directory, "cost.budget=0.3", "solver.max_iterations=0"), coordinator.Options{Projection: projection})
		if warm.Iterations != 0 || warm.ControlDigest != cold.ControlDigest || math.Abs(tight.BudgetUsed-0.3) > 1e-12 {
			t.Errorf("%s: %d iterations from the optimum; %v of a budget of 0.3", projection, warm.Iterations, tight.BudgetUsed)
		}
	}
}

func TestVerifyReplaysUnderOtherInteractions(t *testing.T) {
	result := solve(t, small(t, "interaction.method=mesh", "interaction.accuracy=1e-6"), coordinator.Options{Verify: true, Workers: 2})
	if len(result.Verification) != 5 || result.Verification[4].Interaction != "all pairs" {
		t.Fatalf("%+v", result.Verification)
	}
	near(t, "the cost under all pairs", result.Verification[4].Cost, result.Cost, 1e-6)
	if first, second := result.Verification[0].Cost, result.Verification[1].Cost; first == second || math.Abs(first/result.Cost-1) > 0.5 {
		t.Errorf("%+v", result.Verification)
	}
}

func TestWhatCannotRunIsRefused(t *testing.T) {
	refused(t, fromTable(t, "x,vx\n0,1\n1e7,0\n", "interaction.method=mesh"), coordinator.Options{Workers: 2}, `use interaction.method = "batch"`)
	refused(t, example(t, "million", "initial.particles=1e9", "time.dt=0.002"), coordinator.Options{}, "nodes of that size would hold it")
	refused(t, example(t, "micro"), coordinator.Options{Exchange: "fast"}, "Options.Exchange must be one of")
}
