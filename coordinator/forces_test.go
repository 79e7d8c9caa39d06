package coordinator_test

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// plainly leaves out what these tests do not read.
var plainly = coordinator.Options{ContinuousCost: "never"}

func finalStates(t *testing.T, result *coordinator.Result) []float64 {
	t.Helper()
	states, err := result.FinalStates()
	flocktest.Must(t, err)
	return states
}

// rotationOrder is 1 if all particles circle their centre the same way.
func rotationOrder(states []float64) float64 {
	var centre [2]float64
	for at := 0; at < len(states); at += 4 {
		floats.AddScaled(centre[:], 4/float64(len(states)), states[at:][:2])
	}
	turning, most := 0.0, 0.0
	for at := 0; at < len(states); at += 4 {
		x, y, v := states[at]-centre[0], states[at+1]-centre[1], states[at+2:][:2]
		turning += x*v[1] - y*v[0]
		most += math.Hypot(x, y) * floats.Norm(v, 2)
	}
	return math.Abs(turning) / most
}

func TestAMillSurvivesAtTheDefaults(t *testing.T) {
	flocktest.SkipIfShort(t)
	mill := func(settings ...string) *coordinator.Result {
		p, err := problem.Load(flocktest.Path("testdata", "reference", "hard", "formed-mill.toml"), settings...)
		flocktest.Must(t, err)
		return simulate(t, p, plainly)
	}
	type flock struct{ particles, summation string }
	for _, f := range flocktest.Sample(t, flock{"1100", "all-pairs"}, flock{"20000", "mesh"}) {
		result := mill("initial.resample=" + f.particles)
		if order := rotationOrder(finalStates(t, result)); order < 0.999 || result.Method != f.summation || result.Doubts != nil {
			t.Errorf("%+v: an order of %v by %s, with the doubts %q", f, order, result.Method, result.Doubts)
		}
	}
	result := mill("interaction.method=batch")
	if order := rotationOrder(finalStates(t, result)); order > 0.5 || len(result.Doubts) != 1 || !strings.Contains(result.Doubts[0], "interaction.method") {
		t.Errorf("by batch: an order of %v, with the doubts %q", order, result.Doubts)
	}
}

// In one Euler step the velocities gain Δt times the force. So few particles are all probes.
func TestTheReportedErrorIsThatOfTheForces(t *testing.T) {
	const particles, dt = 60, 0.1
	settings := []string{"initial.particles=60", "time.horizon=0.1", "model.potential=exp(-r)", "model.strength=2", "interaction.batch=7", "interaction.accuracy=0.01"}
	exact := simulate(t, example(t, "swarm-3d", append(settings, "interaction.method=all-pairs")...), plainly)
	if exact.ForceError != nil || exact.Lattice != nil {
		t.Errorf("all pairs report %+v and %+v", exact.ForceError, exact.Lattice)
	}
	for _, summation := range []string{"batch", "mesh"} {
		result := simulate(t, example(t, "swarm-3d", append(settings, "interaction.method="+summation)...), plainly)
		want := floats.Distance(finalStates(t, result), finalStates(t, exact), 2) / dt / math.Sqrt(particles)
		near(t, "the error by "+summation, result.ForceError.Errors[0]/want, 1, 1e-9)
		if hasLattice := result.Lattice != nil; hasLattice != (summation == "mesh") {
			t.Errorf("%s: the lattice is %+v", summation, result.Lattice)
		}
	}
}

func TestAnOutgrownLatticeIsWarnedOf(t *testing.T) {
	flocktest.Long(t)
	p := fromTable(t, "x,vx\n0,1\n1,0\n2,1e6\n", "interaction.method=mesh", "time.dt=0.1", "time.horizon=0.3")
	options, log := logged(coordinator.Options{Workers: 2, ContinuousCost: "never"})
	result := simulate(t, p, options)
	if l := result.Lattice; l.OutgrownAt == nil || *l.OutgrownAt != 0.2 || !strings.Contains(log.String(), "outgrows the lattice at time 0.2") {
		t.Errorf("%+v, after %s", l, log)
	}
	_, advised, _ := strings.Cut(log.String(), "set interaction.accuracy = ")
	_, err := fmt.Sscanf(advised, "%g", &p.Interaction.Accuracy)
	flocktest.Must(t, err)
	if l := simulate(t, p, plainly).Lattice; l.OutgrownAt != nil {
		t.Errorf("as advised: %+v", l)
	}
}

func TestAFlockThatBlowsUpOnTheMeshHasDiverged(t *testing.T) {
	p := fromTable(t, "x,vx\n0,1\n1,0\n2,1e30\n", "interaction.method=mesh")
	if _, err := coordinator.Simulate(t.Context(), p, coordinator.Options{}); !errors.Is(err, method.ErrDiverged) || !strings.Contains(err.Error(), "time.dt") {
		t.Errorf("got %v", err)
	}
}

// Earlier releases stored "auto" as batches, whatever the forces.
func TestAResumeUnderAutoKeepsTheStoredSummation(t *testing.T) {
	flocktest.SkipIfShort(t)
	leaders := func(summation string) *problem.Problem {
		return example(t, "leaders", "initial.particles=1100", "time.horizon=2", "solver.max_iterations=6", "interaction.method="+summation)
	}
	if chosen := solve(t, leaders("auto"), coordinator.Options{}); chosen.Method != "mesh" || chosen.BatchDisturbance == nil {
		t.Fatalf("auto takes %s, which shows nothing", chosen.Method)
	}
	options := coordinator.Options{Dir: t.TempDir(), Resume: true}
	interrupt(t, leaders("batch"), options, 3)
	refused(t, leaders("mesh"), options, "interaction.method is")
	sameRun(t, solve(t, leaders("auto"), options), solve(t, leaders("batch"), coordinator.Options{}))
	stored, err := problem.Load(filepath.Join(options.Dir, "problem.toml"))
	flocktest.Must(t, err)
	if stored.Interaction.Method != problem.Batch || !solve(t, leaders("auto"), options).AlreadyFinished {
		t.Errorf("the run is stored with %s, or was solved again", stored.Interaction.Method)
	}
}
