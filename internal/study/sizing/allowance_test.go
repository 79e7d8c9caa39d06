package sizing

import (
	"testing"

	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestSparePasses(t *testing.T) {
	planOf := func(name string, overrides ...string) *setup.Plan {
		given, err := problem.Load(flocktest.Path("examples", name+".toml"), overrides...)
		flocktest.Must(t, err)
		p, err := setup.New(nil, given, nil, nil)
		flocktest.Must(t, err)
		return p
	}
	const allSubsteps = 2 * (1 + 2 + 4 + 8 + 16 + 32 + 64)
	if got := SparePasses(planOf("micro"), 0); got < allSubsteps {
		t.Errorf("a tiny flock gets %d", got)
	}
	slow := planOf("million", "interaction.method=all-pairs")
	if simulated, solved := SparePasses(slow, 0), SparePasses(slow, 30); simulated != 0 || solved != 30 {
		t.Errorf("a slow flock gets %d after a simulation, and %d after 30 pairs", simulated, solved)
	}
}
