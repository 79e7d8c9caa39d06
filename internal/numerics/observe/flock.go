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
	replays   *dynamics.Replays
	species   []*dynamics.Replay
	blocks    []speciesBlock
	step      int // that they are at, by their own count
}

type speciesBlock struct {
	replay *dynamics.Replay
	index  int
}

func newFlock(all *dynamics.Replays) flock {
	species := all.Species
	f := flock{Engine: species[0].Engine, Shape: species[0].Shape, replays: all, species: species}
	for _, replay := range species {
		f.Particles += replay.Particles
		for index := range replay.Blocks() {
			f.blocks = append(f.blocks, speciesBlock{replay, index})
		}
	}
	return f
}

// Seek moves to a step of the whole grid. It is collective.
func (f *flock) Seek(step int) (err error) {
	f.step, err = f.replays.Turn(step)
	if err == nil {
		f.replays.Seek(f.step)
	}
	return err
}

// The other methods are those of a dynamics.Replay, at that step.

func (f *flock) Blocks() int { return len(f.blocks) }

func (f *flock) Block(block int) dynamics.Block {
	own := f.blocks[block]
	return own.replay.Block(own.index)
}

func (f *flock) Row(field state.Field, block, axis int) []float64 {
	own := f.blocks[block]
	return own.replay.Row(field, own.index, axis)
}

func (f *flock) Position(block, axis int) []float64 { return f.Row(state.Position, block, axis) }

func (f *flock) Velocity(block, axis int) []float64 {
	own := f.blocks[block]
	return own.replay.Velocity(f.step, own.index, axis)
}

func (f *flock) Control(block, axis int) []float64 {
	own := f.blocks[block]
	return own.replay.Control(f.step, own.index, axis)
}
