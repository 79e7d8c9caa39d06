package coordinator_test

import (
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

func TestNormalisedReference(t *testing.T) {
	checkReferenceModel(t, "normalised", "auto", "newton", "feedback", "splitting")
}

func TestFirstOrderReference(t *testing.T) {
	checkReferenceModel(t, "opinions", "auto", "newton", "feedback", "splitting")
}

func TestSpacingReference(t *testing.T) {
	checkReferenceModel(t, "obstacle", "auto", "feedback")
}

func TestWeightsThatCannotBeNormalisedAreRefused(t *testing.T) {
	for weight, want := range map[string]string{
		"1/r":   "must be finite and above 0 at r = 0",
		"r":     "must be finite and above 0 at r = 0",
		"1 - r": "must not be negative",
	} {
		refused(t, posed(t, flocktest.Normals(1, 20, 1), nil, "model.normalise=true", "model.weight="+weight), coordinator.Options{}, want)
	}
}

func TestWarningsOfPairs(t *testing.T) {
	for want, keys := range map[string][]string{
		`"1/(1 + (r/0.15)^16)"`:          {"model.weight=r < 0.15 ? 1 : 0"},
		"too small for model.normalise":  {"model.normalise=true", "model.kappa=3", "interaction.method=batch", "interaction.batch=20"},
		"are too noisy for cost.spacing": {"cost.spacing=exp(-(r/0.05)^2)", "interaction.method=batch", "interaction.batch=5"},
	} {
		options, log := logged(coordinator.Options{ContinuousCost: "never"})
		simulate(t, posed(t, flocktest.Normals(1, 300, 1), nil, keys...), options)
		if !strings.Contains(log.String(), want) {
			t.Errorf("%v: want %q in %s", keys, want, log)
		}
	}
}

func TestTwinsCannotBeSpaced(t *testing.T) {
	options, log := logged(coordinator.Options{})
	solve(t, posed(t, [][]float64{{0}, {1}, {0}}, nil, "cost.spacing=exp(-r^2)"), options)
	if !strings.Contains(log.String(), "the very same state") {
		t.Errorf("no warning in %s", log)
	}
}

func TestASmallFarGroupAlignsAtTheDefaults(t *testing.T) {
	x, v := flocktest.Normals(1, 1500, 1), flocktest.Normals(2, 1500, 1)
	for i := range 15 {
		x[i][0] += 30
		v[i][0] *= 3
	}
	cost := func(summation string) float64 {
		p := posed(t, x, v, "model.normalise=true", "model.kappa=2", "time.horizon=3", "interaction.method="+summation)
		return simulate(t, p, coordinator.Options{ContinuousCost: "never"}).Cost
	}
	near(t, "the cost against that by all pairs", cost("auto")/cost("all-pairs"), 1, 2e-3)
}
