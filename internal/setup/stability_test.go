package setup_test

import (
	"regexp"
	"strings"
	"testing"
)

func instability(t *testing.T, settings ...string) string {
	for _, warning := range planOf(t, "mill", settings...).Warnings {
		if strings.Contains(warning, "unstable") {
			return warning
		}
	}
	return ""
}

func TestAnUnstableStepIsWarnedOfWithOneThatIsNot(t *testing.T) {
	for _, c := range []struct {
		settings []string
		want     string
	}{
		{nil, ""},
		{[]string{"time.scheme=euler"}, ""},
		// At the free speed the damping is 2a, and a step may be up to 1/a.
		{[]string{"model.propulsion=9.5", "model.friction=0.1"}, ""},
		{[]string{"model.propulsion=10.5", "model.friction=0.1"}, "model.friction makes a step of 0.1 unstable"},
		{[]string{"model.friction=5"}, "model.friction"},
		{[]string{"model.friction=1", "cost.target_velocity=[0,4]"}, "model.friction"},
		{[]string{"model.friction=1"}, ""},
		// The spring kr²/2 has the stiffness k, and an Euler step grows by √(1 + kΔt²).
		{[]string{"model.potential=1.7*r^2", "time.scheme=euler"}, ""},
		{[]string{"model.potential=2.1*r^2", "time.scheme=euler"}, `model.potential makes a step of 0.1 unstable, so disturbances grow that in truth do not; try time.scheme = "heun", or`},
		{[]string{"model.potential=4.5*r^2"}, ""},
		{[]string{"model.potential=5000*r^2"}, "model.potential"},
		{[]string{"model.potential=-5*r^2"}, ""},
		// Euler's scheme would need more steps than are allowed, and in the last so would Heun's.
		{[]string{"model.potential=5000*r^2", "time.scheme=euler"}, `try time.scheme = "heun" with time.dt`},
		{[]string{"model.potential=1e9*r^2"}, "and time.horizon = "},
	} {
		got := instability(t, c.settings...)
		if !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%v: %q", c.settings, got)
		}
		for choice := range strings.SplitSeq(got, ", or ") {
			advised := regexp.MustCompile(`time\.\w+ = [^ ,]+`).FindAllString(choice, -1)
			if again := instability(t, append(c.settings, advised...)...); again != "" {
				t.Errorf("%v: the advice %q gives %q", c.settings, advised, again)
			}
		}
	}
}
