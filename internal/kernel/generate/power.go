package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// Rows of the constant table, as constants.go of the parent package fills it.
const (
	constOne = iota
	constRecentre
	constMantissaMask
	constRootHalf
	constTwoTo52
	constExponentBias
	constMinusKappa
	constFloor
	constRounder
	constLog
	constExp = constLog + logTerms

	logTerms = 9
	expTerms = 12
)

func (k *pairs) constant(row int) Mem { return Mem{Base: k.constants, Disp: 64 * row} }

// tabulateWeights fills the scratch with r^−κ for every partner. It runs before
// the sums are loaded, so that all registers serve its long dependency chains.
func (k *pairs) tabulateWeights() {
	k.one = k.file.take()
	VMOVUPD(k.constant(constOne), k.one)
	k.state = k.file.takeN(k.dim)
	for axis, x := range k.state {
		VMOVUPD(Mem{Base: k.own, Disp: axis * rowBytes}, x)
	}
	k.rewind()
	Label("separations")
	r, _ := k.separation(0, false)
	VMOVUPD(r, Mem{Base: k.weight})
	ADDQ(U8(8*k.inputs()), k.partner)
	ADDQ(U8(k.vectorBytes()), k.weight)
	DECQ(k.left)
	JG(LabelRef("separations"))

	k.file = newRegisterFile(k.set)
	k.rewind()
	Label("powers")
	k.powers()
	ADDQ(U32(chains*k.vectorBytes()), k.weight)
	SUBQ(U8(chains), k.left)
	JG(LabelRef("powers"))
	k.file = newRegisterFile(k.set)
}

// chains is the number of interleaved powers; the scratch is a multiple of it.
const chains = 4

// powers computes 2^(−κ log₂ r) in place.
func (k *pairs) powers() {
	e, s, z, p := k.file.takeN(chains), k.file.takeN(chains), k.file.takeN(chains), k.file.takeN(chains)
	each := func(emit func(i int)) {
		for i := range chains {
			emit(i)
		}
	}
	horner := func(first, terms int, argument []Op) {
		each(func(i int) { VMOVUPD(k.constant(first+terms-1), p[i]) })
		for term := terms - 2; term >= 0; term-- {
			each(func(i int) { VFMADD213PD(k.constant(first+term), argument[i], p[i]) })
		}
	}
	slot := func(i int) Mem { return Mem{Base: k.weight, Disp: i * k.vectorBytes()} }

	Comment("r = 2^e m with m in [sqrt(1/2), sqrt(2)); s = (m - 1)/(m + 1)")
	each(func(i int) {
		VMOVUPD(slot(i), s[i])
		VPADDQ(k.constant(constRecentre), s[i], s[i])
		VPSRLQ(U8(52), s[i], e[i])
		VANDPD(k.constant(constMantissaMask), s[i], s[i])
		VPADDQ(k.constant(constRootHalf), s[i], s[i])
		VADDPD(k.constant(constOne), s[i], z[i])
		VSUBPD(k.constant(constOne), s[i], s[i])
		VDIVPD(z[i], s[i], s[i])
	})
	each(func(i int) {
		VORPD(k.constant(constTwoTo52), e[i], e[i])
		VSUBPD(k.constant(constExponentBias), e[i], e[i])
		VMULPD(k.constant(constMinusKappa), e[i], e[i])
		VMULPD(s[i], s[i], z[i])
	})
	horner(constLog, logTerms, z)
	Comment("split the exponent into a whole part and a fraction in [-1/2, 1/2]")
	each(func(i int) {
		VFMADD231PD(s[i], p[i], e[i])
		VMAXPD(k.constant(constFloor), e[i], e[i])
		VADDPD(k.constant(constRounder), e[i], s[i])
		VSUBPD(k.constant(constRounder), s[i], z[i])
		VSUBPD(z[i], e[i], e[i])
		VPSLLQ(U8(52), s[i], s[i])
	})
	horner(constExp, expTerms, e)
	each(func(i int) {
		VMULPD(s[i], p[i], p[i])
		VMOVUPD(p[i], slot(i))
	})
}
