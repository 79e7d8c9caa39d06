package main

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type instructionSet struct {
	name      string
	lanes     int
	registers int
	spec      reg.Spec
}

var (
	avx2   = instructionSet{"AVX2", 4, 16, reg.S256}
	avx512 = instructionSet{"AVX512", 8, 32, reg.S512}
)

// registerFile hands out physical registers. avo's own allocator would answer
// pressure with Y16 and up, which only AVX-512 processors have.
type registerFile struct{ free []operand.Op }

func newRegisterFile(set instructionSet) *registerFile {
	var file registerFile
	for i := range set.registers {
		file.free = append(file.free, reg.Vector.Lookup(reg.Index(i), set.spec))
	}
	return &file
}

func (f *registerFile) take() operand.Op { return f.takeN(1)[0] }

func (f *registerFile) takeN(n int) []operand.Op {
	if n > len(f.free) {
		panic("out of vector registers")
	}
	taken := slices.Clone(f.free[:n])
	f.free = f.free[n:]
	return taken
}

func (f *registerFile) release(registers ...operand.Op) { f.free = append(f.free, registers...) }

// sized names the same register at another width.
func sized(register operand.Op, spec reg.Spec) operand.Op {
	return reg.Vector.Lookup(register.(reg.Physical).PhysicalIndex(), spec)
}
