package setup

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/census"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/problem"
)

// Meeting is what a plan judges, one at a time: a species as the problem that it is alone, or the Link to it from
// another. A flock that names no species is one Meeting.
type Meeting struct {
	// Members has, for a Link, its terms and nothing else, and the pair as its Own model.
	Members
	plan     *Plan
	on, from int
}

// Alone returns the Meeting of each species with itself.
func (p *Plan) Alone() (meetings []Meeting) {
	for species, own := range p.Each() {
		meetings = append(meetings, Meeting{own, p, species, species})
	}
	return meetings
}

// links returns the Meeting of each Link.
func (p *Plan) links() (meetings []Meeting) {
	for _, link := range p.Links {
		index := slices.IndexFunc(p.Problem.Pairs, func(pair problem.Pair) bool {
			return pair.On == p.Problem.Species[link.On].Name && pair.From == p.Problem.Species[link.From].Name
		})
		members := Members{Particles: p.Roll.Sizes[link.On], Shape: p.Shape, Own: &problem.Problem{}}
		members.Model.Terms = link.Terms
		members.Own.Model, members.Keys = WithPair(p.Problem.Model, p.Problem.Pairs[index], index)
		meetings = append(meetings, Meeting{members, p, link.On, link.From})
	}
	return meetings
}

func (p *Plan) meetings() []Meeting { return slices.Concat(p.Alone(), p.links()) }

// linksTo returns those that a species feels.
func (p *Plan) linksTo(species int) []Meeting {
	return slices.DeleteFunc(p.links(), func(m Meeting) bool { return m.on != species })
}

// large leaves out the meetings that are exact under any summation.
func large(meetings []Meeting) []Meeting { return slices.DeleteFunc(meetings, Meeting.IsSmall) }

// LargeSpecies lists those that interaction.method applies to.
func LargeSpecies(p *problem.Problem, roll census.Roll) (indices []int) {
	for species, size := range roll.Sizes {
		if !IsSmall(p, size) {
			indices = append(indices, species)
		}
	}
	return indices
}

// IsSmall reports whether it involves a small species.
func (m Meeting) IsSmall() bool { return IsSmall(m.plan.Problem, min(m.Particles, m.sources())) }

func (m Meeting) isLink() bool { return m.on != m.from }

// sources counts those who exert its forces.
func (m Meeting) sources() int { return m.plan.Roll.Sizes[m.from] }

// Sample is evenly spread members of the species that feels them.
func (m Meeting) Sample() [][]float64 { return m.plan.samples[m.on].states }

// MeanWeight is that of P over the species' own pairs at time 0, from a sample.
func (m Meeting) MeanWeight() float64 { return m.plan.samples[m.on].meanWeight }

// Frame is what the shards of that species share, on the present grid.
func (m Meeting) Frame() dynamics.Frame { return m.plan.frameOf(m.on) }

// Partners is how many a particle is summed against at a step; the mesh has none.
func (m Meeting) Partners() int { return m.partners(m.plan.Problem.Interaction.Method, m.sources()) }

// partners is those among the members of one of its species.
func (m Meeting) partners(summation problem.Method, members int) int {
	switch {
	case m.IsSmall():
		return members
	case summation == problem.Batch:
		return min(m.plan.Problem.Interaction.Batch, members)
	case summation == problem.Mesh:
		return 0
	}
	return members
}

// Largest is the species that takes most of the work.
func (p *Plan) Largest() Meeting {
	return slices.MaxFunc(p.Alone(), func(a, b Meeting) int { return a.Particles - b.Particles })
}

// Partners is the size of a step's batch in the Largest species; the mesh has none.
func (p *Plan) Partners() int { return p.Largest().Partners() }

// IsExact reports whether every pair is summed.
func (p *Plan) IsExact() bool { return p.Partners() == p.Largest().Particles }

// PairedSize is that of one flock with as many pairs as the summation is chosen for: those within and between large species.
func (p *Plan) PairedSize() int {
	pairs := 0.0
	for _, m := range large(p.meetings()) {
		pairs += float64(float64(m.Particles) * float64(m.sources()))
	}
	return int(math.Round(math.Sqrt(pairs)))
}

// AreLargeSmooth reports whether no law of those pairs has a jump, a kink or a cusp.
func (p *Plan) AreLargeSmooth() bool {
	return !slices.ContainsFunc(large(p.meetings()), func(m Meeting) bool { return !m.Summed().AreSmooth() })
}
