// Package scaling models what more workers cost and gain, from measured times.
package scaling

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/rundir"
)

// Costs prices the ways to exchange partners, for one sweep pair.
type Costs struct {
	Particles, Steps, Stages, Dim, Partners int
	Threads                                 int
	rundir.Calibration
}

// waiting: a collective in a sweep also waits for the slowest rank and wakes sleeping
// threads, which about doubles the time of one measured back to back.
const waiting = 2

// Replicated is about how many particles are a partner within a leg of steps.
func (c Costs) Replicated(leg int) float64 {
	n := float64(c.Particles)
	return n * (1 - math.Pow(1-float64(c.Partners)/n, float64(leg)))
}

// needed is how many of those are swept at a step: half, unless they are partners often.
func (c Costs) needed(leg int) float64 { return c.Replicated((leg + 1) / 2) }

// Replica is the time of sweeping them, in whole blocks.
func (c Costs) Replica(leg int) float64 {
	if leg == 0 {
		return 0
	}
	perThread := (c.needed(leg) + kernel.Block/2) / float64(max(1, c.Threads))
	return max(perThread, float64(min(c.Partners, kernel.Block))) * float64(c.Steps*c.Stages*c.Partners) * c.PairSeconds
}

// Exchange is the whole time under lookahead with a leg, or at 0 with an all-gather at every pass.
func (c Costs) Exchange(leg int) float64 {
	if leg == 0 {
		return float64(c.Steps*c.Stages) * (2*waiting*c.CollectiveSeconds + float64(8*5*c.Dim*c.Partners)*c.ByteSeconds)
	}
	legs := float64((c.Steps + leg - 1) / leg)
	words := float64(c.Dim) * (6*legs*c.Replicated(leg) + float64((1+c.Stages)*c.Steps)*c.needed(leg))
	return c.Replica(leg) + 2*waiting*legs*c.CollectiveSeconds + 8*words*c.ByteSeconds
}

// mostLegs keeps lookahead's messages from growing with the steps.
const mostLegs = 16

// BestLeg is the cheapest for lookahead.
func (c Costs) BestLeg() int {
	best := c.Steps
	for count := 2; count <= mostLegs; count++ {
		if leg := (c.Steps + count - 1) / count; c.Exchange(leg) < c.Exchange(best) {
			best = leg
		}
	}
	return best
}

// Best is that, or 0 if an all-gather at every pass is cheaper still.
func (c Costs) Best() int {
	if leg := c.BestLeg(); c.Exchange(leg) < c.Exchange(0) {
		return leg
	}
	return 0
}
