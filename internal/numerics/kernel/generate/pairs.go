package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// pairs emits one pair routine. Each lane is a particle and partners are
// broadcast, so a particle's result does not depend on its neighbours in the
// block. Both instruction sets do the same arithmetic and give the same bits.
type pairs struct {
	set instructionSet
	law law
	dim int
	variant
	arithmetic

	own, out, partners, count, constants, scratch reg.Register
	partner, weight, left                         reg.Register

	file  *registerFile
	one   Op
	state []Op   // the particles' rows, in registers where there is room
	sums  [][]Op // one or two sets, to hide the latency of accumulation
}

// variant is which sums a routine makes.
type variant struct {
	name     string
	adjoint  bool
	weighs   bool // an adjoint one also sums the weights, and in double precision always shares divisions
	isLone   bool // it takes one partner, and its sums start from zero
	joins    bool // a forward one adds two partners' fractions before it divides
	isSingle bool // it sums in single precision; see single.go
}

var (
	forward  = variant{name: "forward"}
	adjoint  = variant{name: "adjoint", adjoint: true}
	weighing = variant{name: "weighing", adjoint: true, weighs: true}
	joining  = variant{name: "joining", joins: true}
)

// beginPairs declares a routine, and loads its arguments but for n and the list.
func beginPairs(set instructionSet, l law, dim int, v variant) (*pairs, string) {
	name := fmt.Sprintf("%s%dD%s%s", v.name, dim, l, set.name)
	k := &pairs{set: set, law: l, dim: dim, variant: v, arithmetic: doubles, file: newRegisterFile(set)}
	signature := "func(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)"
	if v.isSingle {
		k.arithmetic = singles
		signature = "func(own *float64, partners *float32, out *float64, n, m int, constants *float32, scratch *float64, ahead *int)"
	}
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
	k.own = Load(Param("own"), GP64())
	k.partners = Load(Param("partners"), GP64())
	k.out = Load(Param("out"), GP64())
	k.count = Load(Param("m"), GP64())
	k.constants = Load(Param("constants"), GP64())
	k.scratch = Load(Param("scratch"), GP64())
	k.partner = GP64()
	k.weight = GP64()
	k.left = GP64()
	return k, name
}

func emitPairs(set instructionSet, l law, dim int, v variant) string {
	k, name := beginPairs(set, l, dim, v)
	particles := Load(Param("n"), GP64())

	ahead, offset := Load(Param("ahead"), GP64()), GP64()
	XORQ(offset, offset)

	Label("particles")
	k.fetchAhead(ahead, offset)
	if k.isSingle {
		k.narrowParticles()
	}
	switch {
	case l == lawPower:
		k.tabulateWeights()
	case l.isTable() && k.isSingle:
		k.lookUpSingles()
	case l.isTable():
		k.lookUpWeights()
	}
	k.loadParticles()
	if k.depth() > 0 {
		k.pipelinedLoop()
	} else {
		k.partnerLoop()
	}
	k.storeSums()
	ADDQ(U32(k.stripBytes()), k.own)
	ADDQ(U32(k.stripBytes()), k.out)
	SUBQ(U8(k.lanes()), particles)
	JG(LabelRef("particles"))
	VZEROUPPER()
	RET()
	return name
}

// fetchAhead asks for one strip of each row in the list, which follows its length.
func (k *pairs) fetchAhead(list, offset reg.Register) {
	MOVQ(Mem{Base: list}, k.left)
	TESTQ(k.left, k.left)
	JZ(LabelRef("fetched"))
	Label("fetch")
	MOVQ(Mem{Base: list, Index: k.left, Scale: 8}, k.partner)
	prefetch := PREFETCHT1
	if k.isSingle { // whose quicker pace leaves many requests for the second level unmet
		prefetch = PREFETCHT0
	}
	for line := 0; line < k.stripBytes(); line += 64 {
		prefetch(Mem{Base: k.partner, Index: offset, Scale: 1, Disp: line})
	}
	DECQ(k.left)
	JG(LabelRef("fetch"))
	ADDQ(U32(k.stripBytes()), offset)
	Label("fetched")
}

func (k *pairs) vectorBytes() int { return 8 * k.set.lanes }

// lanes counts the particles that are summed side by side, and stripBytes is their part of a block's row.
func (k *pairs) lanes() int { return k.vectorBytes() / k.valueBytes }

func (k *pairs) stripBytes() int { return 8 * k.lanes() }

// ownRow is where those particles' values lie, in the routine's precision.
func (k *pairs) ownRow(row int) Mem {
	if k.isSingle {
		return k.narrowed(row)
	}
	return Mem{Base: k.own, Disp: row * rowBytes}
}

// These mirror rows.go of package kernel.
const groupsBeforeQ = 2

func firstQ(dim int) int { return groupsBeforeQ * dim }

func weightRow(dim int) int { return dim + dim }

// inputs counts the rows of x, v and, backwards, q.
func (k *pairs) inputs() int {
	if k.adjoint {
		return firstQ(k.dim) + k.dim
	}
	return firstQ(k.dim)
}

// aligned is the first row of v, or of what stands for it.
func (k *pairs) aligned() int {
	if k.law == lawPositionTable {
		return 0
	}
	return k.dim
}

func (k *pairs) outputs() int {
	switch {
	case k.weighs:
		return weightRow(k.dim) + 1
	case k.adjoint:
		return weightRow(k.dim)
	}
	return k.dim
}

// sharesDivision reports whether the divider is the bottleneck, so that two
// more multiplications for one division fewer pay off.
func (k *pairs) sharesDivision() bool {
	if k.law.inScratch() {
		return false
	}
	hasRoot := k.law == lawHalf || k.law == lawThreeHalves
	return !k.adjoint || k.dim == 1 || hasRoot || k.weighs && !k.isSingle
}

// keepsOffsets reports whether x_i − x_j stays in registers until it is needed again.
func (k *pairs) keepsOffsets() bool {
	return k.adjoint && k.depth() == 0 && !k.law.isTable() && (k.dim < 3 || !k.sharesDivision())
}

func (k *pairs) temporaries() int {
	partners := 1
	if k.sharesDivision() || k.depth() > 0 {
		partners = 2
	}
	n := partners + 1
	if k.law != lawOne {
		n++
	}
	if k.adjoint {
		n += min(k.dim, 2)
	}
	if k.keepsOffsets() {
		n += partners * k.dim
	}
	return n + 3*k.depth()
}

func (k *pairs) loadParticles() {
	k.one = k.file.take()
	VMOVUPD(k.constant(constOne), k.one)
	k.sums = [][]Op{k.file.takeN(k.outputs())}
	for row, sum := range k.sums[0] {
		if k.isLone || k.isSingle {
			VXORPD(sum, sum, sum)
		} else {
			VMOVUPD(Mem{Base: k.out, Disp: row * rowBytes}, sum)
		}
	}
	if !k.isLone && (!k.adjoint || k.dim == 1) {
		k.sums = append(k.sums, k.file.takeN(k.outputs()))
		for _, sum := range k.sums[1] {
			VXORPD(sum, sum, sum)
		}
	}
	k.state = nil
	for row := range k.inputs() {
		var place Op = k.ownRow(row)
		if len(k.file.free) > k.temporaries() {
			resident := k.file.take()
			VMOVUPD(place, resident)
			place = resident
		}
		k.state = append(k.state, place)
	}
}

func (k *pairs) storeSums() {
	if k.joins { // the joined fractions still lack their numerator
		k.addProduct(k.one, k.sums[1][0], k.sums[0][0])
		k.sums = k.sums[:1]
	}
	for row, sum := range k.sums[0] {
		if len(k.sums) > 1 {
			k.add(k.sums[1][row], sum, sum)
		}
		if k.isSingle {
			k.addWidened(sum, row)
		} else {
			VMOVUPD(sum, Mem{Base: k.out, Disp: row * rowBytes})
		}
	}
}

func (k *pairs) rewind() {
	MOVQ(k.partners, k.partner)
	MOVQ(k.scratch, k.weight)
	MOVQ(k.count, k.left)
}

func (k *pairs) partnerLoop() {
	k.rewind()
	SUBQ(U8(2), k.left)
	JL(LabelRef("odd"))
	Label("two")
	switch {
	case k.joins:
		k.joinedPartners()
	case k.sharesDivision():
		k.twoPartners()
	default:
		k.onePartner(0)
		k.onePartner(1)
	}
	ADDQ(U32(2*k.partnerBytes()), k.partner)
	if k.law.inScratch() {
		ADDQ(U32(2*k.vectorBytes()), k.weight)
	}
	SUBQ(U8(2), k.left)
	JGE(LabelRef("two"))
	k.oddPartner()
}

func (k *pairs) oddPartner() {
	Label("odd")
	TESTQ(U32(1), k.left)
	JZ(LabelRef("done"))
	k.onePartner(0)
	Label("done")
}

// partnerBytes is the size of a partner. AVX-512 broadcasts a value as it
// subtracts; for AVX2 each value is stored once for each lane, to the same end.
func (k *pairs) partnerBytes() int {
	if k.set == avx512 {
		return k.valueBytes * k.inputs()
	}
	return k.vectorBytes() * k.inputs()
}

// difference is the particles' value in a row less the partner's.
func (k *pairs) difference(slot, row int) Op {
	d, own := k.file.take(), k.state[row]
	if IsMem(own) {
		VMOVUPD(own, d)
		own = d
	}
	value := Mem{Base: k.partner, Disp: slot*k.partnerBytes() + row*k.partnerBytes()/k.inputs()}
	if k.set == avx512 {
		k.subtractBroadcast(value, own, d)
	} else {
		k.subtract(value, own, d)
	}
	return d
}

// separation is 1 + |x_i − x_j|², with the offsets if they are kept.
func (k *pairs) separation(slot int, keep bool) (r Op, offsets []Op) {
	for axis := range k.dim {
		d := k.difference(slot, axis)
		switch {
		case axis == 0 && !keep:
			r = d
			k.multiplyAdd(k.one, r, r)
			continue
		case axis == 0:
			r = k.file.take()
			VMOVAPD(k.one, r)
		}
		k.addProduct(d, d, r)
		if keep {
			offsets = append(offsets, d)
		} else {
			k.file.release(d)
		}
	}
	return r, offsets
}

func (k *pairs) onePartner(slot int) {
	if k.law.inScratch() && !k.adjoint || k.law.isTable() {
		slope := k.file.take()
		if k.adjoint {
			VMOVUPD(k.slot(areaSlope, slot), slope)
		}
		k.accumulate(slot, slope, nil)
		return
	}
	r, offsets := k.separation(slot, k.keepsOffsets())
	k.quotient(r, k.one, r)
	k.accumulate(slot, r, offsets)
}

// twoPartners gets 1/a and 1/b from the one division t = 1/(ab).
func (k *pairs) twoPartners() {
	a, offsetsA := k.separation(0, k.keepsOffsets())
	b, offsetsB := k.separation(1, k.keepsOffsets())
	t := k.file.take()
	k.multiply(a, b, t)
	k.quotient(t, k.one, t)
	k.multiply(t, b, b)
	k.multiply(t, a, a)
	k.file.release(t)
	k.accumulate(0, b, offsetsA)
	k.accumulate(1, a, offsetsB)
}

// joinedPartners is Δv/a + Δv′/b = (b Δv + a Δv′)/(ab), for κ = 1 on a line.
func (k *pairs) joinedPartners() {
	a, _ := k.separation(0, false)
	b, _ := k.separation(1, false)
	first, second := k.difference(0, 1), k.difference(1, 1)
	k.multiply(b, first, first)
	k.addProduct(a, second, first)
	k.multiply(a, b, b)
	k.quotient(b, first, first)
	k.subtract(first, k.sums[1][0], k.sums[1][0])
	k.file.release(a, b, first, second)
}

// weightFrom returns r^−κ given 1/r, which it leaves alone.
func (k *pairs) weightFrom(slot int, inverse Op) Op {
	if k.law == lawOne {
		return inverse
	}
	w := k.file.take()
	switch k.law {
	case lawHalf:
		k.root(inverse, w)
	case lawThreeHalves:
		k.root(inverse, w)
		k.multiply(inverse, w, w)
	case lawTwo:
		k.multiply(inverse, inverse, w)
	default:
		VMOVUPD(k.slot(areaWeight, slot), w)
	}
	return w
}

// accumulate adds one partner's terms, and releases inverse and offsets.
func (k *pairs) accumulate(slot int, inverse Op, offsets []Op) {
	sums := k.sums[slot%len(k.sums)]
	w := k.weightFrom(slot, inverse)
	if w != inverse {
		defer k.file.release(w)
	}
	if k.adjoint {
		k.accumulateAdjoint(slot, sums, w, inverse, offsets)
		return
	}
	for axis := range k.dim {
		dv := k.difference(slot, k.aligned()+axis)
		k.subtractProduct(w, dv, sums[axis])
		k.file.release(dv)
	}
	k.file.release(inverse)
}

func (k *pairs) accumulateAdjoint(slot int, sums []Op, w, inverse Op, offsets []Op) {
	if k.weighs {
		k.add(w, sums[weightRow(k.dim)], sums[weightRow(k.dim)])
	}
	// dot is w⟨q_j − q_i, v_j − v_i⟩/r. A table's slope comes as inverse, and stands for w/r.
	var dot Op
	for axis := range k.dim {
		dq := k.difference(slot, firstQ(k.dim)+axis)
		if k.dim == 1 && !k.law.isTable() {
			// Weighting Δq first moves its sum from the multipliers to the idle adders.
			k.multiply(w, dq, dq)
			k.subtract(dq, sums[axis], sums[axis])
		} else {
			k.subtractProduct(w, dq, sums[axis])
		}
		dv := k.difference(slot, k.aligned()+axis)
		if axis == 0 {
			k.multiply(dv, dq, dq)
			dot = dq
		} else {
			k.addProduct(dv, dq, dot)
			k.file.release(dq)
		}
		k.file.release(dv)
	}
	if k.dim > 1 && !k.law.isTable() {
		k.multiply(w, dot, dot)
	}
	k.multiply(inverse, dot, dot)
	for axis := range k.dim {
		var dx Op
		if offsets != nil {
			dx = offsets[axis]
		} else {
			dx = k.difference(slot, axis)
		}
		k.addProduct(dx, dot, sums[k.dim+axis])
		k.file.release(dx)
	}
	k.file.release(dot, inverse)
}
