package initial

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func column(flock *Flock, c int) (values []float64) {
	for state := range slices.Chunk(statesOf(flock), 2*flock.Dim) {
		values = append(values, state[c])
	}
	return values
}

func TestShapesHaveTheirMoments(t *testing.T) {
	for shape, deviation := range map[problem.Shape]float64{problem.Normal: 3, problem.Box: math.Sqrt(3), problem.Ball: 1.5} {
		flock := Sample(&problem.Problem{Seed: 1, Initial: problem.Initial{Particles: 40_000, Clusters: []problem.Cluster{{
			Weight: 1, Position: problem.Distribution{Shape: shape, Center: []float64{1, -2}, Spread: []float64{1, 3}},
			Velocity: problem.Distribution{Center: []float64{7, 0}}, Linear: [][]float64{{0, 2}, {0, 0}}, Quadratic: []float64{0, 0.5},
		}}}})
		if mean, got := stat.MeanStdDev(column(flock, 1), nil); math.Abs(mean+2) > 0.05 || math.Abs(got/deviation-1) > 0.02 {
			t.Errorf("%s: mean %v, deviation %v", shape, mean, got)
		}
		if s := statesOf(flock); !floats.EqualApprox(s[2:4], []float64{7 + 2*s[1], 0.5 * (s[0]*s[0] + s[1]*s[1])}, 1e-12) {
			t.Errorf("%s: state %v", shape, s[:4])
		}
	}
}

func TestAParticleDependsOnSeedAndIndexAlone(t *testing.T) {
	at := func(weight, x float64) problem.Cluster {
		return problem.Cluster{Weight: weight, Position: problem.Distribution{Shape: problem.Box, Center: []float64{x}, Spread: []float64{1}}}
	}
	positions := func(seed int64, particles int) []float64 {
		return column(Sample(&problem.Problem{Seed: seed, Initial: problem.Initial{Particles: particles, Clusters: []problem.Cluster{at(3, -5), at(1, 5)}}}), 0)
	}
	if x := positions(1, 1000); !slices.Equal(x[:10], positions(1, 10)) || slices.Equal(x[:10], positions(2, 10)) {
		t.Error("the particles do not follow the seed and the index")
	} else if right := floats.Count(func(x float64) bool { return x > 0 }, x); right < 247 || right > 253 {
		t.Errorf("%d of 1000 particles are in the cluster of weight 1 in 4", right)
	}
}

func TestResamplingKeepsTheMoments(t *testing.T) {
	source, err := open(t, clean, "")
	flocktest.Must(t, err)
	drawn, err := open(t, clean, "resample = 50000")
	flocktest.Must(t, err)
	for c := range 4 {
		wantMean, want := stat.PopMeanStdDev(column(source, c), nil)
		values := column(drawn, c)
		if mean, got := stat.PopMeanStdDev(values, nil); math.Abs(mean-wantMean) > want/50 || math.Abs(got/want-1) > 0.02 {
			t.Errorf("column %d: mean %v and deviation %v, want %v and %v", c, mean, got, wantMean, want)
		}
		slices.Sort(values)
		if len(slices.Compact(values)) != 50_000 {
			t.Errorf("column %d is not smoothed", c)
		}
	}
}
