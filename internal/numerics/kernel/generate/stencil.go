package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const nodeBytes = 32 // four fields, one AVX2 vector

func emitStencils() {
	emitSpline()
	for dim := 1; dim <= 2; dim++ {
		emitDeposit(dim)
		emitInterpolate(dim)
	}
}

func broadcastParam(name string, to Op) {
	address, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	VBROADCASTSD(address.Addr, to)
}

func broadcastConstant(name string, value float64, to Op) Op {
	VBROADCASTSD(ConstData(name, F64(value)), to)
	return to
}

func emitSpline() {
	TEXT("splineAVX2", NOSPLIT, "func(x *float64, n int, scale, origin float64, cell *int32, weight, slope *float64)")
	Doc("splineAVX2 is splineGeneric, with n rounded up to a multiple of 4.")
	Pragma("noescape")
	x := Load(Param("x"), GP64())
	n := Load(Param("n"), GP64())
	cell := Load(Param("cell"), GP64())
	weight, slope := Load(Param("weight"), GP64()), Load(Param("slope"), GP64())
	file := newRegisterFile(avx2)
	scale, origin := file.take(), file.take()
	broadcastParam("scale", scale)
	broadcastParam("origin", origin)
	one := broadcastConstant("one", 1, file.take())
	half := broadcastConstant("half", 0.5, file.take())
	third := broadcastConstant("third", 1.0/3, file.take())
	twoThirds := broadcastConstant("twoThirds", 2.0/3, file.take())
	zero := file.take()
	t := file.take()
	whole := file.take()
	square := file.take()
	a := file.take()
	b := file.take()
	VXORPD(zero, zero, zero)

	Label("next")
	VMULPD(Mem{Base: x}, scale, t)
	VROUNDPD(U8(9), t, whole)
	VSUBPD(whole, t, t)
	VSUBPD(origin, whole, whole)
	VCVTTPD2DQY(whole, reg.X15)
	VMOVDQU(reg.X15, Mem{Base: cell})
	// The spline is symmetric: nodes 3 and 1 in t are nodes 0 and 2 in 1 − t.
	for _, nodes := range [][2]int{{3, 1}, {0, 2}} {
		mirrored := nodes[0] == 0
		storeSlope := func(value Op, node int) {
			if mirrored {
				VSUBPD(value, zero, value)
			}
			VMOVUPD(value, Mem{Base: slope, Disp: node * rowBytes})
		}
		if mirrored {
			VSUBPD(t, one, t)
		}
		VMULPD(t, t, square)
		VMULPD(half, square, a)
		VMULPD(t, a, b)
		VMULPD(third, b, whole)
		VMOVUPD(whole, Mem{Base: weight, Disp: nodes[0] * rowBytes})
		VADDPD(twoThirds, b, b)
		VSUBPD(square, b, b)
		VMOVUPD(b, Mem{Base: weight, Disp: nodes[1] * rowBytes})
		VADDPD(a, square, b)
		VSUBPD(t, b, b)
		VSUBPD(t, b, b)
		storeSlope(a, nodes[0])
		storeSlope(b, nodes[1])
	}
	for _, pointer := range []Op{x, weight, slope} {
		ADDQ(U8(32), pointer)
	}
	ADDQ(U8(16), cell)
	SUBQ(U8(4), n)
	JG(LabelRef("next"))
	VZEROUPPER()
	RET()
}

// stencilLoop emits a routine that calls body for each particle, with node at
// the first node of its stencil and wx holding its four weights along x.
func stencilLoop(name string, dim int, element string, setUp func(*registerFile), body func(stencil)) {
	TEXT(fmt.Sprintf("%s%dDAVX2", name, dim), NOSPLIT,
		"func(lattice *[4]"+element+", stride int, cellX, cellY *int32, wx, wy *float64, values *[4]float64, n int)")
	Doc(fmt.Sprintf("%s%dDAVX2 is %sGeneric in %dD.", name, dim, name, dim))
	Pragma("noescape")
	lattice, stride := Load(Param("lattice"), GP64()), Load(Param("stride"), GP64())
	cellX, cellY := Load(Param("cellX"), GP64()), Load(Param("cellY"), GP64())
	wx, wy := Load(Param("wx"), GP64()), Load(Param("wy"), GP64())
	values, n := Load(Param("values"), GP64()), Load(Param("n"), GP64())
	i, node, row := GP64(), GP64(), GP64()
	file := newRegisterFile(avx2)
	setUp(file)
	s := stencil{file: file, node: node, stride: stride, value: Mem{Base: values}, wx: file.takeN(4)}
	s.wy = Mem{Base: wy, Index: i, Scale: 8}
	SHLQ(U8(5), stride)
	XORQ(i, i)

	Label("next")
	MOVLQSX(Mem{Base: cellX, Index: i, Scale: 4}, node)
	SHLQ(U8(5), node)
	if dim == 2 {
		MOVLQSX(Mem{Base: cellY, Index: i, Scale: 4}, row)
		IMULQ(stride, row)
		ADDQ(row, node)
	}
	ADDQ(lattice, node)
	for a, w := range s.wx {
		VBROADCASTSD(Mem{Base: wx, Index: i, Scale: 8, Disp: a * rowBytes}, w)
	}
	body(s)
	ADDQ(U8(nodeBytes), values)
	INCQ(i)
	CMPQ(i, n)
	JL(LabelRef("next"))
	VZEROUPPER()
	RET()
}

type stencil struct {
	file         *registerFile
	node, stride reg.Register
	value, wy    Mem
	wx           []Op
}

func (s stencil) at(a int) Mem { return Mem{Base: s.node, Disp: a * nodeBytes} }

// eachRow calls body with the weight along y of each of the four lattice rows.
func (s stencil) eachRow(body func(wy Op)) {
	wy := s.file.take()
	for b := range 4 {
		VBROADCASTSD(s.wy.Offset(b*rowBytes), wy)
		body(wy)
		ADDQ(s.stride, s.node)
	}
}

func emitDeposit(dim int) {
	var rounder Op
	setUp := func(file *registerFile) {
		rounder = broadcastConstant(fmt.Sprintf("rounder%d", dim), 0x1.8p52, file.take())
	}
	stencilLoop("deposit", dim, "int64", setUp, func(s stencil) {
		value, term := s.file.take(), s.file.take()
		addRow := func(value Op) {
			for a, w := range s.wx {
				VMOVAPD(rounder, term)
				VFMADD231PD(w, value, term)
				VPSUBQ(rounder, term, term)
				VPADDQ(s.at(a), term, term)
				VMOVDQU(term, s.at(a))
			}
		}
		VMOVUPD(s.value, value)
		if dim == 1 {
			addRow(value)
			return
		}
		s.eachRow(func(wy Op) {
			VMULPD(value, wy, wy)
			addRow(wy)
		})
	})
}

func emitInterpolate(dim int) {
	stencilLoop("interpolate", dim, "float64", func(*registerFile) {}, func(s stencil) {
		row, total := s.file.take(), s.file.take()
		sumRow := func() {
			VMULPD(s.at(0), s.wx[0], row)
			for a := 1; a < 4; a++ {
				VFMADD231PD(s.at(a), s.wx[a], row)
			}
		}
		if dim == 1 {
			sumRow()
			VMOVUPD(row, s.value)
			return
		}
		VXORPD(total, total, total)
		s.eachRow(func(wy Op) {
			sumRow()
			VFMADD231PD(wy, row, total)
		})
		VMOVUPD(total, s.value)
	})
}
