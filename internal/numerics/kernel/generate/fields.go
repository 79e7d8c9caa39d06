package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// emitTurns emits the routines that turn four rows into four fields of each particle, and back.
func emitTurns() {
	emitTurn("interleaveAVX2", true)
	emitTurn("separateAVX2", false)
}

func emitTurn(name string, toFields bool) {
	TEXT(name, NOSPLIT, "func(fields, rows, factors *float64, nodeBytes, n int)")
	Doc(name + " takes four fields, with n rounded up to a multiple of 4.")
	Pragma("noescape")
	fields := Load(Param("fields"), GP64())
	rows := Load(Param("rows"), GP64())
	nodeBytes := Load(Param("nodeBytes"), GP64())
	n := Load(Param("n"), GP64())
	file := newRegisterFile(avx2)
	factors := file.take()
	VMOVUPD(Mem{Base: Load(Param("factors"), GP64())}, factors)
	particles := strided(fields, nodeBytes)
	square, pairs := file.takeN(4), file.takeN(4)

	Label("next")
	for k, vector := range square {
		if toFields {
			VMOVUPD(Mem{Base: rows, Disp: k * stripBytes}, vector)
		} else {
			VMULPD(particles[k], factors, vector)
		}
	}
	transpose(square, pairs)
	for k, vector := range square {
		if toFields {
			VMULPD(factors, vector, vector)
			VMOVUPD(vector, particles[k])
		} else {
			VMOVUPD(vector, Mem{Base: rows, Disp: k * stripBytes})
		}
	}
	LEAQ(particles[4], fields)
	ADDQ(U8(32), rows)
	SUBQ(U8(4), n)
	JG(LabelRef("next"))
	VZEROUPPER()
	RET()
}

func transpose(square, spare []Op) {
	const lowHalves, highHalves = 0x20, 0x31
	for k := 0; k < 4; k += 2 {
		VUNPCKLPD(square[k+1], square[k], spare[k])
		VUNPCKHPD(square[k+1], square[k], spare[k+1])
	}
	for k := range 2 {
		VPERM2F128(U8(lowHalves), spare[k+2], spare[k], square[k])
		VPERM2F128(U8(highHalves), spare[k+2], spare[k], square[k+2])
	}
}
