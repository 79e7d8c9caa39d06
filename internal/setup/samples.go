package setup

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

// speciesSample is evenly spread members of one species, from the first.
type speciesSample struct {
	states [][]float64
	apart  float64 // as a Frame has it
}

func (p *Plan) sampleSpecies() error {
	p.samples = make([]speciesSample, len(p.Roll.Sizes))
	met := make([]int, len(p.Roll.Sizes))
	// isSampled must be asked about each particle in turn.
	isSampled := func(particle int) bool {
		species := p.Labels.Of(particle)
		size, taken := p.Roll.Sizes[species], len(p.samples[species].states)
		met[species]++
		return met[species]-1 == taken*size/min(size, sampleSize)
	}
	take := func(particle int, state []float64) {
		own := &p.samples[p.Labels.Of(particle)]
		own.states = append(own.states, slices.Clone(state))
	}
	if p.Flock.InFile() {
		return p.Flock.Each(func(particle int, state []float64) {
			if isSampled(particle) {
				take(particle, state)
			}
		})
	}
	state := make([]float64, p.Flock.Width())
	for particle := range p.Flock.Particles {
		if isSampled(particle) {
			p.Flock.State(particle, state)
			take(particle, state)
		}
	}
	return nil
}

// Frames returns what the shards of each species share, on the present grid.
func (p *Plan) Frames() (frames []dynamics.Frame) {
	samples := p.samples
	if p.Species == nil {
		samples = []speciesSample{{p.Sample, p.apart}}
	}
	for species, sample := range samples {
		frame := dynamics.Frame{Particles: p.Roll.Sizes[species], Shape: p.Shape, Grid: p.Layout.Grid, Apart: sample.apart}
		frame.SetReference(sample.states[0])
		frames = append(frames, frame)
	}
	return frames
}
