package feedback

import (
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
)

// addBends adds to A and C what a cost of the user's own bends more at each particle's place, as beside an obstacle.
// A group takes the mean over its axes.
func (p *planner) addBends(at dynamics.Visit, atHorizon bool) {
	bends := at.Bends(atHorizon)
	if bends == nil {
		return
	}
	factor := 2 * (1 + p.lambda) / float64(p.axes)
	for axis := range p.shard.Goal.Dim {
		first := axis / p.axes * p.axes
		rowwise.AddMultiple(p.shard.Set, carried(at, first, rowA), bends.Of(dynamics.Position, axis), factor)
		rowwise.AddMultiple(p.shard.Set, carried(at, first, rowC), bends.Of(dynamics.Velocity, axis), factor)
	}
}
