package main

import (
	"fmt"
	"strings"
)

// neon emits arm64 text; avo covers amd64 only.
type neon struct{ strings.Builder }

func (n *neon) line(text string) { n.WriteString("\t" + text + "\n") }

// The Go assembler lacks these vector instructions, so they are encoded here.
var neonOpcodes = map[string]uint32{"FSUB": 0x4EE0D400, "FADD": 0x4E60D400, "FMUL": 0x6E60DC00, "FDIV": 0x6E60FC00}

// encode emits to = a op b on two doubles.
func (n *neon) encode(op string, to, a, b int) {
	word := neonOpcodes[op] | uint32(b<<16|a<<5|to)
	n.line(fmt.Sprintf("WORD $0x%08X // %s V%d.2D, V%d.2D, V%d.2D", word, op, to, a, b))
}

// fused emits to += a·b for VFMLA, and to −= a·b for VFMLS.
func (n *neon) fused(op string, to, a, b int) {
	n.line(fmt.Sprintf("%s V%d.D2, V%d.D2, V%d.D2", op, a, b, to))
}

func neonSource() string {
	var n neon
	n.WriteString(header + "#include \"textflag.h\"\n")
	for dim := 1; dim <= 3; dim++ {
		for _, v := range []variant{forward, adjoint, weighing} {
			n.routine(v, dim)
		}
	}
	return n.String()
}

func (n *neon) routine(v variant, dim int) {
	const own, sum, delta, one, weight, dot = 0, 9, 16, 28, 29, 30 // first register of each group
	sizes := pairs{dim: dim, variant: v}
	inputs, outputs := sizes.inputs(), sizes.outputs()
	fmt.Fprintf(&n.Builder, "\nTEXT ·%s%dDOneNEON(SB), NOSPLIT, $0-64\n", v.name, dim)
	for i, parameter := range []string{"own", "partners", "out", "n", "m", "constants"} {
		n.line(fmt.Sprintf("MOVD %s+%d(FP), R%d", parameter, 8*i, i))
	}
	n.line(fmt.Sprintf("FMOVQ (R5), F%d", one))
	n.WriteString("particles:\n")
	for row := range inputs {
		n.line(fmt.Sprintf("FMOVQ %d(R0), F%d", row*rowBytes, own+row))
	}
	for row := range outputs {
		n.line(fmt.Sprintf("FMOVQ %d(R2), F%d", row*rowBytes, sum+row))
	}
	n.line("MOVD R1, R6")
	n.line("MOVD R4, R7")
	n.WriteString("partner:\n")
	for row := range inputs {
		n.line(fmt.Sprintf("VLD1R.P 8(R6), [V%d.D2]", delta+row))
		n.encode("FSUB", delta+row, delta+row, own+row)
	}
	n.line(fmt.Sprintf("VMOV V%d.B16, V%d.B16", one, weight))
	for axis := range dim {
		n.fused("VFMLA", weight, delta+axis, delta+axis)
	}
	n.encode("FDIV", weight, one, weight)
	for axis := range dim {
		n.fused("VFMLA", sum+axis, weight, delta+inputs-dim+axis)
	}
	if v.weighs {
		n.encode("FADD", sum+weightRow(dim), sum+weightRow(dim), weight)
	}
	if v.adjoint {
		n.encode("FMUL", dot, delta+dim, delta+firstQ(dim))
		for axis := 1; axis < dim; axis++ {
			n.fused("VFMLA", dot, delta+dim+axis, delta+firstQ(dim)+axis)
		}
		n.encode("FMUL", dot, dot, weight)
		n.encode("FMUL", dot, dot, weight)
		for axis := range dim {
			n.fused("VFMLS", sum+dim+axis, dot, delta+axis)
		}
	}
	n.line("SUBS $1, R7, R7")
	n.line("BGT partner")
	for row := range outputs {
		n.line(fmt.Sprintf("FMOVQ F%d, %d(R2)", sum+row, row*rowBytes))
	}
	for _, text := range []string{"ADD $16, R0", "ADD $16, R2", "SUBS $2, R3, R3", "BGT particles", "RET"} {
		n.line(text)
	}
}
