package coordinator_test

import (
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// equation is a recipe's, as its page writes it: what changes an axis of a particle's last field, without control.
type equation func(own []float64, flock [][]float64, axis int) float64

// aligning is the mean of f(r) times the differences in the last field, or else their sum over that of f.
func aligning(dim int, isNormalised bool, f func(r float64) float64) equation {
	return func(own []float64, flock [][]float64, axis int) (sum float64) {
		column, weights := len(own)-dim+axis, 0.0
		for _, other := range flock {
			weight := f(floats.Distance(own[:dim], other[:dim], 2))
			sum += weight * (other[column] - own[column])
			weights += weight
		}
		if isNormalised {
			return sum / weights
		}
		return sum / float64(len(flock))
	}
}

var cuckerSmale = aligning(2, false, func(r float64) float64 { return 1 / (1 + r*r) })

var recipeEquations = map[string]equation{
	"Cucker–Smale":      cuckerSmale,
	"Motsch–Tadmor":     aligning(2, true, func(r float64) float64 { return 1 / (1 + r*r) / (1 + r*r) }),
	"Hegselmann–Krause": aligning(1, true, func(r float64) float64 { return 1 / (1 + math.Pow(r/0.3, 16)) }),
	"A moving target":   cuckerSmale,
	"A trap": func(own []float64, flock [][]float64, axis int) float64 {
		return -4*own[axis] - 0.1*own[2+axis] + cuckerSmale(own, flock, axis)
	},
	"D'Orsogna": func(own []float64, flock [][]float64, axis int) float64 {
		force := (1 - 0.5*floats.Dot(own[2:], own[2:])) * own[2+axis]
		for _, other := range flock {
			if r := floats.Distance(own[:2], other[:2], 2); r > 0 {
				force -= (-4*math.Exp(-2*r) + 0.5*math.Exp(-r/2)) * (own[axis] - other[axis]) / r / float64(len(flock))
			}
		}
		return force
	},
}

func TestEveryRecipeIsItsEquationAndConverges(t *testing.T) {
	flocktest.SkipIfShort(t)
	page, err := os.ReadFile(flocktest.Path("docs", "recipes.md"))
	flocktest.Must(t, err)
	recipes := regexp.MustCompile("(?s)\n## (.*?)\n.*?```toml\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	if len(recipes) != len(recipeEquations) || len(recipes) != strings.Count(string(page), "```toml") {
		t.Fatalf("the page has %d recipes, and this test %d", len(recipes), len(recipeEquations))
	}
	for _, recipe := range recipes {
		t.Run(recipe[1], func(t *testing.T) {
			load := func(overrides ...string) *problem.Problem {
				p, err := problem.Parse("recipe.toml", strings.NewReader(recipe[2]), overrides...)
				flocktest.Must(t, err)
				return p
			}
			checkOneStep(t, load("time.horizon=0.01", "time.dt=0.01", "time.scheme=euler"), recipeEquations[recipe[1]])
			options, log := logged(coordinator.Options{})
			result := solve(t, load(), options)
			if result.Status != "converged" || result.Sweeps >= 150 || result.Cost >= 0.9*result.UncontrolledCost || strings.Contains(log.String(), "WARN") {
				t.Errorf("%s after %d sweep pairs at %v, against %v\n%s", result.Status, result.Sweeps, result.Cost, result.UncontrolledCost, log)
			}
		})
	}
}

func checkOneStep(t *testing.T, p *problem.Problem, want equation) {
	result := simulate(t, p, coordinator.Options{})
	initial, err := result.InitialStates()
	flocktest.Must(t, err)
	final, width := finalStates(t, result), len(initial)/result.Particles
	flock := slices.Collect(slices.Chunk(initial, width))
	for i, own := range flock {
		for axis := range result.Dimension {
			column := width - result.Dimension + axis
			if got := (final[i*width+column] - own[column]) / p.Time.Dt; math.Abs(got-want(own, flock, axis)) > 1e-9 {
				t.Fatalf("particle %d changes by %v, and the equation says %v", i, got, want(own, flock, axis))
			}
		}
	}
}
