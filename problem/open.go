package problem

import (
	"cmp"
	"io"
	"math"
	"slices"
)

// This file has the problems of a controller, whose flock and whose end are the caller's.

// ParseOpen is Parse for a controller. The problem needs no flock, and a horizon that it does not give is +Inf.
func ParseOpen(source string, r io.Reader, overrides ...string) (*Problem, error) {
	return parse(source, r, overrides, true)
}

func (l *loader) leaveEndOpen() {
	if !l.isSet("time.horizon") && l.Time.Grid == nil {
		l.Time.Horizon = math.Inf(1)
	}
}

// StartingFrom returns the copy that a controller plans by, given the first state. With nil for that, it is fit for Validate alone.
// In the place of a Horizon of +Inf it has one window. It keeps its own flock only if that says who is of which species, or who leads.
func (p *Problem) StartingFrom(positions, velocities [][]float64) *Problem {
	c := new(*p)
	if math.IsInf(p.Time.Horizon, 1) && p.Time.Grid == nil {
		const rounding = 1 - 1e-9
		c.Time.Horizon = Default().Time.Horizon
		steps := math.Ceil(rounding * cmp.Or(p.Steer.Window, c.Time.Horizon) / p.Time.Dt)
		if positive.holds(steps * p.Time.Dt) { // or else Validate finds the key that is wrong
			c.Time.Horizon = steps * p.Time.Dt
		}
	}
	switch {
	case p.goesByOwnFlock():
	case positions == nil:
		c.Initial = Initial{File: File{Path: "state", Smoothing: 1}}
	default:
		c.Initial = Initial{Positions: positions, Velocities: velocities, File: File{Outliers: p.Initial.File.Outliers}}
	}
	return c
}

func (p *Problem) goesByOwnFlock() bool {
	byFlock := func(s Species) bool { return len(s.Clusters)+len(s.IDs)+len(s.Where) > 0 }
	return len(p.Control.Clusters)+len(p.Control.IDs) > 0 || slices.ContainsFunc(p.Species, byFlock)
}
