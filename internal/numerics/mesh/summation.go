package mesh

import (
	"fmt"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

// Summation is the mesh as a dynamics.Summation: a lattice for each term, and then one for the cost of the pairs.
type Summation struct {
	layers   []*layer
	shared   *workspace
	coarsest int // level
	coverage Coverage
}

// New returns the mesh of a sweeper whose terms are integrable.
func New(s *dynamics.Sweeper, accuracy float64) *Summation {
	m := &Summation{shared: newWorkspace(s), coarsest: lastLevel}
	for k, term := range s.Summed() {
		l := newLayer(m.shared, term, accuracy)
		l.fields.ofCost = k == len(s.Model.Terms)
		m.layers = append(m.layers, l)
	}
	return m
}

// KeepAccuracy has a flock that outgrows the lattice refused, in place of getting a coarser one.
func (m *Summation) KeepAccuracy() { m.coarsest = 0 }

// ShareTransforms has the ranks divide them and gather the results, in place of each doing all. The bits are the same.
func (m *Summation) ShareTransforms() { m.shared.convolver.group = m.shared.sweeper.Group }

// SharingPays reports whether that is quicker, by the times of a byte on the network and of a pair of particles.
// Measured, the transforms take about half as long as a pair in 2D for each byte that sharing them sends.
func SharingPays(byteSeconds, pairSeconds float64, threads int) bool {
	return byteSeconds*float64(threads) < pairSeconds/2
}

// Coverage is that of the passes since the last forward sweep began.
func (m *Summation) Coverage() Coverage { return m.coverage }

// Prepare implements dynamics.Summation. It takes an all-reduce for the flock's extent, and one or two for each lattice.
func (m *Summation) Prepare(pass dynamics.Pass) error {
	if err := m.shared.measure(pass); err != nil {
		return err
	}
	s := m.shared.sweeper
	time := s.Scheme.Time(&s.Grid, pass)
	var now Coverage
	for _, l := range m.layers {
		if l.fields.ofCost && !s.SumsCost(pass) || !l.fields.ofCost && pass.IsForCostAlone {
			continue
		}
		var err error
		l.lattice, err = cover(m.shared.box(), l.spacing, m.coarsest)
		if err != nil {
			return fmt.Errorf("at time %.4g %w", time, err)
		}
		now.add(l.lattice, l.spacing, time)
		if err := l.prepare(pass.Adjoint); err != nil {
			return err
		}
	}
	if pass == (dynamics.Pass{}) {
		m.coverage = Coverage{}
	}
	m.coverage = m.coverage.Join(now)
	return nil
}

// Sum implements dynamics.Summation.
func (m *Summation) Sum(thread, block, term int, out []float64) dynamics.Factors {
	l := m.layers[term]
	l.sum(thread, block, out)
	return dynamics.Factors{Velocity: 1, Position: -l.lattice.scale}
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
	for _, l := range m.layers[:len(m.shared.sweeper.Model.Terms)] {
		widest = max(widest, 1/l.lattice.scale)
	}
	return widest
}
