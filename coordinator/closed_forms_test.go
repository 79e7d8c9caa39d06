package coordinator_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// posed is a problem with the defaults, some keys, and initial states. Without velocities it is of first order.
func posed(t *testing.T, x, v [][]float64, keys ...string) *problem.Problem {
	t.Helper()
	text := "[time]\nhorizon = 1.0\ndt = 0.1\n"
	if v == nil {
		text += "[model]\norder = 1\n"
	}
	p, err := problem.Parse("posed.toml", strings.NewReader(text+"[initial]\nfile = \"unread.csv\"\n"), keys...)
	flocktest.Must(t, err)
	p.Initial = problem.Initial{Positions: x, Velocities: v}
	return p
}

// With a constant weight K each particle is a regulator of its own, whose Riccati equation is c²/α + 2Kc = 1.
func TestAConstantWeightHasTheRegulatorsCost(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	const strength, alpha = 0.7, 0.4
	want := alpha * (math.Sqrt(strength*strength+1/alpha) - strength)
	// The variance is 2.
	pushed := [][]float64{{4, 1}, {4, -1}, {2, 1}, {2, -1}}
	for name, states := range map[string][2][][]float64{"first order": {pushed, nil}, "second order": {flocktest.Normals(1, 4, 2), pushed}} {
		for _, normalise := range []bool{false, true} {
			costAt := func(dt float64) float64 {
				p := posed(t, states[0], states[1], "model.kappa=0", fmt.Sprint("model.strength=", strength), fmt.Sprint("model.normalise=", normalise),
					fmt.Sprint("cost.alpha=", alpha), "cost.beta=0", "time.horizon=6", "time.scheme=heun", fmt.Sprint("time.dt=", dt))
				return solve(t, p, coordinator.Options{}).Cost
			}
			extrapolated := (4*costAt(0.01) - costAt(0.02)) / 3
			near(t, fmt.Sprintf("the cost in the %s, normalised %v,", name, normalise), extrapolated, 2*want, 2e-6)
		}
	}
}

// On a ring of radius R the potential r⁴/4 − r²/2 pulls by 3R³ − R, and circling at the free speed takes a/(bR).
func TestAMillIsARingOfTheKnownRadius(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	const particles, propulsion, friction = 24, 1.0, 0.5
	want := math.Sqrt((1 + math.Sqrt(1+12*propulsion/friction)) / 6)
	var x, v [][]float64
	for i := range particles {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / particles)
		x = append(x, []float64{1.2 * cos, 1.2 * sin})
		v = append(v, []float64{-sin, cos})
	}
	p := posed(t, x, v, "model.strength=0", "model.potential=r^4/4 - r^2/2", fmt.Sprint("model.propulsion=", propulsion), fmt.Sprint("model.friction=", friction),
		"time.horizon=40", "time.dt=0.005", "time.scheme=heun")
	final := finalStates(t, simulate(t, p, coordinator.Options{ContinuousCost: "never"}))
	for at := 0; at < len(final); at += 4 {
		near(t, "the radius", math.Hypot(final[at], final[at+1]), want, 1e-4)
		near(t, "the speed", math.Hypot(final[at+2], final[at+3]), math.Sqrt(propulsion/friction), 1e-4)
	}
}

// Two particles part at a speed of 1 and pass r = 0.425 within a step, so L is C(t)/2.
func TestSpacingInContinuousTime(t *testing.T) {
	flocktest.SkipIfShort(t)
	keys := []string{"model.strength=0", "cost.spacing=exp(-((r - 0.425)/0.02)^2)"}
	want := 0.02 * math.SqrtPi / 2
	for name, pose := range map[string]func(keys ...string) *problem.Problem{
		"second order": func(keys ...string) *problem.Problem {
			return posed(t, [][]float64{{0}, {0}}, [][]float64{{0}, {1}}, append(keys, "cost.velocity_weight=0")...)
		},
		"first order": func(keys ...string) *problem.Problem {
			return posed(t, [][]float64{{-1e-9}, {1e-9}}, nil, append(keys, "cost.position_weight=0", `model.force=["x > 0 ? 0.5 : -0.5"]`)...)
		},
	} {
		near(t, "the cost to an accuracy in the "+name, simulate(t, pose(append(keys, "time.accuracy=1e-3")...), coordinator.Options{}).Cost, want, 2e-3*want)
		near(t, "the continuous cost in the "+name, *simulate(t, pose(keys...), coordinator.Options{}).ContinuousCost, want, 0.03*want)
	}
}

// No step ends within the obstacle, and the positions are far smaller than the speed.
func TestAFirstOrderFlockDoesNotLeapAnObstacle(t *testing.T) {
	p := posed(t, [][]float64{{0}, {0}}, nil, `model.force=["100"]`, "time.horizon=0.01", "time.dt=0.001", "cost.running=exp(-((x - 0.425)/0.005)^2)")
	near(t, "the obstacle's cost", *simulate(t, p, coordinator.Options{}).ContinuousCost, 0.005*math.SqrtPi/100, 1e-8)
}

// Left alone this flock grows by e²⁵, which must not make a plain law pass for the optimum.
func TestAnUnstableFlockHasTheRegulatorsCost(t *testing.T) {
	flocktest.SkipIfShort(t)
	const dt, steps, growth = 0.1, 250, 1.1
	want := 0.0
	for range steps {
		want = dt + growth*growth*want/(1+dt*want)
	}
	options, log := logged(coordinator.Options{})
	p := posed(t, [][]float64{{-1}, {1}}, nil, "model.strength=0", `model.force=["x"]`, "cost.alpha=1", "cost.beta=0", "time.horizon=25")
	near(t, "the cost", solve(t, p, options).Cost, want, 1e-6)
	if !strings.Contains(log.String(), "suits its own time steps alone") {
		t.Errorf("no warning in %s", log)
	}
}
