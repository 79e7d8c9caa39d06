package mesh

import "github.com/drover-hpc/drover/internal/numerics/kernel"

// The cost of the pairs is [1] less a particle's own share. Its slope counts twice, since either particle of a pair is charged.

// sumCostStrip writes the cost, or backwards the slopes of [1] for each node spacing.
func (m *layer) sumCostStrip(own *scratch, at strip, out []float64) {
	s, means := m.sweeper, &own.rows
	m.read(own, at)
	if !m.fields.adjoint {
		s.Set.Separate(&own.fields[0], means, &m.toMeans, &own.stencil, m.fields.count())
		subtractOn(s.Set, at.of(kernel.Row(out, 0)), means[fieldOne][:], m.ownShare)
		return
	}
	for axis := range s.Dim {
		s.Set.Separate(&own.fields[1+axis], means, &m.toMeans, &own.stencil, m.fields.count())
		copy(at.of(kernel.Row(out, axis)), means[fieldOne][:])
	}
}
