package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These routines take a whole block and one partner, and their out is an Encounter of the parent package.
var (
	loneForward = variant{name: "loneForward", isLone: true}
	loneAdjoint = variant{name: "loneAdjoint", isLone: true, adjoint: true}
)

// Where an Encounter's arrays lie, in bytes.
const (
	encounterRows    = 6
	partialBytes     = 64
	encounterFactors = encounterRows * partialBytes
	encounterRates   = encounterFactors + encounterRows*8
)

func emitLone(set instructionSet, l law, dim int, v variant) string {
	k, name := beginPairs(set, l, dim, v)
	offset := GP64()
	MOVQ(k.partners, k.partner)
	// A table's look-up is a long chain. The usual routines hide it behind the next partner's, and these behind the next
	// particles': the scratch has a vector for each of theirs.
	if l.isTable() {
		constants := k.loadConstants(0, tableEntries)
		k.eachVector("intervals", offset, func() {
			k.loadPositions()
			k.findInterval(constants[:])
		})
		k.file = newRegisterFile(set)
		k.eachVector("polynomials", offset, k.polynomial)
		k.file = newRegisterFile(set)
	}
	// The totals stay in registers where there are enough.
	var totals []Op
	if set == avx512 && l != lawPower {
		totals = k.file.takeN(k.outputs())
	}
	for _, total := range totals {
		VXORPD(total, total, total)
	}
	k.eachVector("sums", offset, func() {
		if l == lawPower {
			k.tabulateWeights()
			k.rewind()
		}
		k.loadParticles()
		k.onePartner(0)
		k.addToEncounter(offset, totals)
	})
	for row, total := range totals {
		VMOVUPD(total, Mem{Base: k.out, Disp: partialBytes * row})
	}
	VZEROUPPER()
	RET()
	return name
}

// eachVector counts the bytes of a row in offset.
func (k *pairs) eachVector(label string, offset reg.Register, body func()) {
	Load(Param("own"), k.own)
	MOVQ(k.scratch, k.weight)
	XORQ(offset, offset)
	Label(label)
	body()
	for _, place := range []reg.Register{k.own, k.weight, offset} {
		ADDQ(U8(k.vectorBytes()), place)
	}
	CMPQ(offset, U32(rowBytes))
	JL(LabelRef(label))
}

func (k *pairs) addToEncounter(offset reg.Register, totals []Op) {
	lanes, rates, value := GP64(), GP64(), k.file.take()
	MOVQ(offset, lanes)
	ANDQ(U8(partialBytes-1), lanes)
	for row, sum := range k.sums[0] {
		MOVQ(Mem{Base: k.out, Disp: encounterRates + 8*row}, rates)
		rate := Mem{Base: rates, Index: offset, Scale: 1}
		VBROADCASTSD(Mem{Base: k.out, Disp: encounterFactors + 8*row}, value)
		VFMADD213PD(rate, sum, value)
		VMOVUPD(value, rate)
		if totals != nil {
			VADDPD(totals[row], sum, totals[row])
			continue
		}
		total := Mem{Base: k.out, Index: lanes, Scale: 1, Disp: partialBytes * row}
		VADDPD(total, sum, sum)
		VMOVUPD(sum, total)
	}
}
