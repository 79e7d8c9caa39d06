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

// Replicated is about how many particles are a partner within a stretch of steps.
func (c Costs) Replicated(stretch int) float64 {
	n := float64(c.Particles)
	return n * (1 - math.Pow(1-float64(c.Partners)/n, float64(stretch)))
}

// needed is how many of those are swept at a step: half, unless they are partners often.
func (c Costs) needed(stretch int) float64 { return c.Replicated((stretch + 1) / 2) }

// Replica is the time of sweeping them, in whole blocks.
func (c Costs) Replica(stretch int) float64 {
	if stretch == 0 {
		return 0
	}
	perThread := (c.needed(stretch) + kernel.Block/2) / float64(max(1, c.Threads))
	return max(perThread, float64(min(c.Partners, kernel.Block))) * float64(c.Steps*c.Stages*c.Partners) * c.PairSeconds
}

// Exchange is the whole time under lookahead with a stretch, or at 0 with an all-gather at every pass.
func (c Costs) Exchange(stretch int) float64 {
	if stretch == 0 {
		return float64(c.Steps*c.Stages) * (2*waiting*c.CollectiveSeconds + float64(8*5*c.Dim*c.Partners)*c.ByteSeconds)
	}
	stretches := float64((c.Steps + stretch - 1) / stretch)
	words := float64(c.Dim) * (6*stretches*c.Replicated(stretch) + float64((1+c.Stages)*c.Steps)*c.needed(stretch))
	return c.Replica(stretch) + 2*waiting*stretches*c.CollectiveSeconds + 8*words*c.ByteSeconds
}

// mostStretches keeps lookahead's messages from growing with the steps.
const mostStretches = 16

// BestStretch is the cheapest for lookahead.
func (c Costs) BestStretch() int {
	best := c.Steps
	for count := 2; count <= mostStretches; count++ {
		if stretch := (c.Steps + count - 1) / count; c.Exchange(stretch) < c.Exchange(best) {
			best = stretch
		}
	}
	return best
}

// Best is that, or 0 if an all-gather at every pass is cheaper still.
func (c Costs) Best() int {
	if stretch := c.BestStretch(); c.Exchange(stretch) < c.Exchange(0) {
		return stretch
	}
	return 0
}
