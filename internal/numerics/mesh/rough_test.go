package mesh_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

const morse = "10*(exp(-r/0.5) - 0.5*exp(-r/2))"

// roughLaws has the error of the forces that each may have in cloud at an accuracy of 1e-3, by dimension. But
// for the first that is the flock's grain. On a line the true forces of −log r are those of the nearest neighbours.
var roughLaws = map[string][4]float64{
	"weight=exp(-r)":     {1: 1e-4, 2: 3e-4, 3: 3e-4},
	"weight=r<1?1:0":     {1: 5e-3, 2: 2e-2, 3: 3e-2},
	"potential=" + morse: {1: 2e-2, 2: 2e-2, 3: 2e-2},
	"potential=-log(r)":  {1: math.Inf(1), 2: 0.2, 3: 2e-2},
}

func physicsOf(t *testing.T, law string, dim int) dynamics.Physics {
	settings := []string{"model." + law}
	if strings.HasPrefix(law, "potential") {
		settings = append(settings, "model.strength=0")
	}
	p, err := problem.Load(flocktest.Path("examples", "micro.toml"), settings...)
	flocktest.Must(t, err)
	members, err := setup.Choose(p, 1, state.Shape{Dim: dim})
	flocktest.Must(t, err)
	return members.Physics
}

// cloud is a normal one, whose velocities vary with the place.
func cloud(t *testing.T, law string, particles, dim int, steps grid.Grid) (*flocktest.Rig, [][]float64) {
	states := flocktest.Normals(3, particles, 2*dim)
	for _, state := range states {
		for axis := range dim {
			state[axis] *= 0.5
			state[dim+axis] = 0.3*state[dim+axis] + math.Sin(2*state[axis])
		}
	}
	return flocktest.NewRig(t, dynamics.Frame{Grid: steps, Apart: 0.5}, physicsOf(t, law, dim), states, 2), states
}

// firstForces returns those at time 0, by axis and particle.
func firstForces(t *testing.T, rig *flocktest.Rig) []float64 {
	velocities := make([]float64, rig.ControlSize())
	flocktest.Must(t, rig.Flock.Forward(velocities, velocities))
	size := rig.Dim * rig.Particles
	forces := floats.SubTo(make([]float64, size), velocities[size:][:size], velocities[:size])
	floats.Scale(1/rig.Grid.Dt(0), forces)
	return forces
}

func eachRoughLaw(t *testing.T, test func(t *testing.T, law string, dim int)) {
	for law := range roughLaws {
		for dim := 1; dim <= 3; dim++ {
			t.Run(fmt.Sprintf("%dD %s", dim, law), func(t *testing.T) { test(t, law, dim) })
		}
	}
}

func TestRoughLawsMatchAllPairs(t *testing.T) {
	flocktest.SkipIfShort(t)
	const particles, accuracy = 4000, 1e-3
	eachRoughLaw(t, func(t *testing.T, law string, dim int) {
		rig, states := cloud(t, law, particles, dim, grid.Uniform(2, 1e-7))
		want := firstForces(t, rig)
		rig.Summation = mesh.New(rig.Sweeper, accuracy)
		got := firstForces(t, rig)
		// A smooth average over the flock leaves out the grain, and shows the error of the mean force.
		average := func(forces []float64) (sum float64) {
			for k, force := range forces {
				sum += force * math.Sin(2*states[k%particles][k/particles])
			}
			return sum
		}
		ofEach, ofMean := floats.Distance(got, want, 2)/floats.Norm(want, 2), math.Abs(average(got)/average(want)-1)
		t.Logf("the forces are off by %.1e, and their average by %.1e", ofEach, ofMean)
		if !(ofEach <= roughLaws[law][dim] && ofMean <= accuracy) {
			t.Error("outside the accuracy")
		}
	})
}

func TestRoughLawsKeepMomentumAndHaveExactGradients(t *testing.T) {
	eachRoughLaw(t, func(t *testing.T, law string, dim int) {
		rig, _ := cloud(t, law, 100, dim, grid.Uniform(4, 0.05))
		rig.Summation = mesh.New(rig.Sweeper, 1e-2)
		forces := firstForces(t, rig)
		for axis := range dim {
			if total := floats.Sum(forces[axis*rig.Particles:][:rig.Particles]); !(math.Abs(total) < 1e-10) {
				t.Errorf("the forces along axis %d add up to %v", axis, total)
			}
		}
		rig.CheckGradient(5)
	})
}

func TestTheSpacingFollowsALawsOwnLength(t *testing.T) {
	const accuracy, root = 1e-4, 0.01
	for _, c := range []struct {
		law         string
		apart, want float64
	}{
		{"weight=exp(-r/3)", 100, 3},
		{"weight=exp(-r/3)", 1, 1},
		{"weight=exp(-r/3)", 0.01, 0.75},
		{"weight=r<0.15?1:0", 1, 0.15},
		{"weight=r<1?1:(r<2?0.5:0)", 5, 1},
		{"weight=exp(-r) + exp(-((r-3)/0.1)^2)", 100, 0.16},
		{"potential=-log(r)", 250, 250},
		{"potential=-log(r)", 0, 1},
		{"potential=r^3", 0.02, 0.02},
	} {
		frame := dynamics.Frame{Shape: state.Shape{Dim: 1}, Apart: c.apart}
		if got := mesh.Spacing(accuracy, physicsOf(t, c.law, 1).Model.Terms[0], frame) / root; !(math.Abs(got/c.want-1) < 0.1) {
			t.Errorf("%+v: a length of %v", c, got)
		}
	}
}

func TestLawsOfOddScalesGetASensibleLattice(t *testing.T) {
	flocktest.SkipIfShort(t)
	const accuracy, mostNodes = 1e-4, 400_000
	for law, tolerance := range map[string]float64{
		"potential=r^4/4-r^2/2":        1e-10,
		"potential=(r/100)^6*1e12":     accuracy,
		"weight=1+cos(5*r)":            accuracy,
		"weight=exp(-((r-1.5)/0.1)^2)": accuracy,
		// These have a grain.
		"potential=log(r^2+1e-6)/2":   0.2,
		"potential=-log(max(r,1e-3))": 0.2,
	} {
		rig, _ := cloud(t, law, 1000, 2, grid.Uniform(2, 1e-3))
		want := firstForces(t, rig)
		lattices := mesh.New(rig.Sweeper, accuracy)
		rig.Summation = lattices
		wrong := floats.Distance(firstForces(t, rig), want, 2) / floats.Norm(want, 2)
		if c := lattices.Coverage(); !(wrong <= tolerance) || c.Nodes > mostNodes || c.IsCoarsened() {
			t.Errorf("%s is off by %v on %+v", law, wrong, c)
		}
	}
}

func TestAGrowingLawsSpacingFollowsATightFlock(t *testing.T) {
	frame := dynamics.Frame{Shape: state.Shape{Dim: 2}, Apart: 0.01}
	if got := mesh.Spacing(1e-4, physicsOf(t, "potential=r^6", 2).Model.Terms[0], frame); got > frame.Apart/2 {
		t.Errorf("a spacing of %v", got)
	}
}

func TestOnlyIntegrableFormulasCanBeSmoothed(t *testing.T) {
	for law, fromDim := range map[string]int{
		"weight=r^-0.9": 1, "weight=1/r": 2, "weight=1/r^2": 3, "weight=r<1?0:1": 1,
		"potential=-log(r)": 1, "potential=1/r": 2, "potential=1/r^2": 3, "potential=r^-12 - r^-6": 4,
	} {
		for dim := 1; dim <= 3; dim++ {
			if got := mesh.IsIntegrable(physicsOf(t, law, dim).Model.Terms[0], dim); got != (dim >= fromDim) {
				t.Errorf("%s in %dD: %v", law, dim, got)
			}
		}
	}
}
