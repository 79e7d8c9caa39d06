package mesh

import "github.com/drover-hpc/drover/internal/numerics/dynamics"

// Summation is the mesh as a dynamics.Summation: a lattice for each term, and then one for the cost of the pairs.
type Summation struct {
	Lattices
	layers []*layer
	shared *workspace
}

// New returns the mesh of a sweeper whose terms are integrable.
func New(s *dynamics.Sweeper, accuracy float64) *Summation {
	m := &Summation{Lattices: newLattices(s)}
	m.shared = newWorkspace(s, m.convolver)
	for k, term := range s.Summed() {
		l := newLayer(newLatticeLaw(term, Spacing(accuracy, term, s.Frame)), m.shared, s)
		l.fields.ofCost = k == len(s.Model.Terms)
		m.layers = append(m.layers, l)
	}
	return m
}

// Prepare implements dynamics.Summation. It takes an all-reduce for the flock's extent, and one or two for each lattice.
func (m *Summation) Prepare(pass dynamics.Pass) error {
	if err := m.shared.measure(pass); err != nil {
		return err
	}
	// The layer of the cost is the last.
	s, layers := m.sweeper, m.layers
	if !s.SumsCost(pass) {
		layers = layers[:len(s.Model.Terms)]
	}
	if pass.IsForCostAlone {
		layers = layers[len(s.Model.Terms):]
	}
	return m.prepare(layers, m.shared.box(), pass)
}

// Sum implements dynamics.Summation.
func (m *Summation) Sum(thread, block, term int, out []float64) dynamics.Factors {
	return m.layers[term].sum(thread, block, out)
}

// SumCost implements dynamics.Summation.
func (m *Summation) SumCost(thread, block int, out []float64) (factor float64) {
	l := m.layers[len(m.layers)-1]
	l.sum(thread, block, out)
	if l.fields.adjoint {
		return 2 * l.lattice.scale
	}
	return 1
}

// Preview implements dynamics.Summation.
func (m *Summation) Preview(thread, block int, next dynamics.Pass) {
	m.shared.measureBlock(thread, block, next)
}

// Grain implements dynamics.Summation.
func (m *Summation) Grain() (widest float64) {
	for _, l := range m.layers[:len(m.sweeper.Model.Terms)] {
		widest = max(widest, 1/l.lattice.scale)
	}
	return widest
}
