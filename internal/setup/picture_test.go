package setup_test

import (
	"testing"

	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestThePictureHasEveryDog(t *testing.T) {
	p, err := problem.Load(flocktest.Path("examples", "sheepdogs.toml"))
	flocktest.Must(t, err)
	plan, err := setup.New(nil, p, nil, nil)
	flocktest.Must(t, err)
	picture, dogs, state := plan.Picture(), 0, make([]float64, 4)
	for _, shown := range picture.Shown {
		plan.Flock.State(shown.Particle, state)
		if shown.Position[0] != state[0] || shown.Species != plan.Labels.Of(shown.Particle) {
			t.Fatalf("%+v is not that particle", shown)
		}
		if picture.Species[shown.Species] == "dogs" {
			dogs++
		}
	}
	if dogs != 2 {
		t.Errorf("it has %d", dogs)
	}
}
