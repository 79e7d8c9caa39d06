package setup_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func reference(file string) string { return flocktest.Path("testdata", "reference", "general", file) }

func rigOf(t *testing.T, name string, states [][]float64, settings ...string) *flocktest.Rig {
	p, err := problem.Load(reference(name+".toml"), settings...)
	flocktest.Must(t, err)
	shape, _ := state.OfWidth(len(states[0]))
	members, err := setup.Choose(p, len(states), shape)
	flocktest.Must(t, err)
	rig := flocktest.NewRig(t, dynamics.Frame{Grid: setup.Grid(p)}, members.Physics, states, 2)
	rig.Alpha = p.Cost.Alpha
	return rig
}

func TestProbeCostsAndGradients(t *testing.T) {
	var references map[string]struct {
		Cost float64 `json:"probe_smooth_cost"`
	}
	text, err := os.ReadFile(reference("values.json"))
	flocktest.Must(t, err)
	flocktest.Must(t, json.Unmarshal(text, &references))
	for name, want := range references {
		rig := rigOf(t, name, flocktest.ReferenceStates(t, "general/flock9"))
		cost, _, gradient := rig.Evaluate(rig.Probe())
		if !(math.Abs(cost-want.Cost) <= 1e-10) {
			t.Errorf("%s costs %v, want %v", name, cost, want.Cost)
		}
		wanted, _ := flocktest.ReadArray(t, reference(name+"-probe-gradient.npy"))
		for k, got := range gradient {
			row, i := k/rig.Particles, k%rig.Particles
			if want := wanted[(row/2*rig.Particles+i)*2+row%2]; !(math.Abs(got-want) <= 1e-9) {
				t.Fatalf("%s: row %d, particle %d is %v, want %v", name, row, i, got, want)
			}
		}
	}
}

func TestFiniteDifferencesAgreeForMixturesOfKeys(t *testing.T) {
	flocktest.SkipIfShort(t)
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 1))
		dim := 1 + random.IntN(3)
		target, _ := json.Marshal(flocktest.Normals(seed, 1, dim)[0])
		var settings []string
		for _, choices := range [][]string{
			{"model.kappa=0.6", "model.weight=exp(-r^2)", "model.weight=(1 + cos(r))/(2 + r^2)"},
			{"model.strength=0", "model.strength=2.5"}, {"model.length=0.6"},
			{"model.potential=0.1*r^2 + exp(-r^2)", "model.potential=log(1 + r^2)"},
			{"model.propulsion=1.1"}, {"model.friction=0.2"},
			{"cost.velocity_weight=0", "cost.velocity_weight=0.3"}, {"cost.position_weight=0.7"}, {"cost.terminal=1.5"},
			{fmt.Sprintf("cost.target_velocity=%s", target)}, {fmt.Sprintf("cost.target_position=%s", target)},
			{"time.scheme=heun"}, {"time.grid=[{until=0.2,dt=0.05},{until=0.3,dt=0.1},{until=1.2,dt=0.15}]"},
		} {
			if pick := random.IntN(len(choices) + 1); pick < len(choices) {
				settings = append(settings, choices[pick])
			}
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Log(settings)
			rigOf(t, "scaled", flocktest.Normals(seed, []int{1, 2, 30, kernel.Block + 9}[random.IntN(4)], 2*dim), settings...).CheckGradient(seed)
		})
	}
}
