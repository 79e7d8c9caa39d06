package custom_test

import (
	"math"
	"testing"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/custom"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func physicsOf(t *testing.T, shape state.Shape, keys ...string) dynamics.Physics {
	t.Helper()
	p, err := problem.Load(flocktest.Path("examples", "micro.toml"), keys...)
	flocktest.Must(t, err)
	members, err := setup.Choose(p.Completed(), 1, shape)
	flocktest.Must(t, err)
	return members.Physics
}

func rigOf(t *testing.T, shape state.Shape, physics dynamics.Physics, threads int) *flocktest.Rig {
	frame := dynamics.Frame{Shape: shape, Grid: grid.Uniform(4, 0.15)}
	return flocktest.NewRig(t, frame, physics, flocktest.Normals(3, 267, shape.Width()), threads)
}

func TestGradientsAgreeWithFiniteDifferences(t *testing.T) {
	for shape, keys := range map[state.Shape][]string{
		{Dim: 1}:                     {`model.force=["-9.81*t"]`, "cost.running=cos(vx - t)", "cost.final=x*vx"},
		{Dim: 3}:                     {`model.force=["sin(y + t)*vz", "0", "-x - 0.1*vx*vy"]`, "cost.running=exp(-(x - t)^2 - z^2)*vy", "cost.final=tanh(y)", "cost.terminal=0.5"},
		{Dim: 2, IsFirstOrder: true}: {`model.force=["sin(y + t)", "-x*y"]`, "cost.running=exp(-(x - t)^2)*y", "cost.final=log(1 + y^2)", "model.potential=exp(-r^2)"},
	} {
		for _, scheme := range []string{"time.scheme=euler", "time.scheme=heun"} {
			rig := rigOf(t, shape, physicsOf(t, shape, append(keys, scheme)...), 2)
			rig.CheckGradient(1)
			flocktest.Must(t, rig.Flock.Forward(rig.Probe(), make([]float64, rig.ControlSize())))
			alone := rig.Flock.Cost()
			joint, err := rig.Flock.Adjoint()
			if err != nil || !(math.Abs(alone.Value()-joint.Value()) < 1e-10) {
				t.Errorf("%v: the cost alone is %v, and with its gradient %v: %v", keys, alone.Value(), joint.Value(), err)
			}
		}
	}
}

// spy gets the View and the Rates that only a sweep can make.
type spy struct {
	dynamics.Cost
	drive func(particles *dynamics.View, out *dynamics.Rates)
}

func (s spy) Drive(particles *dynamics.View, _ float64, out *dynamics.Rates) { s.drive(particles, out) }

// inSweep visits every block at every step, with Rates that are zero.
func inSweep(t *testing.T, keys []string, visit func(*custom.Cost, dynamics.Force, *dynamics.View, *dynamics.Rates)) {
	shape, visits := state.Shape{Dim: 2}, 0
	physics := physicsOf(t, shape, append(keys, `model.force=["sin(y)", "exp(-x^2)"]`)...)
	cost := physics.Objective[len(physics.Objective)-1].Cost.(*custom.Cost)
	physics.Objective = dynamics.Objective{{Weight: 1, Cost: spy{cost, func(particles *dynamics.View, out *dynamics.Rates) {
		visits++
		visit(cost, physics.Model.Forces[0], particles, out)
	}}}}
	rig := rigOf(t, shape, physics, 1)
	rig.Evaluate(rig.Probe())
	if visits == 0 {
		t.Error("no block was visited")
	}
}

func TestCurvatureIsSignedAndFinite(t *testing.T) {
	inSweep(t, []string{"cost.running=x^3*vy - t*vx^2 + sin(1e200*y)"}, func(cost *custom.Cost, _ dynamics.Force, particles *dynamics.View, out *dynamics.Rates) {
		dynamics.Curved(cost).Curve(particles, 2, out)
		for lane, x := range particles.Row(dynamics.Position, 0) {
			alongX, alongVX := out.Of(dynamics.Position, 0)[lane], out.Of(dynamics.Velocity, 0)[lane]
			isRight := math.Abs(alongX-6*x*particles.Row(dynamics.Velocity, 1)[lane]) < 1e-13 && alongVX == -2*particles.Time
			if alongY := out.Of(dynamics.Position, 1)[lane]; !isRight || alongY != 0 {
				t.Fatalf("lane %d: %v, %v, %v", lane, alongX, alongY, alongVX)
			}
		}
	})
}

func TestMembersDoNotAllocate(t *testing.T) {
	flocktest.SkipIfShort(t) // under the race detector a pool forgets
	inSweep(t, []string{"cost.running=exp(-(x - t)^2)*cos(vy)"}, func(cost *custom.Cost, force dynamics.Force, particles *dynamics.View, out *dynamics.Rates) {
		var total exact.Sum
		allocations := testing.AllocsPerRun(5, func() {
			force.Accelerate(particles, out)
			force.Adjoint(particles, out)
			cost.Add(particles, 1, &total)
			cost.Drive(particles, 1, out)
			cost.Curve(particles, 1, out)
		})
		if allocations > 0 {
			t.Fatalf("%v allocations", allocations)
		}
	})
}

func TestTraits(t *testing.T) {
	shape := state.Shape{Dim: 2}
	for text, want := range map[string]dynamics.CostTraits{
		"sin(t)":           {IgnoresPositions: true, Galilean: true, Reach: math.Inf(1)},
		"vy^2":             {IgnoresPositions: true, NeverNegative: true, Reach: math.Inf(1), Curvature: [...]float64{state.Velocity: 0.5}},
		"vx - exp(-4*y^2)": {Reach: 0.5},
	} {
		physics := physicsOf(t, shape, "cost.final="+text, `model.force=["1", "`+text+`"]`)
		if got := physics.Objective[len(physics.Objective)-1].Cost.Traits(); got != want {
			t.Errorf("the cost %s: %+v", text, got)
		}
		if got := physics.Model.Forces[0].Traits(); got.Galilean != want.Galilean || got.Reach != want.Reach {
			t.Errorf("the force %s: %+v", text, got)
		}
	}
}
