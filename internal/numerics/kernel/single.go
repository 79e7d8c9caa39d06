package kernel

import (
	"math"
	"unsafe"
)

// In single precision a vector holds twice the particles. Values are first centred among the partners and scaled, so
// that neither a flock's place nor its units cost accuracy. That frame depends on the partners alone, and so the bits of a
// particle's sums still ignore its block.

// singleRoutine is a routine in single precision. A singleFrame follows its scratch.
type singleRoutine func(own *float64, partners *float32, out *float64, n, m int, constants *float32, scratch *float64, ahead *int)

// singleTable has a forward routine and one that is Weighing.
type singleTable [forms][3][2]singleRoutine

// singleReach is how many of a law's units the partners may lie from that centre. A distance is then still good to 3e-5 units.
const singleReach = 512

// mostNarrowed bounds their other values, whose products must not overflow.
const mostNarrowed = 1e9

// singleLaw is a Law as those routines take it.
type singleLaw struct {
	form      form
	constants []float32
	// length is what they measure distances in, and unit is the Law's.
	length, unit float64
	// Their weights and slopes lack these factors.
	value, slope float64
}

// singleFrame is by row: a value is narrowed to (value − centre) × inFactor. The assembly knows this layout.
type singleFrame struct {
	centres, inFactors [groupsRead * 3]float64
	sumFactors         [MaxOutputs]float64
}

// framePlace is where in the scratch that lies: after the weights, and a vector for each narrowed row.
const framePlace = (3*maxChunk + groupsRead*3) * 8

// singlePairs is one thread's sums in single precision.
type singlePairs struct {
	singleLaw
	routines [2]singleRoutine
	scratch  []float64
	// narrowed is the values of some partners, at some edition of theirs. It is empty if they lie beyond reach.
	narrowed, buffer []float32
	of               *Partners
	edition          int
}

func (p *pairs) newSingles() *singlePairs {
	law := p.singleLaw()
	if law == nil {
		return &singlePairs{}
	}
	return &singlePairs{singleLaw: *law, routines: singlesOf(p.set)[law.form][p.dim-1], scratch: Aligned(framePlace + int(unsafe.Sizeof(singleFrame{})/8))}
}

func (s *singlePairs) frame() *singleFrame {
	return (*singleFrame)(unsafe.Pointer(&s.scratch[framePlace]))
}

// sumSingly reports whether the law, the instruction set and the partners allow it.
func (p *pairs) sumSingly(out, own []float64, n int, partners *Partners) bool {
	if p.singles == nil {
		p.singles = p.newSingles()
	}
	s, isAdjoint := p.singles, partners.width == Inputs(p.dim, true)
	vector := s.routines[0]
	if isAdjoint {
		vector = s.routines[1]
	}
	if vector == nil {
		return false
	}
	copies := 1
	if p.set == AVX2 {
		copies = 8
	}
	if s.of != partners || s.edition != partners.edition {
		s.of, s.edition = partners, partners.edition
		s.narrow(partners, p.dim, copies)
	}
	if len(s.narrowed) == 0 {
		return false
	}
	clear(out)
	width := partners.width * copies
	for rest := s.narrowed; len(rest) > 0 && !partners.stopped(); {
		m := min(maxChunk, len(rest)/width)
		vector(&own[0], &rest[0], &out[0], n, m, &s.constants[0], &s.scratch[0], &p.ahead.count)
		p.ahead.count, rest = 0, rest[m*width:]
	}
	return true
}

// narrow stores each value so many times.
func (s *singlePairs) narrow(partners *Partners, dim, copies int) {
	s.narrowed = nil
	if !s.findFrame(partners, dim) {
		return
	}
	values, width := partners.values, partners.width
	if size := copies * (len(values) + overrun*width); len(s.buffer) < size {
		s.buffer = alignedSingles(size)
	}
	narrowed, frame := s.buffer[:copies*len(values)], s.frame()
	for row := range width {
		centre, factor := frame.centres[row], frame.inFactors[row]
		reach := mostNarrowed / factor
		if row < dim {
			reach = singleReach * s.unit
		}
		for at := row; at < len(values); at += width {
			offset := values[at] - centre
			if !(math.Abs(offset) <= reach) {
				return
			}
			narrowed[copies*at] = float32(offset * factor)
		}
	}
	for at := 0; copies > 1 && at < len(narrowed); at += copies {
		for k := range copies {
			narrowed[at+k] = narrowed[at]
		}
	}
	s.narrowed = narrowed
}

// findFrame goes by a sample of the partners. It reports whether their sums are within the range of double precision.
func (s *singlePairs) findFrame(partners *Partners, dim int) bool {
	const sample = 16
	frame, count := s.frame(), len(partners.values)/partners.width
	sizes := [groupsRead]float64{s.length}
	for row := range partners.width {
		total := 0.0
		for k := range sample {
			value := partners.values[k*count/sample*partners.width+row]
			total += value
			if row >= dim {
				sizes[row/dim] = max(sizes[row/dim], math.Abs(value))
			}
		}
		frame.centres[row] = total / sample
	}
	for group, size := range sizes {
		if size == 0 {
			sizes[group] = 1
		} else if !(size > 1e-100 && size < 1e100) {
			return false
		}
	}
	for row := range partners.width {
		frame.inFactors[row] = 1 / sizes[row/dim]
	}
	x, aligned, q := sizes[0], sizes[1], sizes[2]
	if s.form == lawPositionTable {
		aligned = x
	}
	for axis := range dim {
		frame.sumFactors[axis] = s.value * aligned
		if partners.width == Inputs(dim, true) {
			frame.sumFactors[axis] = s.value * q
			frame.sumFactors[dim+axis] = s.slope * q * aligned * x
		}
	}
	frame.sumFactors[WeightRow(dim)] = s.value
	return true
}

func alignedSingles(n int) []float32 {
	room := Aligned((n + 1) / 2)
	return unsafe.Slice((*float32)(unsafe.Pointer(&room[0])), n)
}
