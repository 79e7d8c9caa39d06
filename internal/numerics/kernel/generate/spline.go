package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func emitSplines() {
	for _, set := range []instructionSet{avx2, avx512} {
		emitSpline(set, false)
		emitSpline(set, true)
	}
}

func broadcastParam(name string, to Op) Op {
	address, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return broadcast(address.Addr, to)
}

func loadConstant(value float64, to Op) Op {
	VMOVUPD(pairConstant(value, value), to)
	return to
}

func emitSpline(set instructionSet, withSlopes bool) {
	name := "spline" + set.name
	if withSlopes {
		name = "splineWithSlopes" + set.name
	}
	TEXT(name, NOSPLIT, "func(axis *float64, nodes *int32, x *float64, n int, scale, origin, stride float64)")
	Doc(name + " is splineGeneric, with n rounded up to whole vectors.")
	Pragma("noescape")
	axis := Load(Param("axis"), GP64())
	nodes := Load(Param("nodes"), GP64())
	x := Load(Param("x"), GP64())
	n := Load(Param("n"), GP64())
	file := newRegisterFile(set)
	scale := broadcastParam("scale", file.take())
	origin := broadcastParam("origin", file.take())
	stride := broadcastParam("stride", file.take())
	one := loadConstant(1, file.take())
	half := loadConstant(0.5, file.take())
	third := loadConstant(1.0/3, file.take())
	twoThirds := loadConstant(2.0/3, file.take())
	minusOne := loadConstant(-1, file.take())
	t, whole, square := file.take(), file.take(), file.take()
	a, b := file.take(), file.take()

	Label("next")
	VMULPD(Mem{Base: x}, scale, t)
	floor(set, t, whole)
	VSUBPD(whole, t, t)
	VSUBPD(origin, whole, whole)
	VMULPD(stride, whole, whole)
	addAsIntegers(set, whole, Mem{Base: nodes})
	// The spline is symmetric: points 3 and 1 in t are points 0 and 2 in 1 − t.
	for _, points := range [][2]int{{3, 1}, {0, 2}} {
		outer := Mem{Base: axis, Disp: points[0] * stripBytes}
		inner := Mem{Base: axis, Disp: points[1] * stripBytes}
		isMirrored := points[0] == 0
		if isMirrored {
			VSUBPD(t, one, t)
		}
		VMULPD(t, t, square)
		VMULPD(half, square, a)
		VMULPD(t, a, b)
		VMULPD(third, b, whole)
		VMOVUPD(whole, outer)
		VADDPD(twoThirds, b, b)
		VSUBPD(square, b, b)
		VMOVUPD(b, inner)
		if !withSlopes {
			continue
		}
		VADDPD(a, square, b)
		VSUBPD(t, b, b)
		VSUBPD(t, b, b)
		if isMirrored {
			VMULPD(minusOne, a, a)
			VMULPD(minusOne, b, b)
		}
		VMOVUPD(a, outer.Offset(weightsBytes))
		VMOVUPD(b, inner.Offset(weightsBytes))
	}
	ADDQ(U8(8*set.lanes), x)
	ADDQ(U8(8*set.lanes), axis)
	ADDQ(U8(4*set.lanes), nodes)
	SUBQ(U8(set.lanes), n)
	JG(LabelRef("next"))
	VZEROUPPER()
	RET()
}

func floor(set instructionSet, from, to Op) {
	const downAndQuietly = 9
	if set == avx512 {
		VRNDSCALEPD(U8(downAndQuietly), from, to)
		return
	}
	VROUNDPD(U8(downAndQuietly), from, to)
}

// addAsIntegers adds whole numbers, which it uses up, to int32s in memory.
func addAsIntegers(set instructionSet, values Op, to Mem) {
	integers := sized(values, reg.S128)
	if set == avx512 {
		integers = sized(values, reg.S256)
		VCVTTPD2DQ(values, integers)
	} else {
		VCVTTPD2DQY(values, integers)
	}
	VPADDD(to, integers, integers)
	VMOVDQU(integers, to)
}
