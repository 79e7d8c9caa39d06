package main

import (
	"fmt"
	"strings"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A routine in single precision reads and writes a block's rows as the others do. It centres and scales the particles'
// values as it narrows them, and scales its sums back. single.go of the parent package says by how much.

var (
	singleForward  = variant{name: "singleForward", isSingle: true}
	singleJoining  = variant{name: "singleJoining", isSingle: true, joins: true}
	singleWeighing = variant{name: "singleWeighing", isSingle: true, adjoint: true, weighs: true}
)

// emitSingles returns the Go source of their table.
func emitSingles(set instructionSet) string {
	var table strings.Builder
	fmt.Fprintf(&table, "\nvar singles%s = singleTable{\n", set.name)
	for _, l := range laws {
		if l == lawPower { // which goes by a table here
			continue
		}
		fmt.Fprintf(&table, "\tlaw%s: {\n", l)
		for dim := 1; dim <= 3; dim++ {
			forwards := singleForward
			if dim == 1 && l == lawOne {
				forwards = singleJoining
			}
			fmt.Fprintf(&table, "\t\t{%s, %s},\n", emitPairs(set, l, dim, forwards), emitPairs(set, l, dim, singleWeighing))
		}
		table.WriteString("\t},\n")
	}
	return table.String() + "}\n"
}

// The scratch has the three areas of power.go, then a vector for each narrowed row, and then the frame.
const (
	mostInputs      = 9
	narrowedPlace   = 3 * maxChunk * 64
	centresPlace    = narrowedPlace + mostInputs*64
	inFactorsPlace  = centresPlace + mostInputs*8
	sumFactorsPlace = inFactorsPlace + mostInputs*8
)

func (k *pairs) narrowed(row int) Mem { return Mem{Base: k.scratch, Disp: narrowedPlace + 64*row} }

func (k *pairs) half(vector Op) Op {
	if k.set == avx512 {
		return sized(vector, reg.S256)
	}
	return sized(vector, reg.S128)
}

func (k *pairs) narrowParticles() {
	centre, factor := k.file.take(), k.file.take()
	halves := k.file.takeN(2)
	for row := range k.inputs() {
		VBROADCASTSD(Mem{Base: k.scratch, Disp: centresPlace + 8*row}, centre)
		VBROADCASTSD(Mem{Base: k.scratch, Disp: inFactorsPlace + 8*row}, factor)
		for i, values := range halves {
			VMOVUPD(Mem{Base: k.own, Disp: row*rowBytes + i*k.vectorBytes()}, values)
			VSUBPD(centre, values, values)
			VMULPD(factor, values, values)
			if k.set == avx512 {
				VCVTPD2PS(values, k.half(values))
			} else {
				VCVTPD2PSY(values, k.half(values))
			}
		}
		if k.set == avx512 {
			VINSERTF64X4(U8(1), k.half(halves[1]), halves[0], halves[0])
		} else {
			VINSERTF128(U8(1), k.half(halves[1]), halves[0], halves[0])
		}
		VMOVUPD(halves[0], k.narrowed(row))
	}
	k.file = newRegisterFile(k.set)
}

func (k *pairs) addWidened(sum Op, row int) {
	factor, upper := k.file.take(), k.file.take()
	VBROADCASTSD(Mem{Base: k.scratch, Disp: sumFactorsPlace + 8*row}, factor)
	if k.set == avx512 {
		VEXTRACTF64X4(U8(1), sum, k.half(upper))
	} else {
		VEXTRACTF128(U8(1), sum, k.half(upper))
	}
	for i, values := range []Op{sum, upper} {
		out := Mem{Base: k.out, Disp: row*rowBytes + i*k.vectorBytes()}
		VCVTPS2PD(k.half(values), values)
		VFMADD213PD(out, factor, values)
		VMOVUPD(values, out)
	}
	k.file.release(factor, upper)
}
