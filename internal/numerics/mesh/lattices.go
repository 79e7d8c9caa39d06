package mesh

import (
	"fmt"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

// Lattices is what a Summation and a Crossing have in common: how their lattices are laid, and what those came to.
type Lattices struct {
	sweeper   *dynamics.Sweeper // any whose particles are on them
	convolver *convolver
	coarsest  int // level
	coverage  Coverage
}

func newLattices(s *dynamics.Sweeper) Lattices {
	return Lattices{sweeper: s, convolver: newConvolver(s.Dim, s.Set, s.Pool), coarsest: lastLevel}
}

// KeepAccuracy has a flock that outgrows the lattice refused, in place of getting a coarser one.
func (m *Lattices) KeepAccuracy() { m.coarsest = 0 }

// ShareTransforms has the ranks divide them and gather the results, in place of each doing all. The bits are the same.
func (m *Lattices) ShareTransforms() { m.convolver.group = m.sweeper.Group }

// SharingPays reports whether that is quicker, by the times of a byte on the network and of a pair of particles.
// Measured, the transforms take about half as long as a pair in 2D for each byte that sharing them sends.
func SharingPays(byteSeconds, pairSeconds float64, threads int) bool {
	return byteSeconds*float64(threads) < pairSeconds/2
}

// Coverage is that of the passes since the last forward sweep began.
func (m *Lattices) Coverage() Coverage { return m.coverage }

// prepare lays some layers over a box, and fills them.
func (m *Lattices) prepare(layers []*layer, box Box, pass dynamics.Pass) (err error) {
	time := m.sweeper.Scheme.Time(&m.sweeper.Grid, pass)
	var now Coverage
	for _, l := range layers {
		l.lattice, err = cover(box, l.spacing, m.coarsest)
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
