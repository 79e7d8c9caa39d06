package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Rows of the constants, as power.go of the parent package fills them; it also
// gives the mathematics. The table follows the last row.
const (
	constOne = iota
	constLimit
	constFirstIndex
	constIntervalMask
	constHalfInterval
	constSeries
	constTable = constSeries + seriesTerms

	seriesTerms = 8
	tableBits   = 6
)

func (k *pairs) constant(row int) Mem { return Mem{Base: k.constants, Disp: 64 * row} }

// The scratch has three areas of a vector for each partner.
const (
	areaWeight = iota
	areaRatio
	areaIndex
)

func (k *pairs) slot(area, partner int) Mem {
	return Mem{Base: k.weight, Disp: (area*maxChunk + partner) * k.vectorBytes()}
}

// tabulateWeights fills the scratch with r^−κ for every partner. It runs before
// the sums are loaded, so that all registers serve its long dependency chains.
func (k *pairs) tabulateWeights() {
	k.one = k.file.take()
	VMOVUPD(k.constant(constOne), k.one)
	k.state = k.file.takeN(k.dim)
	for axis, x := range k.state {
		VMOVUPD(Mem{Base: k.own, Disp: axis * rowBytes}, x)
	}
	resident := k.loadConstants(constLimit, constSeries)
	k.rewind()
	Label("separations")
	k.splitSeparation(resident)
	ADDQ(U32(k.partnerBytes()), k.partner)
	ADDQ(U8(k.vectorBytes()), k.weight)
	DECQ(k.left)
	JG(LabelRef("separations"))

	k.file = newRegisterFile(k.set)
	ratios := k.file.takeN(chains)
	values := k.file.takeN(chains)
	lookups := k.file.takeN(3)
	resident = k.loadConstants(constSeries, constSeries+5)
	k.rewind()
	Label("powers")
	k.powers(resident, ratios, values, lookups)
	ADDQ(U32(chains*k.vectorBytes()), k.weight)
	SUBQ(U8(chains), k.left)
	JG(LabelRef("powers"))
	k.file = newRegisterFile(k.set)
}

// loadConstants puts some rows in registers, and returns where each row is.
func (k *pairs) loadConstants(from, to int) (rows [constTable]Op) {
	for row := range rows {
		rows[row] = k.constant(row)
		if row >= from && row < to {
			rows[row] = k.file.take()
			VMOVUPD(k.constant(row), rows[row])
		}
	}
	return rows
}

// splitSeparation stores the index of r's interval, and s = (r − r₀)/(r + r₀).
func (k *pairs) splitSeparation(constants [constTable]Op) {
	r, _ := k.separation(0, false)
	middle, other := k.file.take(), k.file.take()
	// The minimum also replaces NaN, so the index is always within the table.
	VMINPD(constants[constLimit], r, middle)
	VPSRLQ(U8(52-tableBits), middle, other)
	VPSUBQ(constants[constFirstIndex], other, other)
	VMOVUPD(other, k.slot(areaIndex, 0))
	VANDPD(constants[constIntervalMask], middle, middle)
	VORPD(constants[constHalfInterval], middle, middle)
	VADDPD(middle, r, other)
	VSUBPD(middle, r, r)
	VDIVPD(other, r, r)
	VMOVUPD(r, k.slot(areaRatio, 0))
}

// chains is the number of interleaved powers. Those beyond the last partner run
// on what the scratch held before, whose indices are valid too.
const chains = 4

func (k *pairs) powers(constants [constTable]Op, ratios, values, lookups []Op) {
	for i := range chains {
		VMOVUPD(k.slot(areaRatio, i), ratios[i])
		VMOVUPD(constants[constTable-1], values[i])
	}
	for row := constTable - 2; row >= constSeries; row-- {
		for i := range chains {
			VFMADD213PD(constants[row], ratios[i], values[i])
		}
	}
	for i := range chains {
		k.lookUp(k.slot(areaIndex, i), lookups, k.set.lanes)
		VMULPD(lookups[0], values[i], values[i])
		VMOVUPD(values[i], k.slot(areaWeight, i))
	}
}

// lookUp loads the table's entries for some lanes into registers[0], half by
// half. The gather instruction is microcoded on many processors, and slower.
func (k *pairs) lookUp(indices Mem, registers []Op, lanes int) {
	low := registers[0]
	if lanes == 2 {
		index := GP64()
		entry := k.constant(constTable).Idx(index, 8)
		MOVQ(indices, index)
		VMOVSD(entry, sized(low, reg.S128))
		MOVQ(indices.Offset(8), index)
		VMOVHPD(entry, sized(low, reg.S128), sized(low, reg.S128))
		return
	}
	high := registers[1]
	k.lookUp(indices, registers, lanes/2)
	k.lookUp(indices.Offset(4*lanes), registers[1:], lanes/2)
	if lanes == 4 {
		VINSERTF128(U8(1), sized(high, reg.S128), sized(low, reg.S256), sized(low, reg.S256))
	} else {
		VINSERTF64X4(U8(1), sized(high, reg.S256), sized(low, reg.S512), sized(low, reg.S512))
	}
}
