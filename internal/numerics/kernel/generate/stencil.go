package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These mirror the layout of Stencil and Fields in the parent package.
const (
	strip         = 64
	stripBytes    = 8 * strip
	weightsBytes  = 4 * stripBytes
	axisBytes     = 2 * weightsBytes
	firstNodesAt  = 3 * axisBytes
	fieldsBytes   = 8 * stripBytes
	narrowBytes   = 32
	wideBytes     = 64
	stencilPoints = 4
)

// nodeForm is how wide a lattice's nodes are, and how much of each a routine takes.
type nodeForm struct {
	name  string
	set   instructionSet
	bytes int
}

var nodeForms = []nodeForm{{"Narrow", avx2, narrowBytes}, {"Half", avx2, wideBytes}, {"Wide", avx512, wideBytes}}

func emitStencils() {
	for _, form := range nodeForms {
		for dim := 1; dim <= 3; dim++ {
			if dim == 1 && form.bytes == wideBytes {
				continue
			}
			emitDeposit(form, dim)
			if form.bytes == narrowBytes {
				emitInterpolate(form, dim, false)
			}
			if dim == 1 || form.bytes == wideBytes {
				emitInterpolate(form, dim, true)
			}
		}
	}
}

// stencilLoop is the registers of a routine that goes through a stencil's particles.
type stencilLoop struct {
	nodeForm
	dim                         int
	file                        *registerFile
	lattice, stencil, values, i reg.Register
	n, node                     reg.Register
	rowStep, slabStep           reg.Register // from a row of nodes to the next, and from past the last row to the next slab
}

func beginStencil(job, element string, form nodeForm, dim int) *stencilLoop {
	name := fmt.Sprintf("%s%dD%s", job, dim, form.name)
	TEXT(name, NOSPLIT, "func(lattice *"+element+", stencil, values *float64, rowNodes, slabNodes, n int)")
	Doc(fmt.Sprintf("%s is the %s form in %dD; n is positive.", name, form.set.name, dim))
	Pragma("noescape")
	s := &stencilLoop{nodeForm: form, dim: dim, file: newRegisterFile(form.set), i: GP64(), node: GP64()}
	s.lattice = Load(Param("lattice"), GP64())
	s.stencil = Load(Param("stencil"), GP64())
	s.values = Load(Param("values"), GP64())
	s.n = Load(Param("n"), GP64())
	s.rowStep = Load(Param("rowNodes"), GP64())
	s.slabStep = Load(Param("slabNodes"), GP64())
	IMUL3Q(U8(form.bytes), s.rowStep, s.rowStep)
	IMUL3Q(U8(form.bytes), s.slabStep, s.slabStep)
	for range stencilPoints {
		SUBQ(s.rowStep, s.slabStep)
	}
	XORQ(s.i, s.i)
	return s
}

// eachParticle calls body with node at the first of the particle's stencil.
func (s *stencilLoop) eachParticle(body func()) {
	Label("next")
	MOVLQSX(Mem{Base: s.stencil, Index: s.i, Scale: 4, Disp: firstNodesAt}, s.node)
	IMUL3Q(U8(s.bytes), s.node, s.node)
	ADDQ(s.lattice, s.node)
	body()
	ADDQ(U8(s.bytes), s.values)
	INCQ(s.i)
	CMPQ(s.i, s.n)
	JL(LabelRef("next"))
	VZEROUPPER()
	RET()
}

// points is how many nodes the stencil has along an axis.
func (s *stencilLoop) points(axis int) int {
	if axis < s.dim {
		return stencilPoints
	}
	return 1
}

// nextRow moves node on from a row of a slab.
func (s *stencilLoop) nextRow(row int) {
	if s.dim > 1 {
		ADDQ(s.rowStep, s.node)
	}
	if s.dim > 2 && row == stencilPoints-1 {
		ADDQ(s.slabStep, s.node)
	}
}

func (s *stencilLoop) at(point int) Mem { return Mem{Base: s.node, Disp: point * s.bytes} }

func (s *stencilLoop) weight(axis, point int) Mem {
	return Mem{Base: s.stencil, Index: s.i, Scale: 8, Disp: axis*axisBytes + point*stripBytes}
}

func (s *stencilLoop) slope(axis, point int) Mem { return s.weight(axis, point).Offset(weightsBytes) }

func broadcast(from Mem, to Op) Op {
	VBROADCASTSD(from, to)
	return to
}

func emitDeposit(form nodeForm, dim int) {
	s := beginStencil("deposit", "int64", form, dim)
	rounder := s.file.take()
	VMOVUPD(pairConstant(0x1.8p52, 0x1.8p52), rounder)
	alongX := s.file.takeN(stencilPoints)
	value, across, alongZ, term := s.file.take(), s.file.take(), s.file.take(), s.file.take()
	addRow := func(factor Op) {
		for point, share := range alongX {
			VMOVAPD(rounder, term)
			VFMADD231PD(share, factor, term)
			VPSUBQ(rounder, term, term)
			VPADDQ(s.at(point), term, term)
			VMOVUPD(term, s.at(point))
		}
	}
	s.eachParticle(func() {
		VMOVUPD(Mem{Base: s.values}, value)
		for point, share := range alongX {
			broadcast(s.weight(0, point), share)
		}
		if dim == 1 {
			addRow(value)
			return
		}
		for slab := range s.points(2) {
			inSlab := value
			if dim == 3 {
				inSlab = broadcast(s.weight(2, slab), alongZ)
				VMULPD(value, inSlab, inSlab)
			}
			for row := range stencilPoints {
				VMULPD(inSlab, broadcast(s.weight(1, row), across), across)
				addRow(across)
				s.nextRow(row)
			}
		}
	})
}

// accumulate adds a product to total, which the first term sets.
func accumulate(term int, a, b, total Op) {
	if term == 0 {
		VMULPD(a, b, total)
		return
	}
	VFMADD231PD(a, b, total)
}

// interpolation sums along x within a row, along y within a slab, and then along z. At each of
// those levels it has the value, and then the slopes along the axes so far.
type interpolation struct {
	*stencilLoop
	withSlopes      bool
	weights, slopes []Op // along x
	row, slab       []Op
	factor          Op
}

func emitInterpolate(form nodeForm, dim int, withSlopes bool) {
	job := "interpolate"
	if withSlopes {
		job = "differentiate"
	}
	in := interpolation{stencilLoop: beginStencil(job, "float64", form, dim), withSlopes: withSlopes}
	in.weights = in.file.takeN(stencilPoints)
	in.slopes = in.file.takeN(stencilPoints)
	in.row = in.file.takeN(in.sums(0))
	in.slab = in.file.takeN(in.sums(1))
	in.factor = in.file.take()
	in.eachParticle(in.particle)
}

// sums is how many there are once an axis has been summed over.
func (in interpolation) sums(axis int) int {
	if in.withSlopes {
		return axis + 2
	}
	return 1
}

func (in interpolation) result(sum int) Mem { return Mem{Base: in.values, Disp: sum * fieldsBytes} }

func (in interpolation) particle() {
	for point := range stencilPoints {
		broadcast(in.weight(0, point), in.weights[point])
		if in.withSlopes {
			broadcast(in.slope(0, point), in.slopes[point])
		}
	}
	switch in.dim {
	case 1:
		in.sumRow()
		in.store(in.row)
	case 2:
		in.sumSlab()
		in.store(in.slab)
	default:
		for slab := range stencilPoints {
			in.sumSlab()
			in.addSlab(slab)
		}
	}
}

func (in interpolation) store(sums []Op) {
	for k, sum := range sums {
		VMOVUPD(sum, in.result(k))
	}
}

func (in interpolation) sumRow() {
	for point := range stencilPoints {
		VMOVUPD(in.at(point), in.factor)
		accumulate(point, in.factor, in.weights[point], in.row[0])
		if in.withSlopes {
			accumulate(point, in.factor, in.slopes[point], in.row[1])
		}
	}
}

func (in interpolation) sumSlab() {
	for row := range stencilPoints {
		in.sumRow()
		broadcast(in.weight(1, row), in.factor)
		for k, sum := range in.row {
			accumulate(row, in.factor, sum, in.slab[k])
		}
		if in.withSlopes {
			accumulate(row, broadcast(in.slope(1, row), in.factor), in.row[0], in.slab[2])
		}
		in.nextRow(row)
	}
}

// addSlab adds up in memory, since AVX2 has no registers left.
func (in interpolation) addSlab(slab int) {
	add := func(sum int, factor, value Op) {
		if slab == 0 {
			VMULPD(factor, value, value)
		} else {
			VFMADD213PD(in.result(sum), factor, value)
		}
		VMOVUPD(value, in.result(sum))
	}
	if in.withSlopes {
		add(3, in.slab[0], broadcast(in.slope(2, slab), in.factor))
	}
	broadcast(in.weight(2, slab), in.factor)
	for k, sum := range in.slab {
		add(k, in.factor, sum)
	}
}
