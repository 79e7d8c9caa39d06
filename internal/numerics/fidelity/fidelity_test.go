package fidelity

import (
	"math"
	"testing"
)

func TestADriftIsJudgedByTheSpreadThatFollowsIt(t *testing.T) {
	for name, c := range map[string]struct {
		readings []Reading
		want     float64
	}{
		"steady":       {[]Reading{{Drift: 1, Spread: 4}, {Drift: 1, Spread: 4}}, 0.25},
		"from rest":    {[]Reading{{Drift: 1}, {Drift: 1, Spread: 4}}, 0.25},
		"a hot start":  {[]Reading{{Spread: 100}, {Drift: 1, Spread: 2}}, 0.5 / math.Sqrt2},
		"to consensus": {[]Reading{{Spread: 100}, {Drift: 1e-16, Spread: 1e-16}}, 1e-16 / math.Sqrt2},
		"at rest":      {[]Reading{{}}, 0},
		"shaken":       {[]Reading{{Drift: 1}}, math.MaxFloat64},
	} {
		if got := Disturbance(c.readings...); !(math.Abs(got-c.want) <= 1e-12*c.want) {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

func TestPercentHasTwoDigits(t *testing.T) {
	for share, want := range map[float64]string{0: "less than 0.0001%", 0.000123: "0.012%", 0.075: "7.5%", 2.31: "231%", 1e300: "more than 1000%"} {
		if got := Percent(share); got != want {
			t.Errorf("%v is %q, want %q", share, got, want)
		}
	}
}
