package report

import (
	"math"
	"slices"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestTheLoopsAreDrawnSideBySide(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, c := range []struct {
		options coordinator.Options
		key     string
	}{
		{coordinator.Options{Replicates: 3}, "no control|open loop|closed loop"},
		{coordinator.Options{NoOpenLoop: true}, "no control|closed loop"},
	} {
		p, err := problem.Load(flocktest.Path("examples", "noisy.toml"), "initial.particles=30", "time.horizon=0.6")
		flocktest.Must(t, err)
		c.options.Dir = t.TempDir()
		result, err := coordinator.Steer(t.Context(), p, c.options)
		flocktest.Must(t, err)
		run, err := Load(nil, result.Dir)
		flocktest.Must(t, err)
		var names []string
		for _, figure := range run.figures() {
			names = append(names, figure.Name)
			if !rundir.IsFigure("figures/" + figure.Name + ".svg") {
				t.Errorf("%s would be left behind", figure.Name)
			}
		}
		if key := keyText(run.loopsFigure().Key); key != c.key || names[0] != "loops" || !slices.Contains(names, "plans") || slices.Contains(names, "convergence") {
			t.Errorf("the figures are %v, and the key is %s", names, key)
		}
		low, high := run.band(rundir.AccruedColumn)
		if (low == nil) != (result.Replicates == nil) {
			t.Fatalf("with %d replicates the band is %v", c.options.Replicates, low)
		}
		if low == nil {
			continue
		}
		if want := result.Replicates.Cost; math.Abs(high[6]-want.Mean-math.Sqrt(3)*want.StandardError) > 1e-12 || math.Abs(low[6]+high[6]-2*want.Mean) > 1e-12 {
			t.Errorf("the band ends at %v to %v, and the cost is %+v", low[6], high[6], want)
		}
	}
}
