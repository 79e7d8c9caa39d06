package setup_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

const countedHerd = `
initial.cluster = [{ count = 6, position = { center = [0, 0], spread = 1 } }, { count = 2, position = { center = [0, 0], spread = 1 } }]
species = [{ name = "sheep", clusters = [1] }, { name = "dogs", clusters = [2] }]
`

func planHerd(text string, earlier *setup.Plan, settings ...string) (*setup.Plan, error) {
	p, err := problem.Parse("herd.toml", strings.NewReader(text), settings...)
	if err != nil {
		return nil, err
	}
	return setup.New(nil, p, nil, earlier)
}

func mustPlanHerd(t *testing.T, text string, earlier *setup.Plan, settings ...string) *setup.Plan {
	t.Helper()
	plan, err := planHerd(text, earlier, settings...)
	if err != nil {
		t.Fatal(settings, err)
	}
	return plan
}

func TestRollHasLabelsSizesAndLeaders(t *testing.T) {
	const byCluster = "[0 0 0 0 0 0 1 1] "
	for settings, want := range map[string]string{
		"seed=1":               byCluster + "{[6 2] [true true]} 0",
		"control.species=dogs": byCluster + "{[6 2] [false true]} 2",
		"control.clusters=1":   byCluster + "{[6 2] [true false]} 6",
		"control.species=dogs control.particles=[0,7]":                        byCluster + "{[6 2] [true true]} 3",
		"species.1.clusters=[] species.1.rest=true species.2.particles=[1,7]": "[0 1 0 0 0 0 1 1] {[5 3] [true true]} 0",
		"initial.cluster.1.weight=1 initial.particles=8":                      "[1 1 0 0 0 0 0 0] {[6 2] [true true]} 0",
		"initial.particles=9 initial.cluster.3.position.center=[0,0] initial.cluster.4={weight=1e-9,position.center=[0,0]} " +
			"species.1.rest=true control.clusters=4": "[0 0 0 0 0 0 1 1 0] {[7 2] [false true]} 0",
	} {
		plan := mustPlanHerd(t, countedHerd, nil, strings.Fields(settings)...)
		if got := fmt.Sprintf("%d %v %d", plan.Labels, plan.Roll, plan.LeaderCount()); got != want {
			t.Errorf("%s gives %s, want %s", settings, got, want)
		}
		stepped, err := setup.ParseOwn("worker", plan.Stepped().TOML())
		if err != nil || stepped.Species[1].Particles != nil {
			t.Errorf("%s gives the workers %v, %v", settings, stepped, err)
		}
	}
	if notes := mustPlanHerd(t, countedHerd, nil).Notes(); !slices.Contains(notes, `species: "sheep" 6, "dogs" 2`) {
		t.Errorf("the notes are %q", notes)
	}
}

func TestEachParticleIsOfOneSpecies(t *testing.T) {
	for settings, want := range map[string]string{
		"species.2.particles=[3]":                   `species.2.particles gives particle 3 (from 0) to "dogs", but it is also in "sheep"`,
		"species.2.clusters=[1,2]":                  "species.2.clusters gives particle 0 (from 0)",
		"species.2.particles=[8]":                   "species.2.particles has 8, but indices run from 0 to 7",
		"species.2={clusters=[],particles=[6]}":     "particle 7 (from 0) is in none",
		"species.3.name=wolves":                     `species.3, "wolves", is empty: give it clusters`,
		"species.3.name=wolves species.3.rest=true": "leave no particle for species.3.rest",
	} {
		if _, err := planHerd(countedHerd, nil, strings.Fields(settings)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", settings, err, want)
		}
	}
}

func TestCountedClustersStartAlikeInAnyFlock(t *testing.T) {
	stateOf := func(particle int, settings ...string) (state [4]float64) {
		mustPlanHerd(t, countedHerd, nil, settings...).Flock.State(particle, state[:])
		return state
	}
	dog := stateOf(7)
	if dog != stateOf(301, "initial.particles=302") || dog != stateOf(1, "initial.cluster.1.weight=1", "initial.particles=50") {
		t.Error("the second dog starts elsewhere among more sheep")
	}
	if dog == stateOf(6) || dog == stateOf(1) || dog == stateOf(7, "seed=2") {
		t.Error("the second dog shares its draw")
	}
}

func TestSpeciesOfAFileAreInItsDigest(t *testing.T) {
	path := filepath.Join(t.TempDir(), "field.csv")
	write := func(first, second string) {
		flocktest.Must(t, os.WriteFile(path, fmt.Appendf(nil, "id,x,vx,kind\nrex,0,1,%s\nb,1,0,%s\nc,2,1,ram\n", first, second), 0o600))
	}
	plain := fmt.Sprintf("initial.file = %q\n", path)
	herd := plain + `species = [{ name = "sheep", rest = true }, { name = "dogs", where.kind = "dog" }]`
	write("dog", "ewe")
	whole := mustPlanHerd(t, plain, nil)
	first := mustPlanHerd(t, herd, whole)
	rams := mustPlanHerd(t, herd, first, "species.dogs.where.kind=ram")
	joined := mustPlanHerd(t, herd, first, "species.dogs.ids=b")
	if got := fmt.Sprintf("%d %d %d", first.Labels, rams.Labels, joined.Labels); got != "[1 0 0] [0 0 1] [1 1 0]" || mustPlanHerd(t, herd, first, "species.dogs.max=1").Flock != first.Flock {
		t.Errorf("the labels are %s, or the flock was read again", got)
	}
	if joined.Digest != mustPlanHerd(t, herd, nil, "species.dogs.ids=b").Digest {
		t.Error("a flock that is reused has another digest")
	}
	for setting, want := range map[string]string{
		"species.sheep.ids=rex": `species.2.where gives id "rex" (line 2) to "dogs", but it is also in "sheep"`,
		"species.dogs.ids=fly":  `species.2.ids: the flock has no id "fly"`,
		"initial.resample=9":    "initial.resample blurs the flock as one density",
	} {
		if _, err := planHerd(herd, nil, setting); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", setting, err, want)
		}
	}
	write("ewe", "dog")
	if mustPlanHerd(t, herd, nil).Digest == first.Digest || mustPlanHerd(t, plain, nil).Digest != whole.Digest {
		t.Error("the digest must follow the labels with species, and only then")
	}
}

func TestStraysAreSoughtWithinASpecies(t *testing.T) {
	path := filepath.Join(t.TempDir(), "field.csv")
	table := "id,x,vx,kind\n"
	for i := range 30 {
		table += fmt.Sprintf("s%d,%d,1,ewe\n", i, i)
	}
	table += "rex,-5000,900,dog\nfly,-5001,900,dog\n"
	for _, dogs := range []string{`where.kind = "dog"`, `ids = ["rex", "fly"]`, "particles = [30, 31]"} {
		herd := fmt.Sprintf("initial.file = %q\n", path) + `species = [{ name = "sheep", rest = true }, { name = "dogs", ` + dogs + " }]"
		flocktest.Must(t, os.WriteFile(path, []byte(table+"lost,7000,1,ewe\n"), 0o600))
		doubts := mustPlanHerd(t, herd, nil).Flock.Warnings
		if len(doubts) != 1 || !strings.HasPrefix(doubts[0], `id "lost"`) || strings.Contains(doubts[0], "more are like it") {
			t.Errorf("%s: the doubts are %q", dogs, doubts)
		}
		if plan := mustPlanHerd(t, herd, nil, "initial.outliers=drop"); !slices.Equal(plan.Roll.Sizes, []int{30, 2}) || plan.Warnings != nil {
			t.Errorf("%s: %v are left, with %q", dogs, plan.Roll.Sizes, plan.Warnings)
		}
	}
}

func TestIndicesBeyondADroppedRowAreDoubted(t *testing.T) {
	path := filepath.Join(t.TempDir(), "field.csv")
	flocktest.Must(t, os.WriteFile(path, []byte("id,x,vx\na,0,1\nb,,0\nc,2,1\nd,3,0\n"), 0o600))
	text := fmt.Sprintf("initial = { file = %q, drop_missing = true }", path)
	for setting, warns := range map[string]bool{
		"control.particles=[0]": false, `control.particles=["c"]`: false, "control.particles=[0,1]": true,
		`species=[{name="sheep",rest=true},{name="dogs",particles=[1]}]`: true,
	} {
		warnings := strings.Join(mustPlanHerd(t, text, nil, setting).Warnings, "\n")
		if strings.Contains(warnings, `so its 1 is id "c" (line 4)`) != warns {
			t.Errorf("%s warns %s", setting, warnings)
		}
	}
}
