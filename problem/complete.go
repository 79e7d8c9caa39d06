package problem

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
)

// Completed returns a copy in which the fields that a struct literal left at zero have
// their defaults, wherever zero could not have been meant. So Cost{Budget: 1.2} has
// that budget, and Cost{Beta: 0.1} none; for a budget of zero, set one of the two
// budgets to 0 and the other to +Inf. All that takes a Problem completes it first.
func (p *Problem) Completed() *Problem {
	c, defaults := new(*p), Default()
	if cost := &c.Cost; !math.IsInf(cost.Budget, 1) && !math.IsInf(cost.BudgetTotal, 1) {
		cost.Budget = cmp.Or(cost.Budget, math.Inf(1))
		cost.BudgetTotal = cmp.Or(cost.BudgetTotal, math.Inf(1))
	}
	c.Model.Length = cmp.Or(p.Model.Length, 1)
	c.Model.Order = cmp.Or(p.Model.Order, defaults.Model.Order)
	c.Time.Scheme = cmp.Or(p.Time.Scheme, Euler)
	c.Control.Norm = cmp.Or(p.Control.Norm, L1)
	c.Control.Max = cmp.Or(p.Control.Max, math.Inf(1))
	if c.Model.Weight != "" {
		c.Model.Kappa = defaults.Model.Kappa
	}
	if grid := p.Time.Stretches(); len(grid) > 0 {
		c.Time.Horizon = cmp.Or(p.Time.Horizon, grid[len(grid)-1].Until)
	}
	c.Interaction = Interaction{
		Method:   cmp.Or(p.Interaction.Method, defaults.Interaction.Method),
		Batch:    cmp.Or(p.Interaction.Batch, defaults.Interaction.Batch),
		Accuracy: cmp.Or(p.Interaction.Accuracy, defaults.Interaction.Accuracy),
	}
	c.Solver.Relaxation = cmp.Or(p.Solver.Relaxation, defaults.Solver.Relaxation)
	c.Solver.Method = cmp.Or(p.Solver.Method, AutoSolver)
	c.Solver.Precision = cmp.Or(p.Solver.Precision, AutoPrecision)
	if c.Solver.Method == AutoSolver && c.Solver.tunesSplitting() {
		c.Solver.Method = Splitting
	}
	c.Steer.Every = cmp.Or(p.Steer.Every, defaults.Steer.Every)
	c.Steer.Iterations = cmp.Or(p.Steer.Iterations, defaults.Steer.Iterations)
	if in := p.Initial; in.Positions != nil || in.Velocities != nil {
		c.Initial = Initial{Positions: in.Positions, Velocities: in.Velocities, File: File{Path: "initial.npy", Smoothing: 1, Outliers: in.File.Outliers}}
		if in.Positions != nil && filepath.Base(in.File.Path) == c.Initial.File.Path {
			c.Initial.File.Path = in.File.Path // as a run stores it
		}
	}
	c.Initial.Clusters = slices.Clone(c.Initial.Clusters)
	weighted := slices.ContainsFunc(p.Initial.Clusters, func(c Cluster) bool { return c.Weight != 0 })
	for i := range c.Initial.Clusters {
		cluster := &c.Initial.Clusters[i]
		cluster.Position.Shape = cmp.Or(cluster.Position.Shape, Normal)
		cluster.Velocity.Shape = cmp.Or(cluster.Velocity.Shape, Normal)
		if !weighted && cluster.Count == 0 {
			cluster.Weight = 1
		}
	}
	if c.Initial.isAllCounted() {
		c.Initial.Particles = cmp.Or(c.Initial.Particles, c.Initial.Counted())
	}
	return c
}

func (s Solver) tunesSplitting() bool { return s.Step != 0 || s.Relaxation != 1 }
