package setup

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// probe is a particle whose nearest neighbour is sought.
type probe struct {
	particle int
	position []float64
	nearest  float64
}

// warnOfIsolation is for a flock that was read, in lengths of its own. The mean weight does not
// show that much of it is out of reach, if one clump is within. A potential sets its own spacing.
func (m Meeting) warnOfIsolation(law kernel.Law, s spacing) error {
	const fewest = 5
	p, size, length := m.plan, m.Particles, m.Own.Model.Length
	if p.Problem.Initial.File.Path == "" || m.Own.Model.Potential != "" || size < fewest || len(s.sorted) == 0 {
		return nil
	}
	// A law may reach far beyond its length. And a few particles may well be some lengths apart.
	hasFallen := func(r, share float64) bool {
		return r > length && math.Abs(law.Weight(r*r)) <= share*math.Abs(law.Weight(1e-4*length*length))
	}
	share, median := 0.5, s.sorted[len(s.sorted)/2]
	if size < 20 {
		share = 0.05
	}
	// Where the typical pair is far out of reach, those with neighbours are in clumps, however many they are.
	enough := 0.5
	if hasFallen(median, 1e-3) {
		enough = 0.2
	}
	all := m.probes()
	alone := func() probes {
		return slices.DeleteFunc(slices.Clone(all), func(own probe) bool { return !hasFallen(own.nearest, share) })
	}
	isMany := func() bool { return float64(len(alone())) > enough*float64(len(all)) }
	if isMany() && size > len(m.Sample()) {
		meetOwn := func(particle int, state []float64) {
			if p.Labels.Of(particle) == m.on {
				all.meet(particle, state)
			}
		}
		if err := p.Flock.Each(meetOwn); err != nil {
			return err
		}
	}
	if lone := alone(); isMany() {
		part := float64(len(lone)) / float64(len(all))
		m.note("isolated at model.length", fmt.Sprintf("about %.0f%% of the particles have no neighbour within model.length = %g: the nearest to %s is %.3g away; try model.length = %g",
			100*part, length, p.Flock.Name(lone[0].particle), lone[0].nearest, oneDigit(median)), part)
	}
	return nil
}

type probes []probe

// probes returns some that have met the sample.
func (m Meeting) probes() probes {
	const most = 128
	sample := m.plan.samples[m.on]
	all := make(probes, min(len(sample.states), most))
	for n := range all {
		k := n * len(sample.states) / len(all)
		all[n] = probe{sample.particles[k], m.Shape.PositionOf(sample.states[k]), math.Inf(1)}
	}
	for k, state := range sample.states {
		all.meet(sample.particles[k], state)
	}
	return all
}

func (all probes) meet(particle int, state []float64) {
	for n := range all {
		own := &all[n]
		if math.Abs(state[0]-own.position[0]) < own.nearest && particle != own.particle {
			own.nearest = min(own.nearest, floats.Distance(own.position, state[:len(own.position)], 2))
		}
	}
}
