package dynamics_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/simd"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// modelRig draws a flock for some keys. Every third particle begins where the one before it does.
func modelRig(t *testing.T, particles, dim int, keys ...string) *flocktest.Rig {
	p, err := problem.Parse("test", strings.NewReader(`initial.file = "unread"`), keys...)
	flocktest.Must(t, err)
	shape := state.Shape{Dim: dim, IsFirstOrder: p.Model.IsFirstOrder()}
	members, err := setup.Choose(p, particles, shape)
	flocktest.Must(t, err)
	states := flocktest.Normals(5, particles, shape.Width())
	for i := 2; i < particles && (shape.IsFirstOrder || p.Model.Potential == ""); i += 3 {
		copy(states[i], shape.PositionOf(states[i-1]))
	}
	return flocktest.NewRig(t, dynamics.Frame{Shape: shape, Grid: grid.Uniform(4, 0.1), Apart: 1}, members.Physics, states, 2)
}

// eachModel runs a test for both orders and schemes, in a dimension that varies.
func eachModel(t *testing.T, test func(t *testing.T, dim int, keys []string)) {
	models := [][]string{
		{"model.order=1", "model.weight=exp(-r^2)", "model.potential=0.3*exp(-r^2)", "cost.terminal=0.5"},
		{"model.order=1", "model.normalise=true", "model.weight=exp(-r^2)", "cost.spacing=2/(1 + r^2)"},
		{"model.order=1", "model.kappa=0", "cost.position_weight=0", "cost.spacing=-exp(-r^2)", "cost.terminal=2"},
		{"model.normalise=true", "model.kappa=1.5", "model.strength=0.8", "model.potential=0.3*exp(-r^2)", "model.propulsion=-0.4"},
		{"model.normalise=true", "model.weight=exp(-r^2)", "cost.spacing=2*exp(-r^2)", "cost.terminal=0.5"},
	}
	for k, keys := range models {
		for stages, scheme := range []string{"euler", "heun"} {
			dim := 1 + (k+stages)%3
			t.Run(fmt.Sprint(keys, scheme, dim), func(t *testing.T) { test(t, dim, append(keys, "time.scheme="+scheme)) })
		}
	}
}

func TestModelsAgreeWithFiniteDifferencesByPairsAndByMesh(t *testing.T) {
	eachModel(t, func(t *testing.T, dim int, keys []string) {
		rig := modelRig(t, 290, dim, keys...)
		rig.CheckGradient(1)
		wantCost, _, want := rig.Evaluate(rig.Probe())
		accuracy := []float64{1: 1e-6, 2: 1e-4, 3: 1e-2}[dim]
		rig.Summation = mesh.New(rig.Sweeper, accuracy)
		cost, _, got := rig.Evaluate(rig.Probe())
		if off := floats.Distance(got, want, 2) / floats.Norm(want, 2); math.Abs(cost/wantCost-1) > accuracy || off > 5*accuracy {
			t.Errorf("the mesh gives %v for %v, and its gradient is off by %v", cost, wantCost, off)
		}
		if dim < 3 {
			rig.CheckGradient(2)
		}
	})
}

func TestModelsCostTheSameForwardsAndUnderLookahead(t *testing.T) {
	eachModel(t, func(t *testing.T, dim int, keys []string) {
		rig := modelRig(t, 700, dim, keys...)
		batches := make(dynamics.Batches, rig.Steps)
		for step := range batches {
			batches[step] = partition.Batch(1, step, rig.Particles, 130*dim)
		}
		rig.Summation = dynamics.NewStepExchange(rig.Sweeper, batches)
		wantCost, _, want := rig.Evaluate(rig.Probe())
		var memory arena.Arena
		t.Cleanup(memory.Free)
		for _, leg := range []int{1, 3} {
			rig.Summation = dynamics.NewLookahead(rig.Sweeper, batches, leg, &memory)
			if cost, _, got := rig.Evaluate(rig.Probe()); cost != wantCost || !slices.Equal(got, want) {
				t.Errorf("lookahead by %d steps differs", leg)
			}
		}
		flocktest.Must(t, rig.Flock.Forward(rig.Probe(), rig.Probe()))
		forwards := rig.Flock.Cost()
		backwards, err := rig.Flock.Adjoint()
		flocktest.Must(t, err)
		if math.Abs(forwards.Value()/backwards.Value()-1) > 1e-13 {
			t.Errorf("the cost is %v forwards and %v backwards", forwards.Value(), backwards.Value())
		}
	})
}

func TestTheAuditFindsNoErrorInAllPairs(t *testing.T) {
	eachModel(t, func(t *testing.T, dim int, keys []string) {
		rig := modelRig(t, 290, dim, keys...)
		replay, err := rig.Flock.Replay(rig.Probe(), make([]float64, rig.ControlSize()))
		flocktest.Must(t, err)
		readings, err := fidelity.Audit(replay, nil, []int{0})
		flocktest.Must(t, err)
		for _, r := range readings {
			if !(r.Error < 1e-13*r.Force) {
				t.Errorf("%+v", r)
			}
		}
	})
}

func TestANormalisedBatchIsTheParticleAndItsPartners(t *testing.T) {
	rig := modelRig(t, 12, 1, "model.order=1", "model.normalise=true", "model.weight=exp(-r^2)", "model.strength=2")
	partners := []int{1, 2, 7}
	rig.Summation = dynamics.NewStepExchange(rig.Sweeper, slices.Repeat(dynamics.Batches{partners}, rig.Steps))
	rig.Coupling = make([]uint8, rig.Steps*rig.Particles)
	_, path, _ := rig.Evaluate(make([]float64, rig.ControlSize()))
	for i, x := range path[:rig.Particles] {
		pull, weights := 0.0, 1.0
		for _, j := range partners {
			if j != i {
				weight := math.Exp(-(path[j] - x) * (path[j] - x))
				pull += weight * (path[j] - x)
				weights += weight
			}
		}
		if got, want := path[rig.Particles+i], x+0.2*pull/weights; math.Abs(got-want) > 1e-12 {
			t.Errorf("particle %d moves to %v, want %v", i, got, want)
		}
		if got, want := simd.Unpack(rig.Coupling[i]), max(simd.PackedLeast, 0.2*(1-1/weights)); math.Abs(got/want-1) > 1.0/32 {
			t.Errorf("particle %d has the coupling %v, want %v", i, got, want)
		}
	}
}

func TestALoneParticleStaysTameOnANormalisedMesh(t *testing.T) {
	p, err := problem.Parse("test", strings.NewReader(`initial.file = "unread"`), "model.order=1", "model.normalise=true", "model.weight=r < 1 ? 1 : 0")
	flocktest.Must(t, err)
	shape := state.Shape{Dim: 1, IsFirstOrder: true}
	members, err := setup.Choose(p, 1, shape)
	flocktest.Must(t, err)
	// The smoothed edge has a negative lobe, which somewhere cancels a lone particle's own weight.
	for gap := 1.0; gap < 1.4; gap += 0.002 {
		states := append(slices.Repeat([][]float64{{0}}, 200), []float64{gap})
		rig := flocktest.NewRig(t, dynamics.Frame{Shape: shape, Grid: grid.Uniform(2, 0.1)}, members.Physics, states, 1)
		rig.Summation = mesh.New(rig.Sweeper, 1e-2)
		_, path, _ := rig.Evaluate(make([]float64, rig.ControlSize()))
		if moved := path[len(path)-1] - gap; !(math.Abs(moved) <= 0.1*gap*1.001) {
			t.Fatalf("at a gap of %v it moves by %v", gap, moved)
		}
	}
}
