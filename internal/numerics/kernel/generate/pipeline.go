package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// A division's result comes some twenty cycles late, and the instructions that wait for
// it fill the scheduler. So where there are registers to spare, the loop starts the
// divisions of partners that lie a few turns ahead. The arithmetic stays the same.

// depth is that number of turns, each of two partners.
func (k *pairs) depth() int {
	if k.set != avx512 || !k.adjoint || k.law.inScratch() {
		return 0
	}
	if !k.weighs && !k.sharesDivision() {
		return 0
	}
	return 4 - k.dim/2
}

// pending is a turn whose division is under way: t = 1/(ab), or else a and b become their own inverses.
type pending struct{ a, b, t Op }

// separationInto is separation, for a register that is given.
func (k *pairs) separationInto(r Op, slot int) {
	k.file.free = append([]Op{r}, k.file.free...)
	k.separation(slot, false)
}

func (k *pairs) divide(p pending, slot int) {
	k.separationInto(p.a, slot)
	k.separationInto(p.b, slot+1)
	if !k.sharesDivision() {
		k.quotient(p.a, k.one, p.a)
		k.quotient(p.b, k.one, p.b)
		return
	}
	k.multiply(p.a, p.b, p.t)
	k.quotient(p.t, k.one, p.t)
}

// inverses takes the results of a turn's division out of its registers.
func (k *pairs) inverses(p pending) (first, second Op) {
	first, second = k.file.take(), k.file.take()
	if !k.sharesDivision() {
		VMOVAPD(p.a, first)
		VMOVAPD(p.b, second)
		return first, second
	}
	k.multiply(p.t, p.b, first)
	k.multiply(p.t, p.a, second)
	return first, second
}

func (k *pairs) pipelinedLoop() {
	k.rewind()
	turns := make([]pending, k.depth())
	for i := range turns {
		turns[i] = pending{k.file.take(), k.file.take(), k.file.take()}
		k.divide(turns[i], 2*i)
	}
	Label("turns")
	for _, p := range turns {
		SUBQ(U8(2), k.left)
		JL(LabelRef("odd"))
		first, second := k.inverses(p)
		k.divide(p, 2*len(turns))
		k.accumulate(0, first, nil)
		k.accumulate(1, second, nil)
		ADDQ(U32(2*k.partnerBytes()), k.partner)
	}
	JMP(LabelRef("turns"))
	k.oddPartner()
}
