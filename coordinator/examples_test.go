package coordinator_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// solvedAtTheDefaults returns an example's final states, with the control and left alone.
func solvedAtTheDefaults(t *testing.T, name string) (steered, alone []float64) {
	t.Helper()
	flocktest.SkipIfShort(t)
	options, log := logged(coordinator.Options{})
	result := solve(t, example(t, name), options)
	if result.Status != "converged" || result.Sweeps >= 150 || strings.Contains(log.String(), "WARN") {
		t.Errorf("%s after %d sweep pairs\n%s", result.Status, result.Sweeps, log)
	}
	return finalStates(t, result), finalStates(t, simulate(t, example(t, name), coordinator.Options{}))
}

// widestGap is that between two neighbours on a line.
func widestGap(x []float64) (gap float64) {
	slices.Sort(x)
	for i := range len(x) - 1 {
		gap = max(gap, x[i+1]-x[i])
	}
	return gap
}

func TestOpinionsThatWouldSplitReachConsensus(t *testing.T) {
	t.Parallel()
	steered, alone := solvedAtTheDefaults(t, "opinions")
	if spread, gap := stat.StdDev(steered, nil), widestGap(alone); spread > 0.01 || gap < 0.3 {
		t.Errorf("steered they spread by %v, and alone their camps are %v apart", spread, gap)
	}
}

func TestTheCorridorLeadsNearerToTheGoal(t *testing.T) {
	t.Parallel()
	miss := func(states []float64) (mean float64) {
		for state := range slices.Chunk(states, 4) {
			mean += math.Hypot(state[0]-16, state[1]+1.5) / float64(len(states)/4)
		}
		return mean
	}
	steered, alone := solvedAtTheDefaults(t, "corridor")
	if miss(steered) > 0.8*miss(alone) {
		t.Errorf("steered they end %v from it, and alone %v", miss(steered), miss(alone))
	}
}

func TestARewardForRotationMakesAMill(t *testing.T) {
	t.Parallel()
	steered, alone := solvedAtTheDefaults(t, "make-mill")
	if rotationOrder(steered) < 0.9 || rotationOrder(alone) > 0.2 {
		t.Errorf("the rotation is %v, and alone %v", rotationOrder(steered), rotationOrder(alone))
	}
}

func TestTwoDogsPenTheSheep(t *testing.T) {
	t.Parallel()
	flocktest.SkipIfShort(t)
	options, log := logged(coordinator.Options{Dir: t.TempDir(), TrajectoryEvery: 1})
	few := solve(t, example(t, "sheepdogs"), options)
	if few.Status != "converged" || strings.Contains(log.String(), "WARN") {
		t.Errorf("%s after %d sweep pairs\n%s", few.Status, few.Sweeps, log)
	}
	const dogs, width = 2, 4
	path, err := few.Trajectory()
	flocktest.Must(t, err)
	for state := range slices.Chunk(path, width) {
		if math.Hypot(state[0]-4, state[1]+0.3) < 1 {
			t.Fatalf("a particle is on the rock, at %v", state[:2])
		}
	}
	for state := range slices.Chunk(finalStates(t, few)[dogs*width:], width) {
		if math.Hypot(state[0]-9, state[1]) > 1.2 {
			t.Fatalf("a sheep ends outside the pen, at %v", state[:2])
		}
	}
	many := simulate(t, example(t, "sheepdogs", "initial.particles=40002", "solver.start="+few.Dir), coordinator.Options{ContinuousCost: "never"})
	near(t, "the cost with twenty times the sheep", many.Cost, few.Cost, 0.05*few.Cost)
}
