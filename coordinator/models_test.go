package coordinator_test

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func modelPath(name string) string { return flocktest.Path("testdata", "reference", "models", name) }

func referenceModel(t *testing.T, name string, overrides ...string) *problem.Problem {
	t.Helper()
	p, err := problem.Load(modelPath(name+".toml"), overrides...)
	flocktest.Must(t, err)
	return p
}

// checkReferenceModel compares one with an independent calculation: at a probe, left alone, and at the optimum by each method.
func checkReferenceModel(t *testing.T, name string, solvers ...string) {
	var references map[string]struct {
		Probe        float64 `json:"probe_smooth_cost"`
		Uncontrolled float64 `json:"uncontrolled_cost"`
		Optimum      float64
		Used         float64 `json:"budget_used"`
	}
	text, err := os.ReadFile(modelPath("values.json"))
	flocktest.Must(t, err)
	flocktest.Must(t, json.Unmarshal(text, &references))
	want := references[name]

	wantGradient, shape := flocktest.ReadArray(t, modelPath(name+"-probe-gradient.npy"))
	probed := referenceModel(t, name)
	for k := range wantGradient {
		step, particle, axis := k/shape[2]/shape[1], k/shape[2]%shape[1], k%shape[2]
		probed.StartControl = append(probed.StartControl, 0.3*math.Sin(float64(1+step+2*particle+3*axis)))
	}
	atProbe := simulate(t, probed, coordinator.Options{Gradient: true})
	near(t, "the probe's cost", atProbe.CostAlignment+atProbe.CostEnergy, want.Probe, 1e-9)
	near(t, "the cost left alone", atProbe.UncontrolledCost, want.Uncontrolled, 1e-9)
	gradient, err := atProbe.Gradient()
	flocktest.Must(t, err)
	if !floats.EqualApprox(gradient, wantGradient, 1e-9) {
		t.Errorf("the gradient is off by %v", floats.Distance(gradient, wantGradient, math.Inf(1)))
	}

	for _, solver := range solvers {
		got := solve(t, referenceModel(t, name, "solver.method="+solver), coordinator.Options{})
		near(t, "the optimum by "+solver, got.Cost, want.Optimum, 1e-8)
		near(t, "the spending by "+solver, got.BudgetUsed, want.Used, 1e-6)
		if got.Status != "converged" {
			t.Errorf("%s ends as %s", solver, got.Status)
		}
	}
}
