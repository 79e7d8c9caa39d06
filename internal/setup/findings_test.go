package setup_test

import (
	"math"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// farm has two large species, and two dogs that are far from each other.
const farm = `
time = { horizon = 2.0, dt = 0.1 }
control.species = ["dogs"]
species = [{ name = "sheep", clusters = [1] }, { name = "goats", clusters = [2] }, { name = "dogs", clusters = [3], velocity_weight = 0.0 }]
pair = [{ on = "sheep", from = "dogs", potential = "exp(-r^2)" }, { on = "goats", from = "sheep", strength = 0.0 }]
initial.cluster = [
  { count = 300, position = { center = [0, 0], spread = 1 }, velocity = { center = [0, 0], spread = 1 } },
  { count = 200, position = { center = [1, 0], spread = 1 }, velocity = { center = [0, 0], spread = 1 } },
  { count = 2, position = { center = [0, 0], spread = 50 } },
]
`

func TestWarningsNameSpeciesAndTheirKeys(t *testing.T) {
	const ownLaws = `pair.3={on="sheep",from="sheep",kappa=1} pair.4={on="goats",from="goats",kappa=1} pair.5={on="dogs",from="dogs"} `
	for settings, want := range map[string]string{
		"":                                      "",
		"model.length=0.01":                     `species "sheep" and "goats": the flock hardly interacts`,
		"model.weight=r<90":                     `species "sheep", "goats" and "dogs": model.weight makes the force jump`,
		"cost.running=t pair.2.strength=1":      `species "sheep", "goats" and "dogs": cost.running "t" does not depend`,
		"species.2.final=x>0 pair.2.strength=1": `species "goats": species.2.final "x>0" jumps`,

		"species.3.propulsion=-50":                             `species "dogs": species.3.propulsion makes a step of 0.1 unstable`,
		"model.friction=100 species.3.friction=0":              `species "sheep" and "goats": model.friction makes a step`,
		"pair.1.potential=100*r^2":                             `species "sheep" and "dogs": pair.1.potential makes a step of 0.1 unstable`,
		"pair.1.potential=sqrt(1000-r)":                        `species "sheep" and "dogs": pair.1.potential is NaN`,
		"pair.1.weight=r<1":                                    `species "sheep" and "dogs": pair.1.weight makes the force jump`,
		"model.strength=5 pair.2.strength=6":                   `species "goats" and "sheep": at pair.2.strength = 6 a step of 0.1 may be unstable`,
		"pair.2.strength=6":                                    "",
		`pair.3={on="goats",from="goats",kappa=1,length=0.01}`: `try pair.3.length = `,

		"cost.target_position=[1,1]":                             `species "sheep", "goats" and "dogs": cost.target_position does nothing`,
		"cost.target_position=[1,1] species.1.position_weight=1": "",
		"species.3.max=3 control.max=1":                          "control.max does nothing, since every species that it bears on has its own: species.3.max;",
		"species.2.target_position=[1,1]":                        `species "goats": species.2.target_position does nothing while species.2.position_weight is 0`,
		"species.1.max=3":                                        `species "sheep": species.1.max does nothing, since the species is not pushed`,
		"species.3.max=3":                                        "",
		ownLaws:                                                  "",
		ownLaws + "model.potential=r^2":                          "model.potential does nothing, since every species that it bears on has its own: pair.3.potential, pair.4.potential and pair.5.potential",

		`pair.3={on="goats",from="dogs"}`:                  "pair.3 exerts no force",
		"initial.cluster.3.position.spread=0":              `species "dogs": some particles start at the very same state`,
		"pair.1.length=5":                                  "pair.1.length does nothing",
		"pair.1.strength=2":                                "pair.1.strength turns on alignment",
		"pair.1.strength=2 pair.1.kappa=1 pair.1.length=5": "",
		"species.2.target_velocity=[1,1]":                  `species "goats": no control changes its cost`,
		"species.2.final=x":                                `species "goats": no control changes its cost`,
		"species.2.final=x pair.2.strength=1":              "",
		"species.1.particles=[0,1,1,0]":                    "species.1.particles has 0 more than once",

		"species.1.velocity_weight=0":                   `species "dogs": pushing gains nothing`,
		"species.1.velocity_weight=0 pair.2.strength=1": "",
		"pair.1.on=dogs pair.1.from=sheep":              `species "dogs": pushing gains nothing`,

		"pair.1.on=dogs pair.1.from=sheep species.3.velocity_weight=1":                           "",
		"pair.1.on=dogs pair.1.from=sheep species.3.velocity_weight=1 initial.cluster.3.count=1": `species "dogs": pushing gains nothing`,
	} {
		got := mustPlanHerd(t, farm, nil, strings.Fields(settings)...).Warnings
		if want == "" && len(got) > 0 || want != "" && (len(got) != 1 || !strings.Contains(got[0], want)) {
			t.Errorf("%s warns %q, want %q", settings, got, want)
		}
	}
}

func TestALinkIsTriedOverTheDistancesBetweenItsSpecies(t *testing.T) {
	const root = "pair.2.potential=sqrt(r-5)"
	if _, err := planHerd(farm, nil, root); err == nil || !strings.Contains(err.Error(), `species "goats" and "sheep": pair.2.potential is NaN`) {
		t.Errorf("got %v", err)
	}
	if plan := mustPlanHerd(t, farm, nil, root, "initial.cluster.2.position.center=[30,0]"); !strings.HasPrefix(plan.Pitfall, "pair.2.potential is NaN") {
		t.Errorf("the pitfall is %q", plan.Pitfall)
	}
}

func TestIsolationIsWithinASpecies(t *testing.T) {
	// Each goat has a sheep beside it, but most are far from any goat.
	p := problem.Default()
	p.Species = []problem.Species{{Name: "sheep", IsRest: true}, {Name: "goats"}}
	for i := range 3000 {
		goat := 1e-6 * float64(i)
		if i >= 900 {
			goat = 1.5 * float64(i-890)
		}
		p.Species[1].Particles = append(p.Species[1].Particles, 2*i)
		p.Initial.Positions = append(p.Initial.Positions, []float64{goat}, []float64{goat + 0.1})
		p.Initial.Velocities = append(p.Initial.Velocities, []float64{1}, []float64{0})
	}
	p.Pairs = []problem.Pair{{On: "sheep", From: "sheep"}}
	p.Interaction.Method = problem.AllPairs
	plan, err := setup.New(nil, p, nil, nil)
	flocktest.Must(t, err)
	if got := plan.Warnings; len(got) != 1 || !strings.Contains(got[0], `species "goats": about 70% of the particles have no neighbour`) {
		t.Errorf("%q", got)
	}
}

func TestEachSpeciesHasItsOwnSpacing(t *testing.T) {
	frames := mustPlanHerd(t, farm, nil, "initial.cluster.2.position.spread=10").Frames()
	if ratio := frames[1].Apart / frames[0].Apart; !(math.Abs(ratio-10) < 2) {
		t.Errorf("the goats are %v times as far apart as the sheep", ratio)
	}
}

func TestAdviceNamesTheKeysThatAreGiven(t *testing.T) {
	plan := mustPlanHerd(t, farm, nil, "control.max=1", "species.3.max=2", "cost.running=x", "species.1.running=y", "species.2.final=x", "pair.1.weight=exp(-r)")
	for want, plain := range map[string][]string{
		"species.3.max": {"control.max"},
		"pair.1.weight": {"model.weight"},
		"":              {"model.force"},
		"species.1.running, cost.running or species.2.final": {"cost.running", "cost.final", "cost.spacing"},
	} {
		if got := plan.GivenKeys(plain...); got != want {
			t.Errorf("%s are %q, want %q", plain, got, want)
		}
	}
}

func TestTheReferenceSpeciesRaiseNoWarning(t *testing.T) {
	for _, path := range []string{flocktest.Path("testdata", "reference", "models", "species.toml"), flocktest.Path("examples", "sheepdogs.toml")} {
		p, err := problem.Load(path)
		flocktest.Must(t, err)
		plan, err := setup.New(nil, p, nil, nil)
		flocktest.Must(t, err)
		if len(plan.Warnings) > 0 {
			t.Errorf("%s warns %q", path, plan.Warnings)
		}
	}
}

func TestAutoGoesByTheLargeSpecies(t *testing.T) {
	const many, noisy, singular = "initial.cluster.1.count=1e6 ", "model.potential=r^2 ", "r^-12-r^-6 "
	for _, c := range []struct {
		settings string
		want     problem.Method
		warning  string
	}{
		{noisy, problem.AllPairs, ""},
		{many + noisy, problem.Mesh, ""},
		{many + noisy + "pair.1.potential=" + singular + `pair.3={on="dogs",from="dogs",kappa=1,normalise=true}`, problem.Mesh, ""},
		{many + "initial.cluster.1.velocity.spread=0 initial.cluster.2.velocity.spread=0", problem.Mesh, ""},
		{many + "model.strength=0 initial.cluster.1.position.spread=1e4 interaction.method=mesh", problem.Mesh, ""},
		{many + "model.strength=0 pair.1.potential=r^2", problem.Batch, ""},
		{many + "model.strength=0 pair.2.potential=r^2", problem.Mesh, ""},
		{many + "pair.2.potential=" + singular, problem.Batch, `species "goats": batches of 100 are too noisy`},
		{many + "model.potential=3*r^2 interaction.method=batch", problem.Batch, `species "sheep" and "goats": batches of 100 are too noisy`},
		{noisy + "initial.cluster.1.count=900 initial.cluster.2.count=900 interaction.batch=900", problem.AllPairs, ""},
	} {
		plan := mustPlanHerd(t, farm, nil, strings.Fields(c.settings)...)
		warnings := strings.Join(plan.Warnings, "\n")
		if got := plan.Problem.Interaction.Method; got != c.want || !strings.Contains(warnings, c.warning) || c.warning == "" && strings.Contains(warnings, "interaction.") {
			t.Errorf("%+v: %s, with the warnings %q", c, got, warnings)
		}
	}
	if _, err := planHerd(farm, nil, "pair.2.potential=r^-12", "interaction.method=mesh"); err == nil || !strings.Contains(err.Error(), "the mesh cannot take pair.2.potential") {
		t.Errorf("got %v", err)
	}
}
