package mesh

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
)

// Crossing is the mesh as a dynamics.Crossing. Each term has one lattice over both species.
//
// Those who exert the force deposit, and those who feel it read. Backwards they also change places. Only the
// q of those who feel it counts, either way, so the adjoint is that within a species with the others' q taken as 0.
type Crossing struct {
	Lattices
	link     dynamics.Link
	on, from *workspace
	// These have a layer for each term. The forces are read by the species that feels them, and the reactions by the other.
	forces, reactions []*layer
	sums              [][]float64   // for each thread
	pass              dynamics.Pass // that is prepared
}

// NewCrossing returns the mesh of a link whose terms are integrable.
func NewCrossing(f *dynamics.Flock, link dynamics.Link, accuracy float64) *Crossing {
	on, from := f.Species[link.On], f.Species[link.From]
	c := &Crossing{Lattices: newLattices(on), link: link}
	c.on = newWorkspace(on, c.convolver)
	c.from = newWorkspace(from, c.convolver)
	for _, term := range link.Terms {
		law := newLatticeLaw(term, min(Spacing(accuracy, term, on.Frame), Spacing(accuracy, term, from.Frame)))
		force, reaction := newLayer(law, c.from, on), newLayer(law, c.on, from)
		force.mutesDeposits = true
		reaction.mutesReader = true
		c.forces = append(c.forces, force)
		c.reactions = append(c.reactions, reaction)
	}
	for range on.Pool.Threads() {
		c.sums = append(c.sums, kernel.Aligned(kernel.MaxOutputs*kernel.Block))
	}
	return c
}

// Link implements dynamics.Crossing.
func (c *Crossing) Link() dynamics.Link { return c.link }

// Prepare implements dynamics.Crossing. It takes an all-reduce for each species' extent, and one or two for each layer.
func (c *Crossing) Prepare(pass dynamics.Pass) error {
	for _, species := range []*workspace{c.on, c.from} {
		if err := species.measure(pass); err != nil {
			return err
		}
	}
	layers := c.forces
	if pass.Adjoint {
		layers = slices.Concat(c.forces, c.reactions)
	}
	c.pass = pass
	return c.prepare(layers, c.on.box().Join(c.from.box()), pass)
}

// Add implements dynamics.Crossing.
func (c *Crossing) Add(s *dynamics.Sweeper, thread int, block dynamics.Block, out *dynamics.Rates) {
	switch {
	case s == c.on.sweeper:
		c.addLayers(c.forces, thread, block, out)
	case c.pass.Adjoint:
		c.addLayers(c.reactions, thread, block, out)
	}
}

func (c *Crossing) addLayers(layers []*layer, thread int, block dynamics.Block, out *dynamics.Rates) {
	sums := c.sums[thread]
	for _, l := range layers {
		s, strength := l.reader, l.term.Strength
		factors := l.sum(thread, block.Index, sums)
		for axis := range s.Dim {
			rowwise.AddMultiple(s.Set, out.Of(c.pass.Driven(l.term), axis), kernel.Row(sums, axis)[:], strength*factors.Velocity)
			if c.pass.Adjoint {
				rowwise.AddMultiple(s.Set, out.Of(dynamics.Position, axis), kernel.Row(sums, s.Dim+axis)[:], strength*factors.Position)
			}
		}
	}
}
