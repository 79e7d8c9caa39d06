package problem_test

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/problem"
)

const herd = `[[initial.cluster]]
count = 2000
position.center = [0, 0]
[[initial.cluster]]
count = 2
position.center = [-3, 0]
[[species]]
name = "sheep"
clusters = [1]
target_position = [4, 4]
[[species]]
name = "dogs"
clusters = [2]
max = 8
[[pair]]
on = "sheep"
from = "dogs"
potential = "-2*log(1 + r^2)"
[control]
species = ["dogs"]
`

const measuredHerd = `initial.file = "/flock.csv"
pair = [{ on = "7", from = "7", kappa = 1, strength = 1, length = 1, normalise = true }]
[[species]]
name = '=a.b, "<script>" 羊'
particles = [3, "wren"]
ids = [12, "rook"]
propulsion = 0
friction = 0
force = ""
velocity_weight = 1
position_weight = 0
target_velocity = []
running = ""
spacing = ""
final = ""
max = inf
[species.where]
"a.kind" = "dog"
type = 2
[[species]]
name = "7"
rest = true
force = ["-x", 0]
`

func TestSpeciesKeepWhatIsSet(t *testing.T) {
	p, err := parse(measuredHerd)
	if err != nil {
		t.Fatal(err)
	}
	want := []problem.Species{{
		Name: `=a.b, "<script>" 羊`, Particles: []int{3}, IDs: []string{"wren", "12", "rook"},
		Where:      []problem.Condition{{Column: "a.kind", Value: "dog"}, {Column: "type", Value: "2"}},
		Propulsion: new(0.0), Friction: new(0.0), Force: new(problem.Formulas), VelocityWeight: new(1.0), PositionWeight: new(0.0),
		TargetVelocity: new(problem.Vector), Running: new(""), Spacing: new(""), Final: new(""), Max: new(math.Inf(1)),
	}, {Name: "7", IsRest: true, Force: &problem.Formulas{"-x", "0"}}}
	pairs := []problem.Pair{{On: "7", From: "7", Kappa: new(1.0), Strength: new(1.0), Length: 1, Normalise: true}}
	if !reflect.DeepEqual(p.Species, want) || !reflect.DeepEqual(p.Pairs, pairs) {
		t.Errorf("read as\n%s", p.TOML())
	}
	checkRoundTrip(t, p)
}

func TestOverridesReachSpeciesByNumberOrName(t *testing.T) {
	p, err := parse(measuredHerd, `species.1.name=a.b`, "species.a.b.max=4", "species.7.max=5", "species.1.particles=[0]",
		"species.a.b.where={kind=1}", "pair.1.weight=exp(-r)", "species.3.name=wolves", "species.wolves.where.kind=wolf")
	if err != nil {
		t.Fatal(err)
	}
	first := p.Species[0]
	if *first.Max != 4 || *p.Species[1].Max != 5 || first.IDs != nil || len(first.Where) != 1 || p.Pairs[0].Kappa != nil || p.Species[2].Where[0].Value != "wolf" {
		t.Errorf("read as\n%s", p.TOML())
	}
	p, err = parse(measuredHerd, `species.1={ids=["jay"]}`)
	if err != nil || len(p.Species[0].IDs) != 1 {
		t.Errorf("ids in a table do not replace the file's: %v", err)
	}
	plain, err := parse(herd, "species=[]", "pair=[]", "control.species=all")
	if err != nil || plain.Species != nil || plain.Pairs != nil || plain.Control.HasLeaders() {
		t.Errorf("%v: %+v", err, plain)
	}
}

func TestOverridesTakeANameInQuotes(t *testing.T) {
	p, err := parse(measuredHerd, `species."=a.b, \"<script>\" 羊".max=3`, `species.1.name="2"`, `species."2".friction=4`, `species."7".max=5`)
	if err != nil || *p.Species[0].Max != 3 || *p.Species[0].Friction != 4 || *p.Species[1].Max != 5 {
		t.Errorf("%v: %+v", err, p)
	}
}

func TestCountsAndTheTotalFollowEachOther(t *testing.T) {
	for settings, want := range map[string]string{
		"seed=1":                          "2002 2000 2",
		"initial.particles=1000002":       "1000002 1000000 2",
		"initial.cluster.1.count=1000000": "1000002 1000000 2",
		"initial.particles=105 initial.cluster.2.count=5":  "105 100 5",
		"initial.cluster.1.weight=1 initial.particles=500": "500 0 2",
	} {
		for _, text := range []string{herd, "initial.particles = 2002\n" + herd} {
			p, err := parse(text, strings.Fields(settings)...)
			if err != nil {
				t.Fatal(settings, err)
			}
			if got := fmt.Sprint(p.Initial.Particles, p.Initial.Clusters[0].Count, p.Initial.Clusters[1].Count); got != want {
				t.Errorf("%s gives %s, want %s", settings, got, want)
			}
			checkRoundTrip(t, p)
		}
	}
}

func TestSpeciesAreChecked(t *testing.T) {
	for settings, want := range map[string]string{
		"species.dgos.max=1":                                `names "dgos", which is no species; did you mean "dogs"?`,
		`species."dgos".max=1`:                              `names "dgos", which is no species`,
		"initial.cluster.2.weight=1 initial.particles=0":    "initial.particles must give the total",
		"species.dogs.mx=1":                                 `did you mean "species.2.max"?`,
		"species.2.max=0":                                   "species.2.max must be above 0",
		"species.4.max=1":                                   "there are 2 species",
		"species.2.name=sheep":                              `species.2.name is "sheep", as is species.1.name`,
		`species.2.name=""`:                                 "species.2.name is missing or empty",
		`species.2.name="a\tb"`:                             "without control characters",
		"species.2.clusters=[3]":                            "names cluster 3, and there are 2",
		"species.2.ids=[3]":                                 "species.2.ids has ids as text",
		"species.2.where.kind=dog":                          "species.2.where reads a column of initial.file",
		"species.2.running=q":                               "species.2.running",
		"species.1.rest=true species.2.rest=true":           "cannot both have the rest",
		"model.order=1 species.2.friction=0":                "species.2.friction does not go with model.order = 1",
		"pair.1.from=dog":                                   `pair.1.from names "dog", which is no species; did you mean "dogs"?`,
		"pair.1.length=0":                                   "pair.1.length must be from",
		"pair.1.potentail=r":                                `did you mean "pair.1.potential"?`,
		"pair.1.normalise=true":                             "a species on itself only",
		"pair.2.on=sheep":                                   "pair.2.from needs the name of a species",
		"pair.2.on=sheep pair.2.from=dogs":                  "repeats pair 1",
		`pair=[{on="dogs",from="dogs",kappa=1,weight="r"}]`: "pair.1.weight takes the place of pair.1.kappa",
		"species=[]":                                        "line 15: pair.1 needs species",
		"species=[] pair=[]":                                "line 20: control.species needs species",
		"control.species=wolves":                            `there are ["sheep" "dogs"]`,
		"cost.budget_total=5":                               "give cost.budget",
		"initial.cluster.1.count=0":                         "initial.cluster.1.count must be from 1",
		"initial.cluster.1={count=1,weight=1}":              "takes the place of the cluster's weight",
		"initial.particles=2":                               "counts add up to 2002",
		"initial.cluster.1.count=5 initial.particles=9":     "counts add up to 7",
		"initial.cluster.1.weight=1 initial.particles=2":    "must be above the 2 of the clusters' counts",
	} {
		if _, err := parse(herd, strings.Fields(settings)...); !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", settings, err, want)
		}
	}
	for text, want := range map[string]string{
		"initial.particles = 5\n" + herd:                            "line 1: initial.particles is 5, but",
		herd + strings.Repeat("[[species]]\n", 15):                  "the limit is 16",
		strings.Replace(herd, "sheep", strings.Repeat("é", 101), 1): "line 8: species.1.name has 101 characters",
		strings.ReplaceAll(herd, "[[pair]]", "[[pairs]]"):           `did you mean "pair.1"?`,
		"species.dogs.particles = [0]":                              `names "dogs", which is no species yet; give the species as a list`,
		"[species.dogs]\nmax = 8":                                   `unknown table "species.dogs"; head each species with [[species]]`,
		strings.Replace(herd, "max = 8", "kappa = 8", 1):            "line 14: species.2.kappa belongs in a [[pair]]",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	p, _ := parse(herd)
	if err := p.CheckDimension(3); err == nil || !strings.Contains(err.Error(), "species.1.target_position has 2 numbers") {
		t.Errorf("a target in the plane for a flock in space gives %v", err)
	}
}
