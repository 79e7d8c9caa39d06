package setup

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/problem"
)

// Grid returns the time steps.
func Grid(p *problem.Problem) grid.Grid {
	var stretches []grid.Stretch
	for _, s := range p.Time.Stretches() {
		stretches = append(stretches, grid.Stretch(s))
	}
	return grid.New(stretches...)
}

// smallFlock is the number of particles up to which their single encounters matter.
const smallFlock = 2048

// GoalOn returns what a Method needs of a problem on its grid, but for its Scale.
func (m *Members) GoalOn(p *problem.Problem, steps grid.Grid) method.Goal {
	goal := method.Goal{
		Size: method.Size{Steps: steps.Steps(), Dim: m.Shape.Dim, Particles: m.Roll.Slots()},
		Grid: steps, Alpha: p.Cost.Alpha, Beta: p.Cost.Beta, Radius: p.Cost.BudgetTotal,
		Rate: p.Cost.Rate(), HasRate: !math.IsInf(p.Cost.Rate(), 1),
		EndShare:      m.Scheme.EndShare(),
		HasManyMinima: !isTame(p, m.Physics) && m.Roll.Slots() <= smallFlock,
		CanBeNegative: m.Objective.CanBeNegative(),
		Batched:       isBatched(p, slices.Max(m.Roll.Sizes)),
		AllowsSingle:  m.gainsBySingles(p),
	}
	m.addPushed(&goal)
	goal.Galilean = len(m.Species) <= 1 && m.IsGalilean() && !p.Control.HasLeaders() && math.IsInf(goal.Bound, 1)
	goal.Nodes = m.nodes(steps)
	if !math.IsInf(p.Cost.Budget, 1) {
		goal.Radius = p.Cost.Budget / goal.Weight()
	}
	return goal
}

// gainsBySingles reports whether a species has pair sums that can be in single precision, and enough of them to pay for converting.
func (m *Members) gainsBySingles(p *problem.Problem) bool {
	const leastParticles, leastPartners = 128, 32
	summation := p.Interaction
	if p.Solver.Precision == problem.DoublePrecision || summation.Method == problem.Mesh {
		return false
	}
	if summation.Method == problem.Batch && summation.Batch < leastPartners {
		return false
	}
	hasSingles := func(term dynamics.Term) bool {
		return term.Strength != 0 && !term.IsNormalised && term.Law.Traits().HasSingles
	}
	for _, own := range m.Each() {
		if own.Particles >= leastParticles && slices.ContainsFunc(own.Model.Terms, hasSingles) {
			return true
		}
	}
	return false
}

func (m *Members) nodes(steps grid.Grid) []float64 {
	nodes := make([]float64, steps.Steps()+1)
	for step := range nodes {
		nodes[step] = m.Node(&steps, step)
	}
	return nodes
}

// addPushed gives a goal the bounds and the weights of the species that are pushed.
func (m *Members) addPushed(goal *method.Goal) {
	for species, own := range m.Each() {
		if !m.Roll.IsPushed[species] {
			continue
		}
		s := method.Species{
			FirstSlot: m.Roll.FirstSlot(species), Size: own.Particles, Bound: own.Own.Control.Max,
			PositionWeight:      own.Objective.Curvature(dynamics.Position),
			VelocityWeight:      own.Objective.Curvature(dynamics.Velocity),
			FinalPositionWeight: own.Objective.FinalCurvature(dynamics.Position),
			FinalVelocityWeight: own.Objective.FinalCurvature(dynamics.Velocity),
		}
		goal.Species = append(goal.Species, s)
		goal.Bound = max(goal.Bound, s.Bound)
		goal.PositionWeight = max(goal.PositionWeight, s.PositionWeight)
		goal.VelocityWeight = max(goal.VelocityWeight, s.VelocityWeight)
		goal.FinalPositionWeight = max(goal.FinalPositionWeight, s.FinalPositionWeight)
		goal.FinalVelocityWeight = max(goal.FinalVelocityWeight, s.FinalVelocityWeight)
	}
	if len(goal.Species) == 1 {
		goal.Species = nil
	}
}
