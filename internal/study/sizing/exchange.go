package sizing

import (
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/study/scaling"
)

// ChooseExchange weighs work that every worker repeats against messages, unless the user has chosen.
// It returns the exchange, and the steps of a leg of lookahead.
func (f Footprint) ChooseExchange(measured rundir.Calibration, threads int, hosts Hosts) (exchange string, leg int) {
	layout, asked := f.Plan.Layout, f.Exchange
	cost := scaling.Costs{
		Particles: layout.Particles, Steps: layout.Steps, Stages: f.Plan.Scheme.Stages(), Dim: layout.Dim, Partners: f.Plan.Partners(),
		Threads: threads, Calibration: measured,
	}
	isFree := asked == "auto" && f.Workers > 1
	f.Exchange = "lookahead"
	switch {
	case cost.Partners == 0:
		if asked == "shared" || isFree && mesh.SharingPays(measured.ByteSeconds/float64(collective.Rounds(f.Workers)), measured.PairSeconds, threads) {
			return "shared", 0
		}
	case len(f.Plan.Species) > 1:
	case asked == "lookahead" || isFree && cost.Best() > 0 && f.Fit(hosts) == nil:
		return "lookahead", cost.BestLeg()
	}
	return "step", 0
}
