package dynamics_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/simd"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/partition"
)

func checkProbe(t *testing.T, rig *flocktest.Rig, wantCost float64, file string) {
	t.Helper()
	cost, _, gradient := rig.Evaluate(rig.Probe())
	if !(math.Abs(cost-wantCost) <= 1e-11) {
		t.Errorf("%s, %s: cost %v, want %v", file, rig.Set, cost, wantCost)
	}
	want, _ := flocktest.ReadArray(t, flocktest.Path("testdata", "reference", file))
	for k, got := range gradient {
		row, i := k/rig.Particles, k%rig.Particles
		if want := want[(row/rig.Dim*rig.Particles+i)*rig.Dim+row%rig.Dim]; !(math.Abs(got-want) <= 1e-11) {
			t.Fatalf("%s, %s: row %d, particle %d is %v, want %v", file, rig.Set, row, i, got, want)
		}
	}
}

func TestProbeCostsAndGradients(t *testing.T) {
	for name, reference := range flocktest.References(t) {
		frame := dynamics.Frame{Grid: grid.Uniform(int(math.Round(reference.Horizon/reference.Dt)), reference.Dt)}
		rig := flocktest.NewRig(t, frame, flocktest.Physics(reference.Kappa), flocktest.ReferenceStates(t, name), 1)
		rig.Alpha = reference.Alpha
		batches := make(dynamics.Batches, rig.Steps)
		for step := range batches {
			for k := range 5 {
				batches[step] = append(batches[step], (3*k+5*step)%rig.Particles)
			}
			slices.Sort(batches[step])
		}
		for _, rig.Set = range kernel.Available() {
			rig.Summation = dynamics.NewStepExchange(rig.Sweeper, dynamics.AllPairs(rig.Particles, rig.Steps))
			checkProbe(t, rig, reference.ProbeCost, name+"-probe-gradient.npy")
			rig.Summation = dynamics.NewStepExchange(rig.Sweeper, batches)
			checkProbe(t, rig, reference.ProbeBatchCost, name+"-probe-batch-gradient.npy")
		}
	}
}

func TestFiniteDifferencesAgreeWithAllPairsGradient(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	for seed := range uint64(30) {
		frame, kappa := dynamics.Frame{Grid: grid.Uniform(1+random.IntN(8), 0.05+0.3*random.Float64())}, 0.1+3*random.Float64()
		if seed%2 == 0 {
			kappa = math.Ceil(2*kappa) / 2
		}
		states := flocktest.Normals(seed, 1+random.IntN(300), 2+2*random.IntN(3))
		flocktest.NewRig(t, frame, flocktest.Physics(kappa), states, 2).CheckGradient(seed + 100)
	}
}

func batchedRig(t *testing.T, dim, threads int) (*flocktest.Rig, dynamics.Batches) {
	rig := flocktest.NewRig(t, dynamics.Frame{Grid: grid.Uniform(20, 0.1)}, flocktest.Physics(1), flocktest.Normals(1, 1500, 2*dim), threads)
	batches := make(dynamics.Batches, rig.Steps)
	for step := range batches {
		batches[step] = partition.Batch(1, step, rig.Particles, 45)
	}
	rig.Summation = dynamics.NewStepExchange(rig.Sweeper, batches)
	return rig, batches
}

func TestLookaheadGivesTheBitsOfStepExchange(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		rig, batches := batchedRig(t, dim, 3)
		wantCost, _, want := rig.Evaluate(rig.Probe())
		var memory arena.Arena
		t.Cleanup(memory.Free)
		for _, leg := range []int{1, 7, rig.Steps} {
			rig.Summation = dynamics.NewLookahead(rig.Sweeper, batches, leg, &memory)
			rig.Evaluate(flocktest.Normals(2, 1, rig.ControlSize())[0])
			if cost, _, got := rig.Evaluate(rig.Probe()); cost != wantCost || !slices.Equal(got, want) {
				t.Errorf("%dD: lookahead by %d steps differs", dim, leg)
			}
		}
	}
}

func TestCouplingIsTheMeanWeightOfTheOthers(t *testing.T) {
	states := flocktest.Normals(3, 270, 4)
	rig := flocktest.NewRig(t, dynamics.Frame{Grid: grid.Uniform(2, 0.3)}, flocktest.Physics(1), states, 2)
	_, _, want := rig.Evaluate(rig.Probe())
	for name, summation := range map[string]dynamics.Summation{"pairs": rig.Summation, "mesh": mesh.New(rig.Sweeper, 1e-6)} {
		rig.Summation, rig.Coupling = summation, make([]uint8, 2*len(states))
		if _, _, got := rig.Evaluate(rig.Probe()); !floats.EqualApprox(got, want, map[string]float64{"pairs": 1e-13, "mesh": 1e-6}[name]) {
			t.Errorf("%s: weighing changes the gradient", name)
		}
		for i, own := range states {
			weights := -1.0
			for _, other := range states {
				weights += 1 / (1 + math.Pow(floats.Distance(own[:2], other[:2], 2), 2))
			}
			if got := simd.Unpack(rig.Coupling[i]); math.Abs(got/(0.3*weights/270)-1) > 1.0/32 {
				t.Fatalf("%s: particle %d has %v, want %v", name, i, got, 0.3*weights/270)
			}
		}
	}
}

func TestSweepsDoNotAllocate(t *testing.T) {
	rig, _ := batchedRig(t, 2, 2)
	work := rig.Probe()
	allocations := testing.AllocsPerRun(3, func() {
		flocktest.Must(t, rig.Flock.Forward(work, work))
		_, err := rig.Flock.Adjoint()
		flocktest.Must(t, err)
	})
	if allocations > 0 {
		t.Errorf("%v allocations in a sweep pair", allocations)
	}
}

func TestReplayRebuildsTheFinalPositions(t *testing.T) {
	rig, _ := batchedRig(t, 2, 1)
	flocktest.Must(t, rig.Flock.Forward(rig.Probe(), rig.Probe()))
	want := *rig.Block(3).Padded(dynamics.Position, 1)
	all, err := rig.Flock.Replay(rig.Probe(), make([]float64, rig.ControlSize()))
	flocktest.Must(t, err)
	replay := all.Species[0]
	for _, step := range []int{7, 2, rig.Steps} {
		replay.Seek(step)
	}
	if !slices.Equal(replay.Position(3, 1), want[:]) {
		t.Error("the replayed positions differ from the swept ones")
	}
}
