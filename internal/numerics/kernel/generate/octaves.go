package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Rows of the constants in single precision, as octaves.go of the parent package fills them. The first is constOne.
const (
	octaveHighest = iota + 1
	octaveMantissaMask
	octaveMiddle
	octaveExponentMask
	// Two rows for each coefficient follow, with a lane for each octave. Then come the same, octave by octave.
	octaveColumns
	octaveEntries = octaveColumns + 2*coefficients

	coefficients       = 8
	octaveBits         = 5
	singleMantissaBits = 23
)

// horner is one partner's polynomial under way, in the mantissa x of σ = 1 + r², less its middle.
type horner struct{ sigma, x, value, slope Op }

// lookUpSingles fills the scratch with each partner's weight, and backwards its slope.
func (k *pairs) lookUpSingles() {
	k.loadPositions()
	k.one = k.loadConstants(constOne, constOne+1)[constOne]
	if k.set == avx512 {
		k.eachGroup("polynomials", chains, k.byPermuting)
	} else {
		k.eachPartner("octaves", k.storeOctave)
		k.eachPartner("polynomials", k.byLoading)
	}
	k.file = newRegisterFile(k.set)
}

// sigma is bounded by a minimum, which also replaces NaN.
func (k *pairs) sigma(slot int) Op {
	sigma, _ := k.separation(slot, false)
	VMINPS(k.constant(octaveHighest), sigma, sigma)
	return sigma
}

// byPermuting picks each coefficient from two registers, by the last five bits of the exponent. It interleaves
// several partners, since one's chain is too long for the processor to see past.
func (k *pairs) byPermuting() {
	all, indices := make([]horner, chains), k.file.takeN(chains)
	for slot := range all {
		all[slot] = k.beginHorner(k.sigma(slot))
		VPSRLD(U8(singleMantissaBits), all[slot].sigma, indices[slot])
	}
	high := k.file.take()
	for power := coefficients - 1; power >= 0; power-- {
		VMOVUPS(k.constant(octaveColumns+2*power+1), high)
		for slot := range all {
			c := k.file.take()
			VMOVUPS(k.constant(octaveColumns+2*power), c)
			VPERMT2PS(high, indices[slot], c)
			k.takeCoefficient(&all[slot], power, c)
		}
	}
	for slot, h := range all {
		k.storeWeight(h, slot)
	}
}

// storeOctave keeps σ, and where its entry lies.
func (k *pairs) storeOctave() {
	const entryBits = 5 // of its size in bytes
	sigma := k.sigma(0)
	VMOVUPS(sigma, k.slot(areaRatio, 0))
	VPSLLD(U8(32-singleMantissaBits-octaveBits), sigma, sigma)
	VPSRLD(U8(32-octaveBits), sigma, sigma)
	VPSLLD(U8(entryBits), sigma, sigma)
	VMOVUPS(sigma, k.slot(areaIndex, 0))
	k.file = newRegisterFile(k.set)
}

// byLoading reads each lane's entry, four coefficients at a time.
func (k *pairs) byLoading() {
	sigma := k.file.take()
	VMOVUPS(k.slot(areaRatio, 0), sigma)
	h := k.beginHorner(sigma)
	for first := coefficients - 4; first >= 0; first -= 4 {
		four := k.transposedSingles(first)
		for power := first + 3; power >= first; power-- {
			k.takeCoefficient(&h, power, four[power-first])
		}
	}
	k.storeWeight(h, 0)
}

func (k *pairs) transposedSingles(first int) []Op {
	rows, pairs := k.file.takeN(4), k.file.takeN(4)
	entry := func(lane int) Mem {
		index := GP64()
		MOVL(k.slot(areaIndex, 0).Offset(4*lane), index.As32())
		return k.constant(octaveEntries).Offset(4*first).Idx(index, 1)
	}
	for lane, row := range rows {
		VMOVUPS(entry(lane), sized(row, reg.S128))
		VINSERTF128(U8(1), entry(lane+4), row, row)
	}
	for i := 0; i < 4; i += 2 {
		VUNPCKLPS(rows[i+1], rows[i], pairs[i])
		VUNPCKHPS(rows[i+1], rows[i], pairs[i+1])
	}
	for i := range 2 {
		VUNPCKLPD(pairs[2+i], pairs[i], rows[2*i])
		VUNPCKHPD(pairs[2+i], pairs[i], rows[2*i+1])
	}
	k.file.release(pairs...)
	return rows
}

func (k *pairs) beginHorner(sigma Op) horner {
	x := k.file.take()
	if k.set == avx512 {
		VGETMANTPS(U8(0), sigma, x)
	} else {
		VANDPS(k.constant(octaveMantissaMask), sigma, x)
		VORPS(k.constant(constOne), x, x)
	}
	VSUBPS(k.constant(octaveMiddle), x, x)
	return horner{sigma: sigma, x: x}
}

// takeCoefficient gets them from the highest down, and keeps or releases each one's register.
func (k *pairs) takeCoefficient(h *horner, power int, c Op) {
	switch power {
	case coefficients - 1:
		h.slope = c
	case coefficients - 2:
		h.value = c
		VFMADD231PS(h.slope, h.x, h.value)
	default:
		if k.adjoint {
			VFMADD213PS(h.value, h.x, h.slope)
		}
		VFMADD213PS(c, h.x, h.value)
		k.file.release(c)
	}
}

func (k *pairs) storeWeight(h horner, slot int) {
	VMOVUPS(h.value, k.slot(areaWeight, slot))
	if !k.adjoint {
		return
	}
	// The complement of the exponent e is 2^(1 − e), which turns the slope in the mantissa into twice that in σ.
	VANDNPS(k.constant(octaveExponentMask), h.sigma, h.sigma)
	VMULPS(h.sigma, h.slope, h.slope)
	VMOVUPS(h.slope, k.slot(areaSlope, slot))
}
