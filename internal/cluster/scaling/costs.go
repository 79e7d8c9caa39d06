// Package scaling models what more workers cost and gain, from measured times.
package scaling

import (
	"math"

	"github.com/drover-hpc/drover/internal/rundir"
)

// Costs prices the two ways to exchange partners, for one sweep pair.
type Costs struct {
	Particles, Steps, Dim, Partners int
	Threads                         int
	rundir.Calibration
}

// Replicated is about how many particles are ever a partner.
func (c Costs) Replicated() float64 {
	n := float64(c.Particles)
	return n * (1 - math.Pow(1-float64(c.Partners)/n, float64(c.Steps)))
}

// Step is the time of an all-gather at every pass. A collective in a sweep also
// waits for the slowest rank and wakes sleeping threads, which about doubles
// the time of one measured back to back.
func (c Costs) Step() float64 {
	const waiting = 2
	return float64(c.Steps) * (2*waiting*c.CollectiveSeconds + float64(8*5*c.Dim*c.Partners)*c.ByteSeconds)
}

// replicaShare is the replica's work against a shard's: its adjoint skips half the pairs.
const replicaShare = 0.75

// Lookahead is the time of sweeping the replica, and of gathering its controls,
// a tenth of which are taken as active.
func (c Costs) Lookahead() float64 {
	const active = 0.1
	values := c.Replicated() * float64(c.Steps)
	return values*replicaShare*float64(c.Partners)*c.PairSeconds/float64(max(1, c.Threads)) +
		c.CollectiveSeconds + values*float64(12*c.Dim)*active*c.ByteSeconds
}
