package coordinator_test

import (
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestACostThatCancelsToZeroIsNotFragile(t *testing.T) {
	p, err := problem.Parse("cruise.toml", strings.NewReader(`
model = {strength = 0, propulsion = 1, friction = 1}
time = {horizon = 1, dt = 0.1}
cost = {velocity_weight = 0, running = "vx - 1", beta = 100}
initial = {particles = 20, cluster = [{position = {center = [0], spread = 1}, velocity = {center = [1], spread = 0}}]}`))
	flocktest.Must(t, err)
	if got := solve(t, p, coordinator.Options{}); got.Cost != 0 || got.Fragility == nil || got.Doubts != nil {
		t.Errorf("the cost is %v, with the doubts %q", got.Cost, got.Doubts)
	}
}
