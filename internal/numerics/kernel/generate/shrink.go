package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// shrinker emits soft thresholding as value − clamp(value).
type shrinker struct{ high, low, zero, clamped Op }

func newShrinker(file *registerFile, parameter string) shrinker {
	s := shrinker{file.take(), file.take(), file.take(), file.take()}
	broadcastParam(parameter, s.high)
	VXORPD(s.zero, s.zero, s.zero)
	VSUBPD(s.high, s.zero, s.low)
	return s
}

func (s shrinker) apply(value, to Op) {
	VMINPD(s.high, value, s.clamped)
	VMAXPD(s.low, s.clamped, s.clamped)
	VSUBPD(s.clamped, value, to)
	VADDPD(s.zero, to, to) // −0 becomes 0
}

// elementLoop calls body with the current vector of each named array.
func elementLoop(arrays []string, body func(at []Mem)) {
	n, i := Load(Param("n"), GP64()), GP64()
	var at []Mem
	for _, name := range arrays {
		at = append(at, Mem{Base: Load(Param(name), GP64()), Index: i, Scale: 8})
	}
	XORQ(i, i)
	Label("next")
	body(at)
	ADDQ(U8(4), i)
	CMPQ(i, n)
	JL(LabelRef("next"))
	VZEROUPPER()
	RET()
}

func emitShrink() {
	TEXT("shrinkAVX2", NOSPLIT, "func(out, values *float64, n int, threshold float64)")
	Doc("shrinkAVX2 is the loop of Set.Shrink; n is a positive multiple of 4.")
	Pragma("noescape")
	file := newRegisterFile(avx2)
	s, value := newShrinker(file, "threshold"), file.take()
	elementLoop([]string{"out", "values"}, func(at []Mem) {
		VMOVUPD(at[1], value)
		s.apply(value, value)
		VMOVUPD(value, at[0])
	})
}

func emitSplit() {
	TEXT("splitAVX2", NOSPLIT, "func(out, y, z *float64, n int, threshold, carry, step, shrink, relaxation, rest float64)")
	Doc("splitAVX2 is the loop of Set.Split; n is a positive multiple of 4.")
	Pragma("noescape")
	file := newRegisterFile(avx2)
	project, sparsify := newShrinker(file, "threshold"), newShrinker(file, "shrink")
	coefficient := map[string]Op{}
	for _, name := range []string{"carry", "step", "relaxation", "rest"} {
		coefficient[name] = file.take()
		broadcastParam(name, coefficient[name])
	}
	u, carried, w := file.take(), file.take(), file.take()
	elementLoop([]string{"out", "y", "z"}, func(at []Mem) {
		VMOVUPD(at[1], carried)
		project.apply(carried, u)
		VSUBPD(u, carried, carried)
		VMULPD(coefficient["carry"], carried, carried)
		VSUBPD(at[2], u, w)
		VMULPD(coefficient["step"], w, w)
		VSUBPD(w, u, w)
		VSUBPD(carried, w, w)
		sparsify.apply(w, w)
		VMULPD(coefficient["relaxation"], w, w)
		VMULPD(coefficient["rest"], u, u)
		VADDPD(u, w, w)
		VADDPD(carried, w, w)
		VMOVUPD(w, at[0])
	})
}
