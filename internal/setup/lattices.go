package setup

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/base/limit"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
)

// This file says whether the mesh can serve a flock, and what it will take.

// MeshFault says why it cannot, or is nil. Whatever involves a small species is summed without it.
func (p *Plan) MeshFault() error {
	for _, m := range large(p.meetings()) {
		if err := m.meshFault(); err != nil {
			return m.blame(err)
		}
	}
	return nil
}

// needsLattice is false for one of several species that has no law of its own.
func (m Meeting) needsLattice() bool { return len(m.plan.Roll.Sizes) == 1 || !m.SumsNothing() }

func (m Meeting) meshFault() error {
	if !m.needsLattice() {
		return nil
	}
	for _, term := range m.Summed() {
		if !mesh.IsIntegrable(term, m.Shape.Dim) {
			return fmt.Errorf("the mesh cannot take %s, which in %dD is not integrable at r = 0", m.Keys.In(term.Key), m.Shape.Dim)
		}
	}
	for _, species := range m.species() {
		if err := mesh.CheckStart(m.Summed(), m.plan.frameOf(species), limit.CoarsestAccuracy, m.box()); err != nil {
			return err
		}
	}
	return nil
}

func (p *Plan) examineMesh() error {
	if err := p.MeshFault(); err != nil {
		return fmt.Errorf(`%w; use interaction.method = "batch" or "all-pairs"`, err)
	}
	for _, m := range large(p.meetings()) {
		if first := m.latticeOver(m.box()); first.IsCoarsened() {
			const format = "the flock is too wide for a lattice at interaction.accuracy = %g, and begins on one that is %g times as coarse"
			m.note(format, withNumbers(format, p.Problem.Interaction.Accuracy, first.Coarsening), first.Coarsening)
		}
	}
	return nil
}

// box holds the positions at time 0.
func (m Meeting) box() mesh.Box { return m.plan.samples[m.on].box.Join(m.plan.samples[m.from].box) }

// latticeOver is, between two species, the finer of those that either would take.
func (m Meeting) latticeOver(box mesh.Box) (finest mesh.Coverage) {
	if !m.needsLattice() {
		return finest
	}
	for _, species := range m.species() {
		if own := mesh.Foresee(m.Summed(), m.plan.frameOf(species), m.plan.Problem.Interaction.Accuracy, box); own.Nodes > finest.Nodes {
			finest = own
		}
	}
	return finest
}

// Lattices is those of all Meetings together. They have no nodes if every species is small.
func (p *Plan) Lattices() (first, flown mesh.Coverage) {
	for _, m := range large(p.meetings()) {
		ownFirst, ownFlown := m.Lattices()
		first = first.Beside(ownFirst)
		flown = flown.Beside(ownFlown)
	}
	return first, flown
}

// Lattices foresees those at time 0, and the most nodes of a flock that flies on as it starts. Most forces keep it smaller.
// Nothing says how far a first-order flock will go.
func (m Meeting) Lattices() (first, flown mesh.Coverage) {
	first = m.latticeOver(m.box())
	if m.Shape.IsFirstOrder {
		return first, first
	}
	box := mesh.EmptyBox(m.Shape.Dim)
	end := make([]float64, m.Shape.Dim)
	for _, species := range m.species() {
		for _, state := range m.plan.samples[species].states {
			floats.AddScaledTo(end, m.Shape.PositionOf(state), m.plan.Problem.Time.Horizon, m.Shape.VelocityOf(state))
			box.Include(end)
		}
	}
	return first, first.Join(m.latticeOver(box))
}
