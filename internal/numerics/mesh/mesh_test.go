package mesh_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// clusters returns three groups that fly apart, as in the paper's first tests.
func clusters(t *testing.T, particles, dim int, kappa float64, threads int) *flocktest.Rig {
	states := flocktest.Normals(1, particles, 2*dim)
	for i, state := range states {
		floats.Scale(0.2, state[:dim])
		floats.Scale(0.4, state[dim:])
		state[0] -= float64(i % 3 / 2 * 2)
		state[dim] += float64(i%3*2 - 2)
	}
	frame := dynamics.Frame{Grid: grid.Uniform(75, 0.2)}
	if dim > 1 {
		frame.Grid = grid.Uniform(10, 0.1)
	}
	return flocktest.NewRig(t, frame, flocktest.Physics(kappa), states, threads)
}

func relativeError(got, want []float64) float64 {
	return floats.Distance(got, want, math.Inf(1)) / floats.Norm(want, math.Inf(1))
}

func TestMeshMatchesAllPairs(t *testing.T) {
	flocktest.SkipIfShort(t)
	for dim := 1; dim <= 3; dim++ {
		for _, kappa := range []float64{0.5, 1, 2} {
			t.Run(fmt.Sprintf("%dD/kappa=%v", dim, kappa), func(t *testing.T) {
				rig := clusters(t, 2000, dim, kappa, 2)
				_, wantV, wantG := rig.Evaluate(rig.Probe())
				accuracies := []float64{1e-4, 1e-6}
				if dim == 3 {
					accuracies = []float64{1e-2, 1e-4}
				}
				for _, accuracy := range accuracies {
					rig.Summation = mesh.New(rig.Sweeper, accuracy)
					_, v, g := rig.Evaluate(rig.Probe())
					errorV, errorG := relativeError(v, wantV), relativeError(g, wantG)
					t.Logf("accuracy %g: velocities %.1e, gradient %.1e", accuracy, errorV, errorG)
					if !(errorV <= accuracy && errorG <= accuracy) {
						t.Error("outside the accuracy")
					}
				}
			})
		}
	}
}

func TestMeshConservesMomentum(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		rig := clusters(t, 2000, dim, 1, 2)
		rig.Summation = mesh.New(rig.Sweeper, 1e-2)
		_, v, _ := rig.Evaluate(make([]float64, rig.ControlSize()))
		mean := func(row int) float64 { return floats.Sum(v[row*rig.Particles:][:rig.Particles]) / 2000 }
		for row := range rig.Steps * dim {
			if drift := mean(row) - mean(row%dim); !(math.Abs(drift) <= 1e-10) {
				t.Fatalf("%dD, row %d: the mean velocity drifted by %v", dim, row, drift)
			}
		}
	}
}

func TestFiniteDifferencesAgreeWithMeshGradient(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		for _, kappa := range []float64{0.5, 0.8, 2} {
			rig := clusters(t, 300, dim, kappa, 1)
			// Coarse, so that the gradient of the unmeshed cost would fail.
			rig.Summation = mesh.New(rig.Sweeper, 1e-2)
			rig.CheckGradient(5)
		}
	}
}

func TestMeshBitsDoNotDependOnThreads(t *testing.T) {
	for dim := 2; dim <= 3; dim++ {
		gradient := func(threads int) []float64 {
			rig := clusters(t, 5000, dim, 1, threads)
			rig.Summation = mesh.New(rig.Sweeper, 1e-2)
			_, _, g := rig.Evaluate(rig.Probe())
			return g
		}
		if !slices.Equal(gradient(1), gradient(5)) {
			t.Errorf("%dD: the gradients differ", dim)
		}
	}
}

func TestMeshRefusesWhatItCannotCover(t *testing.T) {
	for _, far := range []float64{1e13, 1e300, math.Inf(1), math.NaN()} {
		rig := flocktest.NewRig(t, dynamics.Frame{Grid: grid.Uniform(2, 0.1)}, flocktest.Physics(1), [][]float64{{0, 1}, {far, 0}, {1, 1}, {2, 2}}, 1)
		rig.Summation = mesh.New(rig.Sweeper, 1e-4)
		if err := rig.Flock.Forward(rig.Probe(), rig.Probe()); !errors.Is(err, mesh.ErrTooWide) {
			t.Errorf("a particle at %v: %v", far, err)
		}
	}
}

func TestKernelsAgreeOnTheMesh(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		gradients := map[kernel.Set][]float64{}
		for _, set := range kernel.Available() {
			rig := clusters(t, 300, dim, 1, 1)
			rig.Set = set
			rig.Summation = mesh.New(rig.Sweeper, 1e-2)
			_, _, gradients[set] = rig.Evaluate(rig.Probe())
		}
		for set, gradient := range gradients {
			if wrong := relativeError(gradient, gradients[kernel.Generic]); !(wrong < 1e-12) {
				t.Errorf("%dD: %s is off by %v", dim, set, wrong)
			}
		}
		if wide := gradients[kernel.AVX512]; wide != nil && !slices.Equal(wide, gradients[kernel.AVX2]) {
			t.Errorf("%dD: AVX2 and AVX-512 differ", dim)
		}
	}
}

// withRunaway returns a flock on a line, one of which has outgrown the lattice by the third step.
func withRunaway(t *testing.T) *flocktest.Rig {
	states := flocktest.Normals(2, 200, 2)
	states[7][1] = 1e6
	return flocktest.NewRig(t, dynamics.Frame{Grid: grid.Uniform(3, 0.1)}, flocktest.Physics(1), states, 2)
}

func TestAFlockThatOutgrowsTheLatticeGetsACoarserOne(t *testing.T) {
	flocktest.SkipIfShort(t)
	rig := withRunaway(t)
	_, _, want := rig.Evaluate(rig.Probe())
	lattices := mesh.New(rig.Sweeper, 1e-4)
	rig.Summation = lattices
	_, _, got := rig.Evaluate(rig.Probe())
	if c := lattices.Coverage(); math.Abs(c.Coarsening-math.Sqrt2) > 1e-12 || c.Outgrown != 0.2 || c.Nodes > mesh.MaxNodes || c.Nodes < mesh.MaxNodes/2 {
		t.Errorf("%+v", c)
	}
	if wrong := relativeError(got, want); !(wrong < 1e-4) {
		t.Errorf("the gradient is off by %v", wrong)
	}
	lattices.KeepAccuracy()
	if err := rig.Flock.Forward(rig.Probe(), rig.Probe()); !errors.Is(err, mesh.ErrTooWide) {
		t.Errorf("at a fixed accuracy: %v", err)
	}
}
