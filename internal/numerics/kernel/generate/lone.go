package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A table's look-up is a long chain, which the usual routines hide behind that of the next partner. These take one
// partner, and hide it behind that of the next particles: the scratch has a vector for each of theirs.
var (
	loneForward = variant{name: "loneForward"}
	loneAdjoint = variant{name: "loneAdjoint", adjoint: true}
)

func emitLone(set instructionSet, l law, dim int, v variant) string {
	k, name := beginPairs(set, l, dim, v)
	particles := Load(Param("n"), GP64())
	MOVQ(k.partners, k.partner)

	constants := k.loadConstants(0, tableEntries)
	k.eachVector("intervals", particles, func() {
		k.loadPositions()
		k.findInterval(constants[:])
	})
	k.file = newRegisterFile(set)
	k.eachVector("polynomials", particles, k.polynomial)
	k.file = newRegisterFile(set)
	k.eachVector("sums", particles, func() {
		k.loadParticles()
		k.onePartner(0)
		k.storeSums()
		ADDQ(U8(k.vectorBytes()), k.out)
	})
	VZEROUPPER()
	RET()
	return name
}

func (k *pairs) eachVector(label string, particles reg.Register, body func()) {
	Load(Param("own"), k.own)
	MOVQ(k.scratch, k.weight)
	MOVQ(particles, k.left)
	Label(label)
	body()
	ADDQ(U8(k.vectorBytes()), k.own)
	ADDQ(U8(k.vectorBytes()), k.weight)
	SUBQ(U8(k.set.lanes), k.left)
	JG(LabelRef(label))
}
