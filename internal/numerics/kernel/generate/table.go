package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Rows of a Table's constants, as table.go of the parent package fills them. Its entries follow.
const (
	tableScale = iota
	tableLowest
	tableHighest
	tableShift
	tableFirstIndex
	tableIntervalMask
	tableHalfInterval
	tableEntries

	areaSlope = areaRatio // which holds the offset in the interval until then
)

// lookUpWeights fills the scratch with each partner's weight, and backwards its slope.
func (k *pairs) lookUpWeights() {
	k.loadPositions()
	constants := k.loadConstants(0, tableEntries)
	k.eachPartner("intervals", func() { k.findInterval(constants[:]) })
	k.file = newRegisterFile(k.set)
	k.eachPartner("polynomials", k.polynomial)
	k.file = newRegisterFile(k.set)
}

func (k *pairs) loadPositions() {
	k.state = k.file.takeN(k.dim)
	for axis, x := range k.state {
		VMOVUPD(k.ownRow(axis), x)
	}
}

// findInterval stores where a partner's entry lies, and the offset from its middle.
func (k *pairs) findInterval(constants []Op) {
	s := k.difference(0, 0)
	VMULPD(s, s, s)
	for axis := 1; axis < k.dim; axis++ {
		d := k.difference(0, axis)
		VFMADD231PD(d, d, s)
		k.file.release(d)
	}
	VMULPD(constants[tableScale], s, s)
	// The minimum also replaces NaN, so the index is always within the table.
	VMINPD(constants[tableHighest], s, s)
	VMAXPD(constants[tableLowest], s, s)
	other := k.file.take()
	VPSRLVQ(constants[tableShift], s, other)
	VPSUBQ(constants[tableFirstIndex], other, other)
	VPSLLQ(U8(6), other, other)
	VMOVUPD(other, k.slot(areaIndex, 0))
	VANDPD(constants[tableIntervalMask], s, other)
	VORPD(constants[tableHalfInterval], other, other)
	VSUBPD(other, s, s)
	VMOVUPD(s, k.slot(areaRatio, 0))
}

func (k *pairs) eachPartner(label string, body func()) { k.eachGroup(label, 1, body) }

// eachGroup takes so many partners at a time, and may run beyond the last.
func (k *pairs) eachGroup(label string, size int, body func()) {
	k.rewind()
	Label(label)
	body()
	ADDQ(U32(size*k.partnerBytes()), k.partner)
	ADDQ(U32(size*k.vectorBytes()), k.weight)
	SUBQ(U8(size), k.left)
	JG(LabelRef(label))
}

// polynomial evaluates two cubics, which keeps the chains short: p = low + x⁴ high.
func (k *pairs) polynomial() {
	x, square := k.file.take(), k.file.take()
	VMOVUPD(k.slot(areaRatio, 0), x)
	VMULPD(x, x, square)
	low, lowSlope := k.cubic(0, x)
	high, highSlope := k.cubic(4, x)
	if k.adjoint {
		// p′ = low′ + x³ (4 high + x high′)
		four := k.file.take()
		VADDPD(high, high, four)
		VADDPD(four, four, four)
		VFMADD213PD(four, x, highSlope)
		VMULPD(square, x, x)
		VFMADD231PD(x, highSlope, lowSlope)
		VMOVUPD(lowSlope, k.slot(areaSlope, 0))
	}
	VMULPD(square, square, square)
	VFMADD231PD(square, high, low)
	VMOVUPD(low, k.slot(areaWeight, 0))
}

func (k *pairs) cubic(first int, x Op) (value, slope Op) {
	c := k.transposed(first)
	value, slope = c[2], c[3]
	VFMADD231PD(c[3], x, value)
	for _, next := range []Op{c[1], c[0]} {
		if k.adjoint {
			VFMADD213PD(value, x, slope)
		}
		VFMADD213PD(next, x, value)
	}
	k.file.release(c[0], c[1])
	return value, slope
}

// transposed loads four coefficients of each lane's entry, and returns a vector for each.
// That is quicker than the gather instruction.
func (k *pairs) transposed(first int) []Op {
	rows, pairs := k.file.takeN(4), k.file.takeN(4)
	entry := func(lane int) Mem {
		index := GP64()
		MOVQ(k.slot(areaIndex, 0).Offset(8*lane), index)
		return k.constant(tableEntries).Offset(8*first).Idx(index, 1)
	}
	for i, row := range rows {
		if k.set == avx2 {
			VMOVUPD(entry(i), row)
			continue
		}
		lane := i%2 + i/2*4 // so that the shuffles below leave the lanes in order
		VMOVUPD(entry(lane), sized(row, reg.S256))
		VINSERTF64X4(U8(1), entry(lane+2), row, row)
	}
	for i := 0; i < 4; i += 2 {
		VUNPCKLPD(rows[i+1], rows[i], pairs[i])
		VUNPCKHPD(rows[i+1], rows[i], pairs[i+1])
	}
	for i, row := range rows {
		if k.set == avx2 {
			VPERM2F128(U8([]uint8{0x20, 0x31}[i/2]), pairs[2+i%2], pairs[i%2], row)
		} else {
			VSHUFF64X2(U8([]uint8{0x88, 0xDD}[i/2]), pairs[2+i%2], pairs[i%2], row)
		}
	}
	k.file.release(pairs...)
	return rows
}
