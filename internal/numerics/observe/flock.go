package observe

import (
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

// flock is the replays of all the species as one, whose blocks are those of each in turn.
type flock struct {
	dynamics.Engine
	state.Shape
	Particles int
	species   []*dynamics.Replay
	blocks    []speciesBlock
}

type speciesBlock struct {
	replay *dynamics.Replay
	index  int
}

func newFlock(species []*dynamics.Replay) flock {
	f := flock{Engine: species[0].Engine, Shape: species[0].Shape, species: species}
	for _, replay := range species {
		f.Particles += replay.Particles
		for index := range replay.Blocks() {
			f.blocks = append(f.blocks, speciesBlock{replay, index})
		}
	}
	return f
}

// The methods are those of a dynamics.Replay.

func (f *flock) Blocks() int { return len(f.blocks) }

func (f *flock) Seek(step int) {
	for _, replay := range f.species {
		replay.Seek(step)
	}
}

func (f *flock) Block(block int) dynamics.Block {
	own := f.blocks[block]
	return own.replay.Block(own.index)
}

func (f *flock) Row(field state.Field, block, axis int) []float64 {
	own := f.blocks[block]
	return own.replay.Row(field, own.index, axis)
}

func (f *flock) Position(block, axis int) []float64 { return f.Row(state.Position, block, axis) }

func (f *flock) Velocity(step, block, axis int) []float64 {
	own := f.blocks[block]
	return own.replay.Velocity(step, own.index, axis)
}

func (f *flock) Control(step, block, axis int) []float64 {
	own := f.blocks[block]
	return own.replay.Control(step, own.index, axis)
}
