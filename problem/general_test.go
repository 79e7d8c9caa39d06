package problem_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/problem"
)

const generalText = `
model = { strength = 0, length = 2, weight = "exp(-r)", potential = "r^2", propulsion = 1, friction = 2 }
cost = { velocity_weight = 0, position_weight = 1, target_velocity = [1], target_position = 2, terminal = 3 }
control = { norm = "euclidean", max = 4, particles = [3, "wren"] }
initial.file = "/flock.csv"
[time]
scheme = "heun"
accuracy = 0.01
max_steps = 99
[[time.grid]]
until = 0.6
dt = 0.025
[[time.grid]]
until = 3
dt = 0.2
`

func TestGeneralKeysSurviveWriting(t *testing.T) {
	p, err := problem.Parse("p", strings.NewReader(generalText))
	if err != nil {
		t.Fatal(err)
	}
	again, err := problem.Parse("p", strings.NewReader(p.TOML()))
	if err != nil || !reflect.DeepEqual(again, p) || p.Model.K() != 0 || p.Time.Horizon != 3 || p.Time.Steps() != 36 {
		t.Errorf("%v\n%+v\n%+v", err, p, again)
	}
	plain, err := problem.Parse("p", strings.NewReader(generalText), "time.dt=0.5", "model.kappa=2", "control.particles=all")
	if err != nil || plain.Time.Grid != nil || plain.Model.Weight != "" || plain.Control.HasLeaders() {
		t.Errorf("%v: %+v", err, plain)
	}
}

func TestGeneralKeysAreChecked(t *testing.T) {
	for setting, want := range map[string]string{
		"model.strength=-1":            "model.strength must be",
		"model.weight=exp(-R)":         "at character 6",
		"control.max=0":                "control.max must be above 0",
		"control.particles=[]":         "names no leader",
		"control.particles=[-1]":       "counts from 0",
		"control.clusters=[1]":         "does not go with initial.file",
		"cost.target_velocity=[inf]":   "a finite number for each axis",
		"cost.budget_total=5":          "does not go with time.grid",
		"time.horizon=4":               "time.grid ends at 3",
		"time.grid=[{until=1,dt=0.3}]": "time.grid.1.until is 1, and a stretch of 1 is not a whole number of steps",
		"time.grid=[{until=1}]":        "time.grid.1.dt must be",
		"time.grid=[{to=1}]":           "time.grid.1.to is unknown",
		"time.grid.2.until=0.1":        "must be a time after 0.6",
		"time.grid=3":                  "must be a list such as",
		"time.accuracy=1":              "time.accuracy must be",
	} {
		if _, err := problem.Parse("p", strings.NewReader(generalText), setting); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", setting, err, want)
		}
	}
	if _, err := problem.Parse("p", strings.NewReader(strings.Replace(generalText, "[time]", "[time]\ndt = 1", 1))); err == nil || !strings.Contains(err.Error(), "keep one") {
		t.Errorf("dt beside a grid gives %v", err)
	}
}
