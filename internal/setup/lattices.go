package setup

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/base/limit"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
)

// This file says whether the mesh can serve a flock, and what it will take.

// MeshFault says why it cannot, or is nil.
func (p *Plan) MeshFault() error {
	for _, term := range p.Summed() {
		if !mesh.IsIntegrable(term, p.Layout.Dim) {
			return fmt.Errorf("the mesh cannot take %s, which in %dD is not integrable at r = 0", term.Key, p.Layout.Dim)
		}
	}
	return mesh.CheckStart(p.Summed(), p.Frame(), limit.CoarsestAccuracy, p.Box)
}

func (p *Plan) examineMesh() error {
	if err := p.MeshFault(); err != nil {
		return fmt.Errorf(`%w; use interaction.method = "batch" or "all-pairs"`, err)
	}
	if first := p.latticeOver(p.Box); first.IsCoarsened() {
		p.warn("the flock is too wide for a lattice at interaction.accuracy = %g, and begins on one that is %g times as coarse", p.Problem.Interaction.Accuracy, first.Coarsening)
	}
	return nil
}

func (p *Plan) latticeOver(box mesh.Box) mesh.Coverage {
	return mesh.Foresee(p.Summed(), p.Frame(), p.Problem.Interaction.Accuracy, box)
}

// Lattices foresees those at time 0, and the most nodes of a flock that flies on as it starts. Most forces keep it smaller.
// Nothing says how far a first-order flock will go.
func (p *Plan) Lattices() (first, flown mesh.Coverage) {
	first = p.latticeOver(p.Box)
	if p.Shape.IsFirstOrder {
		return first, first
	}
	box := mesh.EmptyBox(p.Layout.Dim)
	end := make([]float64, p.Layout.Dim)
	for _, state := range p.Sample {
		floats.AddScaledTo(end, p.Shape.PositionOf(state), p.Problem.Time.Horizon, p.Shape.VelocityOf(state))
		box.Include(end)
	}
	return first, first.Join(p.latticeOver(box))
}
