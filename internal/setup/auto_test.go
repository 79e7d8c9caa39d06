package setup_test

import (
	"math"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func planOf(t *testing.T, example string, settings ...string) *setup.Plan {
	t.Helper()
	p, err := problem.Load(flocktest.Path("examples", example+".toml"), settings...)
	flocktest.Must(t, err)
	plan, err := setup.New(nil, p, nil, nil)
	flocktest.Must(t, err)
	return plan
}

func TestAutoKeepsBatchesOnlyWhereTheyAreHarmless(t *testing.T) {
	const lennardJones = "model.potential=r^-12-r^-6"
	for _, c := range []struct {
		example, settings string
		want              problem.Method
		warning           string
	}{
		{"micro", "", problem.AllPairs, ""},
		{"mean-field-1d", "", problem.Batch, ""},
		{"mean-field-2d", "", problem.Batch, ""},
		{"swarm-3d", "", problem.Batch, ""},
		{"million", "", problem.Batch, ""},
		{"mill", "initial.particles=5000", problem.Mesh, ""},
		{"mill", "initial.particles=5000 model.potential=0.01*r^2", problem.Batch, ""},
		{"leaders", "initial.particles=5000", problem.Mesh, ""},
		{"morse", "initial.particles=1100", problem.AllPairs, ""},
		{"morse", "initial.particles=1100 interaction.batch=1100", problem.Batch, ""},
		{"morse", "initial.particles=20000", problem.Mesh, ""},
		{"morse", "initial.particles=1e6 interaction.accuracy=1e-8", problem.Mesh, "begins on one that is"},
		{"morse", "initial.particles=20000 " + lennardJones, problem.AllPairs, ""},
		{"morse", "initial.particles=40000 " + lennardJones, problem.Batch, "the mesh cannot serve this flock"},
		{"morse", "initial.particles=20000 interaction.method=batch", problem.Batch, `set interaction.method = "auto"`},
	} {
		plan := planOf(t, c.example, append([]string{"interaction.method=auto"}, strings.Fields(c.settings)...)...)
		warnings := strings.Join(plan.Warnings, "\n")
		if got := plan.Problem.Interaction.Method; got != c.want || !strings.Contains(warnings, c.warning) || c.warning == "" && strings.Contains(warnings, "interaction.") {
			t.Errorf("%+v: %s, with the warnings %q", c, got, warnings)
		}
	}
}

// A spring pulls by x_j − x_i, so a batch errs by the flock's width over √M. Here that width is the velocities' too.
func TestTheDisturbanceOfASpringIsARandomWalk(t *testing.T) {
	plan := planOf(t, "morse", "model.potential=0.5*r^2", "initial.particles=1e6", "interaction.batch=400",
		`initial.cluster=[{position={shape="normal",spread=2},velocity={center=[5,0],spread=2,linear=[[0,0],[0,0]]}}]`)
	quartileOverRoot := math.Sqrt(math.Log(4)) // of Rayleigh's distribution
	want := math.Sqrt(0.05*4/400) / quartileOverRoot
	if got := *plan.BatchDisturbance; math.Abs(got/want-1) > 0.15 {
		t.Errorf("%v, want %v", got, want)
	}
}
