package setup_test

import (
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestParticlesOutOfReachBesideAClump(t *testing.T) {
	for name, c := range map[string]struct {
		size, clump     int
		spacing, length float64
		weight, says    string
	}{
		"most are alone":           {100, 30, 2, 1, "", "about 70% of the particles have no neighbour within model.length = 1: the nearest to particle 30 (from 0) is 2 away"},
		"the clump is the greater": {120, 80, 300, 1, "", "about 33% of the particles"},
		"the length settles it":    {120, 80, 300, 5000, "", ""},
		"a law without a reach":    {100, 30, 2, 1, "1", ""},
		"close, but not in sample": {20_000, 6_000, 0.5, 1, "", ""},
		"alone among many":         {20_000, 6_000, 1.5, 1, "", "about 70% of the particles"},
	} {
		p := problem.Default()
		p.Model.Length, p.Model.Weight = c.length, c.weight
		for i := range c.size {
			x := 1e-6 * float64(i)
			if i >= c.clump {
				x = c.spacing * float64(i-c.clump+5)
			}
			p.Initial.Positions, p.Initial.Velocities = append(p.Initial.Positions, []float64{x}), append(p.Initial.Velocities, []float64{1})
		}
		made, err := setup.New(nil, p, nil, nil)
		flocktest.Must(t, err)
		if got := strings.Join(made.Warnings, "\n"); !strings.Contains(got, c.says) || (got == "") != (c.says == "") {
			t.Errorf("%s: %q", name, got)
		}
	}
}
