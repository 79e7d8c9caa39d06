package mesh

import (
	"math"
	"math/bits"
	"time"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// latticeLaw is a term as the lattices take it.
type latticeLaw struct {
	term    dynamics.Term
	spacing float64            // before any coarsening
	weights map[int]weightFunc // by level
	spectra spectra
}

func newLatticeLaw(term dynamics.Term, spacing float64) *latticeLaw {
	return &latticeLaw{term: term, spacing: spacing, weights: map[int]weightFunc{}}
}

// layer is the mesh of one term. Its v is the field that the term aligns.
// The particles of the workspace deposit on it, and those of the reader read it. Within a species they are the same.
type layer struct {
	*workspace
	*latticeLaw
	reader *dynamics.Sweeper
	// Between two species, the q of one side is taken as 0.
	mutesDeposits, mutesReader bool

	// These are of the prepared pass.
	fields  fields
	scaled  scaledAdjoint // of a normalised term
	lattice lattice
	nodes   kernel.Lattice
	// units make each field a large integer, and toMeans undoes that.
	units, toMeans kernel.FieldFactors
	copies         int       // of the lattice, each filled by one thread
	ownShare       float64   // of a particle in its own mean weight
	means          []float64 // node × NodeWidth: Σ_j P·field, in units
}

func newLayer(law *latticeLaw, source *workspace, reader *dynamics.Sweeper) *layer {
	return &layer{workspace: source, latticeLaw: law, reader: reader, fields: fields{dim: reader.Dim}}
}

// prepare fills the means on the lattice.
func (m *layer) prepare(adjoint bool) error {
	if adjoint && m.term.IsNormalised {
		if err := m.fill(false); err != nil {
			return err
		}
		if err := m.scaleAdjoint(); err != nil {
			return err
		}
	}
	return m.fill(adjoint)
}

func (m *layer) fill(adjoint bool) error {
	m.fields.adjoint = adjoint
	s, nodes := m.sweeper, m.lattice.nodes()
	m.nodes = kernel.Lattice{Dim: s.Dim, NodeWidth: m.fields.nodeWidth(), Scale: m.lattice.scale, Origin: m.lattice.origin, Strides: m.lattice.strides()}
	m.chooseUnits()
	// A copy for each thread, unless adding them up would outweigh the particles' stencils.
	m.copies = max(1, min(s.Pool.Threads(), s.Range.Count<<s.Dim/(2*nodes)))
	m.counts = resize(m.counts, m.copies*nodes*m.fields.nodeWidth())
	s.Pool.Run(m.copies, m.deposit)
	if err := m.addUp(); err != nil {
		return err
	}
	start, shared := time.Now(), m.convolver.shared
	err := m.convolve()
	s.Group.Traffic.Repeat(start.Add(m.convolver.shared - shared))
	return err
}

// adjointSpan is that of the deposits.
func (m *layer) adjointSpan(axis int) span {
	switch {
	case m.mutesDeposits:
		return span{}
	case m.term.IsNormalised:
		return m.scaled.spans[axis]
	}
	return m.span(dynamics.VelocityAdjoint, axis)
}

func (m *layer) adjointRow(at strip, axis int) []float64 {
	switch {
	case at.isMuted:
		return kernel.Zeros(kernel.Strip)
	case m.term.IsNormalised:
		return at.of(m.scaledRow(at.block.Index, axis))
	}
	return at.row(dynamics.VelocityAdjoint, axis)
}

// chooseUnits scales each field by the power of two that lets the whole flock
// add up in an int64. Integer deposits make the lattice independent of order.
func (m *layer) chooseUnits() {
	s := m.sweeper
	var bounds kernel.FieldFactors
	bounds[fieldOne] = 1
	for axis := range s.Dim {
		v := m.span(m.term.Of, axis).radius()
		bounds[m.fields.velocity(axis)] = v
		if m.fields.adjoint {
			q := m.adjointSpan(axis).radius()
			bounds[fieldAligned+axis] = q
			bounds[m.fields.product()] += float64(q * v)
		}
	}
	if m.fields.adjoint && m.term.IsNormalised {
		amounts := m.scaled.spans[s.Dim]
		bounds[m.fields.product()] += max(-amounts.low, amounts.high)
	}
	width := min(50, 62-bits.Len(uint(s.Particles)))
	for field, bound := range bounds {
		_, exponent := math.Frexp(bound)
		m.units[field] = math.Ldexp(1, width-max(exponent, -900))
		m.toMeans[field] = 1 / m.units[field] / float64(s.Particles)
		// Rounding leaks between the halves of a complex number, and a field that is zero must stay so.
		if bound == 0 {
			m.toMeans[field] = 0
		}
	}
}

func (m *layer) convolve() error {
	width := m.fields.nodeWidth()
	m.means = resize(m.means, m.lattice.nodes()*width)
	m.eachPart(m.loadTotals)
	m.ownShare = m.weight()(0) / float64(m.sweeper.Particles)
	pairs := (m.fields.count() + 1) / 2
	return m.convolver.run(nodeValues{kernel.Complexes(m.means), m.lattice.size, pairs, width / 2}, m.spectrum())
}

// weight is the law on the present lattice.
func (m *layer) weight() weightFunc {
	level := m.lattice.level
	if m.weights[level] == nil {
		m.weights[level] = latticeWeight(m.term, m.sweeper.Dim, 1/m.lattice.scale)
	}
	return m.weights[level]
}

func (m *layer) spectrum() spectrum {
	key := spectrumKey{m.lattice.level, m.lattice.size.padded()}
	found, isKept := m.spectra.byLattice[key]
	if isKept {
		return found
	}
	made := newSpectrum(m.weight(), m.sweeper.Dim, 1/m.lattice.scale, key.padded, m.sweeper.Pool)
	// A stop may have left it unfinished.
	if !m.sweeper.Stopped() {
		m.spectra.keep(key, made)
	}
	return made
}
