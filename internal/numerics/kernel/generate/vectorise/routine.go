package main

import (
	"cmp"
	"fmt"
	"go/ast"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

type instructionSet struct {
	name, prefix     string
	lanes, registers int
}

// X15 is Go's zero register, but the wrapper of an assembly function restores it.
var (
	avx2   = instructionSet{"AVX2", "Y", 4, 16}
	avx512 = instructionSet{"AVX512", "Z", 8, 32}
)

const laneWidth = 8

// AX is the index and BX the count; the rest hold the pointers.
var pointerRegisters = strings.Fields("CX DX SI DI R8 R9 R10 R11 R12 R13 R14 R15")

// routine is one loop's assembly for one instruction set.
type routine struct {
	set            instructionSet
	prologue, body strings.Builder
	kinds          map[string]string // of the parameters
	pointers       map[string]string // their registers
	// invariants are the scalars and constants, broadcast to a spare register or else the stack.
	invariants map[string]string
	totals     map[string]string // the spare registers that stand in for the memory of Partials
	frame      int

	working, mostInUse, spare int // registers

	lane       int // the first of the vector in hand, among the eight of an iteration
	free       []string
	masksInUse int
	locals     map[string]string
}

// compile makes a first draft to learn how many registers the body leaves spare.
func compile(l loop, set instructionSet) string {
	draft := &routine{set: set, working: set.registers}
	draft.write(l)
	return (&routine{set: set, working: draft.mostInUse, spare: set.registers - draft.mostInUse}).write(l)
}

func (r *routine) write(l loop) string {
	r.kinds = map[string]string{}
	r.pointers = map[string]string{}
	r.invariants = map[string]string{}
	r.totals = map[string]string{}
	var epilogue strings.Builder
	for i, p := range l.parameters {
		r.kinds[p.name] = p.kind
		if p.isScalar() {
			continue
		}
		r.pointers[p.name] = pointerRegisters[len(r.pointers)]
		line(&r.prologue, "MOVQ", argument(i, p), r.pointers[p.name])
		for r.lane = 0; r.lane < laneWidth && p.kind == kindPartial && r.spare > 0; r.lane += r.set.lanes {
			memory, register := r.element(p.name), r.takeSpare()
			r.totals[memory] = register
			line(&r.prologue, "VMOVUPD", memory, register)
			line(&epilogue, "VMOVUPD", register, memory)
		}
	}
	for i, p := range l.parameters {
		if p.isScalar() {
			r.broadcast(p.name, argument(i, p))
		}
	}
	for r.lane = 0; r.lane < laneWidth; r.lane += r.set.lanes {
		r.free, r.locals = nil, map[string]string{}
		for i := range r.working {
			r.free = append(r.free, fmt.Sprint(r.set.prefix, i))
		}
		for i, statement := range l.body {
			r.statement(statement)
			r.forgetLocals(l.body[i+1:])
		}
	}
	// R14 is Go's g, which the wrapper restores too.
	return fmt.Sprintf("\nTEXT ·%s%s(SB), $%d-%d\n%s\tMOVQ n+0(FP), BX\n\tXORQ AX, AX\n\tPCALIGN $32\n\nnext:\n%s"+
		"\tADDQ $%d, AX\n\tCMPQ AX, BX\n\tJL next\n%s\tVZEROUPPER\n\tRET\n",
		l.name, r.set.name, r.frame, 8*(len(l.parameters)+1), r.prologue.String(), r.body.String(), laneWidth, epilogue.String())
}

func argument(i int, p parameter) string { return fmt.Sprintf("%s+%d(FP)", argumentName(p), 8*(i+1)) }

func (r *routine) takeSpare() string {
	r.spare--
	return fmt.Sprint(r.set.prefix, r.working+r.spare)
}

func line(to *strings.Builder, instruction string, operands ...string) {
	fmt.Fprintf(to, "\t%s %s\n", instruction, strings.Join(operands, ", "))
}

func (r *routine) emit(instruction string, operands ...string) {
	line(&r.body, instruction, operands...)
}

func (r *routine) broadcast(name, from string) {
	if r.spare > 0 {
		r.invariants[name] = r.takeSpare()
		line(&r.prologue, "VBROADCASTSD", from, r.invariants[name])
		return
	}
	r.invariants[name] = fmt.Sprintf("%d(SP)", r.frame)
	r.frame += 8 * r.set.lanes
	line(&r.prologue, "VBROADCASTSD", from, r.set.prefix+"0")
	line(&r.prologue, "VMOVUPD", r.set.prefix+"0", r.invariants[name])
}

// bits returns an operand that has these bits in every lane.
func (r *routine) bits(bits uint64) string {
	name := fmt.Sprintf("$%#x", bits)
	if r.invariants[name] == "" {
		line(&r.prologue, "MOVQ", name, "AX")
		line(&r.prologue, "VMOVQ", "AX", "X0")
		r.broadcast(name, "X0")
	}
	return r.invariants[name]
}

func (r *routine) constant(x float64) string { return r.bits(math.Float64bits(x)) }

// element is the operand of a slice or a Partial.
func (r *routine) element(name string) string {
	if r.kinds[name] == kindPartial {
		memory := fmt.Sprintf("%d(%s)", 8*r.lane, r.pointers[name])
		return cmp.Or(r.totals[memory], memory)
	}
	size := elementBytes[r.kinds[name]]
	return fmt.Sprintf("%d(%s)(AX*%d)", size*r.lane, r.pointers[name], size)
}

func isMemory(operand string) bool { return strings.Contains(operand, "(") }

func (r *routine) take() string {
	register := r.free[0] // runs out only for a loop that is too large for the registers
	r.free = r.free[1:]
	r.mostInUse = max(r.mostInUse, r.working-len(r.free))
	return register
}

// release frees the operands that are working registers, and no local's.
func (r *routine) release(operands ...string) {
	for _, operand := range operands {
		number, err := strconv.Atoi(operand[1:])
		held := err != nil || number >= r.working || slices.Contains(r.free, operand)
		for _, register := range r.locals {
			held = held || register == operand
		}
		if !held {
			r.free = append([]string{operand}, r.free...)
		}
	}
}

// result frees the operands, and returns a register for what they give.
func (r *routine) result(operands ...string) string {
	r.release(operands...)
	return r.take()
}

func (r *routine) inRegister(operand string) string {
	if !isMemory(operand) {
		return operand
	}
	register := r.take()
	r.emit("VMOVUPD", operand, register)
	return register
}

// forgetLocals frees those that the remaining statements do not mention.
func (r *routine) forgetLocals(remaining []ast.Stmt) {
	mentioned := map[string]bool{}
	for _, statement := range remaining {
		ast.Inspect(statement, func(node ast.Node) bool {
			if name, ok := node.(*ast.Ident); ok {
				mentioned[name.Name] = true
			}
			return true
		})
	}
	for _, name := range slices.Sorted(maps.Keys(r.locals)) {
		if register := r.locals[name]; !mentioned[name] {
			delete(r.locals, name)
			r.release(register)
		}
	}
}
