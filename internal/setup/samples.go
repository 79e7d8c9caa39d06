package setup

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
)

// speciesSample is evenly spread members of one species, from the first, and what they show at time 0.
type speciesSample struct {
	states    [][]float64
	particles []int    // their numbers in the whole flock
	box       mesh.Box // of all the members in a file, and else of these
	apart     float64  // as a Frame has it
	// meanWeight is that of P over the species' own pairs, and alignment adds those of the Links that it feels.
	meanWeight, alignment float64
}

func (p *Plan) sampleSpecies() error {
	if p.Species == nil {
		whole := speciesSample{states: p.Sample, box: p.Box}
		for k := range p.Sample {
			whole.particles = append(whole.particles, k*p.Layout.Particles/len(p.Sample))
		}
		p.samples = []speciesSample{whole}
		return nil
	}
	p.samples = make([]speciesSample, len(p.Roll.Sizes))
	for species := range p.samples {
		p.samples[species].box = mesh.EmptyBox(p.Shape.Dim)
	}
	met := make([]int, len(p.Roll.Sizes))
	// isSampled must be asked about each particle in turn.
	isSampled := func(particle int) bool {
		species := p.Labels.Of(particle)
		size, taken := p.Roll.Sizes[species], len(p.samples[species].states)
		met[species]++
		return met[species]-1 == taken*size/min(size, sampleSize)
	}
	meet := func(particle int, state []float64, isTaken bool) {
		own := &p.samples[p.Labels.Of(particle)]
		own.box.Include(p.Shape.PositionOf(state))
		if isTaken {
			own.states = append(own.states, slices.Clone(state))
			own.particles = append(own.particles, particle)
		}
	}
	if p.Problem.Initial.File.Path != "" {
		return p.Flock.Each(func(particle int, state []float64) { meet(particle, state, isSampled(particle)) })
	}
	state := make([]float64, p.Flock.Width())
	for particle := range p.Flock.Particles {
		if isSampled(particle) {
			p.Flock.State(particle, state)
			meet(particle, state, true)
		}
	}
	return nil
}

// some returns up to so many states, spread evenly over the sample.
func (s speciesSample) some(most int) [][]float64 {
	states := make([][]float64, min(most, len(s.states)))
	for k := range states {
		states[k] = s.states[k*len(s.states)/len(states)]
	}
	return states
}

// Frames returns what the shards of each species share, on the present grid.
func (p *Plan) Frames() (frames []dynamics.Frame) {
	for species := range p.samples {
		frames = append(frames, p.frameOf(species))
	}
	return frames
}

func (p *Plan) frameOf(species int) dynamics.Frame {
	sample := p.samples[species]
	frame := dynamics.Frame{Particles: p.Roll.Sizes[species], Shape: p.Shape, Grid: p.Layout.Grid, Apart: sample.apart}
	frame.SetReference(sample.states[0])
	return frame
}
