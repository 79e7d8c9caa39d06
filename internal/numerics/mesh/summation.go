package mesh

import (
	"fmt"
	"math"
	"math/bits"
	"time"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// MaxDim is the most dimensions that the mesh covers.
const MaxDim = 2

// Summation is the mesh as a dynamics.Summation: a lattice for each term.
type Summation []*layer

// New returns the mesh of a sweeper in one or two dimensions, whose laws must be smooth.
func New(s *dynamics.Sweeper, accuracy float64) (m Summation) {
	for _, term := range s.Model.Terms {
		m = append(m, newLayer(s, term, accuracy))
	}
	return m
}

// ShareTransforms has the ranks divide them and gather the results, in place of each doing all. The bits are the same.
func (m Summation) ShareTransforms() {
	for _, l := range m {
		l.convolver.group = l.sweeper.Group
	}
}

// SharingPays reports whether that is quicker, by the times of a byte on the network and of a pair of particles.
// Measured, the transforms take about as long as two pairs in 2D for each byte that sharing them sends.
func SharingPays(byteSeconds, pairSeconds float64, threads int) bool {
	return byteSeconds*float64(threads) < 2*pairSeconds
}

// Prepare implements dynamics.Summation.
func (m Summation) Prepare(pass dynamics.Pass) error {
	for _, l := range m {
		if err := l.prepare(pass); err != nil {
			return err
		}
	}
	return nil
}

// Sum implements dynamics.Summation.
func (m Summation) Sum(thread, block, term int, out []float64) dynamics.Factors {
	m[term].sum(thread, block, out)
	return dynamics.Factors{Velocity: 1, Position: -m[term].scale}
}

// layer is the mesh of one term. Its v is the field that the term aligns.
type layer struct {
	aligned   dynamics.Field
	sweeper   *dynamics.Sweeper
	scale     float64 // nodes in a unit of length
	ownWeight float64
	convolver *convolver
	scratch   []scratch

	adjoint bool
	spans   [6]span // x, v and q, for each axis
	lattice lattice
	units   []float64    // for each field, what makes it a large integer
	copies  int          // of the lattice, each filled by one thread
	counts  [][4]int64   // copy × plane × node
	totals  []int64      // field × node
	means   [][4]float64 // plane × node: mean_j P·field

	measureBlock, depositCopy func(thread, item int)
}

type scratch struct {
	centred
	spans   [6]span
	stencil kernel.Stencil
	values  planes
	ahead   kernel.Ahead
}

func newLayer(s *dynamics.Sweeper, term dynamics.Term, accuracy float64) *layer {
	spacing := Spacing(accuracy, term.Law)
	m := &layer{
		aligned: term.Of, sweeper: s, scale: 1 / spacing, ownWeight: term.Law.Weight(0),
		convolver: newConvolver(s.Dim, spacing, term.Law, s.Pool),
		scratch:   make([]scratch, s.Pool.Threads()),
	}
	m.measureBlock, m.depositCopy = m.measure, m.deposit
	return m
}

func (m *layer) span(field dynamics.Field, axis int) span {
	return m.spans[int(field)*m.sweeper.Dim+axis]
}

func (m *layer) planes() int { return (len(m.units) + 3) / 4 }

func (m *layer) plane(plane int) [][4]float64 {
	return m.means[plane*m.lattice.nodes():][:m.lattice.nodes()]
}

// prepare takes two all-reduces: the flock's
// extent, and the lattice.
func (m *layer) prepare(pass dynamics.Pass) (err error) {
	s := m.sweeper
	m.adjoint = pass.Adjoint
	if err := m.findSpans(); err != nil {
		return err
	}
	m.lattice, err = cover(m.spans[:s.Dim], m.scale)
	if err != nil {
		return fmt.Errorf("at time %.4g %w", s.Grid.Time(pass.Step), err)
	}
	m.chooseUnits()
	nodes := m.lattice.nodes()
	// A copy for each thread, unless they would outweigh the particles.
	m.copies = max(1, min(s.Pool.Threads(), s.Range.Count/nodes))
	m.counts = resize(m.counts, m.copies*m.planes()*nodes)
	s.Pool.Run(m.copies, m.depositCopy)

	m.totals = resize(m.totals, len(m.units)*nodes)
	clear(m.totals)
	for field := range m.units {
		for c := range m.copies {
			for node, counts := range m.counts[(c*m.planes()+field/4)*nodes:][:nodes] {
				m.totals[field*nodes+node] += counts[field%4]
			}
		}
	}
	if err := s.Group.SumInts(m.totals); err != nil {
		return err
	}
	start, shared := time.Now(), m.convolver.shared
	err = m.convolve()
	s.Group.Traffic.Repeat(start.Add(m.convolver.shared - shared))
	return err
}

func resize[T int64 | complex128 | [4]int64 | [4]float64](values []T, n int) []T {
	if cap(values) < n {
		return make([]T, n, n+n/4)
	}
	return values[:n]
}

func (m *layer) rows() int { return kernel.Inputs(m.sweeper.Dim, m.adjoint) }

func (m *layer) measure(thread, block int) {
	s := m.sweeper
	for row := range m.rows() {
		low, high := s.Set.Extent(s.Block(block).Row(dynamics.Field(row/s.Dim), row%s.Dim))
		own := &m.scratch[thread].spans[row]
		own.low, own.high = min(own.low, low), max(own.high, high)
	}
}

func (m *layer) findSpans() error {
	s := m.sweeper
	for thread := range m.scratch {
		for row := range m.spans {
			m.scratch[thread].spans[row] = span{math.Inf(1), math.Inf(-1)}
		}
	}
	s.Pool.Run(s.Blocks(), m.measureBlock)
	var ends [12]float64
	for row := range m.spans {
		ends[2*row], ends[2*row+1] = math.Inf(-1), math.Inf(-1)
		for thread := range m.scratch {
			own := m.scratch[thread].spans[row]
			ends[2*row], ends[2*row+1] = max(ends[2*row], -own.low), max(ends[2*row+1], own.high)
		}
	}
	err := s.Group.Max(ends[:2*m.rows()])
	for row := range m.spans {
		m.spans[row] = span{-ends[2*row], ends[2*row+1]}
	}
	return err
}

// chooseUnits scales each field by the power of two that lets the whole flock
// add up in an int64. Integer deposits make the lattice independent of order.
func (m *layer) chooseUnits() {
	s := m.sweeper
	width := min(50, 62-bits.Len(uint(s.Particles)))
	m.units = m.units[:0]
	add := func(bound float64) {
		_, exponent := math.Frexp(bound)
		m.units = append(m.units, math.Ldexp(1, width-max(exponent, -900)))
	}
	add(1)
	if m.adjoint {
		dot := 0.0
		for axis := range s.Dim {
			add(m.span(dynamics.VelocityAdjoint, axis).radius())
			dot += float64(m.span(dynamics.VelocityAdjoint, axis).radius() * m.span(m.aligned, axis).radius())
		}
		add(dot)
	}
	for axis := range s.Dim {
		add(m.span(m.aligned, axis).radius())
	}
}

// convolve turns totals into means, two fields to a complex transform.
func (m *layer) convolve() error {
	nodes := m.lattice.nodes()
	m.means = resize(m.means, m.planes()*nodes)
	clear(m.means)
	for field := 0; field < len(m.units); field += 2 {
		last := min(field+1, len(m.units)-1)
		first, second := m.totals[field*nodes:][:nodes], m.totals[last*nodes:][:nodes]
		values := m.convolver.input(m.lattice.size)
		for node := range values {
			values[node] = complex(float64(first[node]), float64(second[node]))
		}
		if err := m.convolver.run(); err != nil {
			return err
		}
		means, n := m.plane(field/4), float64(m.sweeper.Particles)
		for node, value := range values {
			means[node][last%4] = imag(value) / m.units[last] / n
			means[node][field%4] = real(value) / m.units[field] / n
		}
		// Rounding leaks between the two halves; a field that is zero must stay so.
		for f := field; f <= last; f++ {
			if isZero(m.totals[f*nodes:][:nodes]) {
				for node := range means {
					means[node][f%4] = 0
				}
			}
		}
	}
	return nil
}

func isZero(totals []int64) bool {
	for _, total := range totals {
		if total != 0 {
			return false
		}
	}
	return true
}

// Preview implements dynamics.Summation.
func (m Summation) Preview(int, int, dynamics.Pass) {}

// Grain implements dynamics.Summation.
func (m Summation) Grain() (widest float64) {
	for _, l := range m {
		widest = max(widest, 1/l.scale)
	}
	return widest
}
