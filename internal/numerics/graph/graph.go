// Package graph is arithmetic on rows of numbers. A Graph holds formulas, in which equal parts are one node and
// constants are folded. It differentiates them exactly, and compiles them to a Program, which runs one operation at a time over whole rows.
package graph

//go:generate go run -C ../kernel/generate ./vectorise ../../graph

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

type operation uint8

const (
	constant operation = iota
	input
	clock

	add
	multiply
	chain // a product in which 0 outweighs what is not finite, for the chain rule
	divide
	power
	minimum
	maximum
	choose

	// These give 1 or 0.
	less
	lessOrEqual
	equal

	abs
	sqrt
	exp
	log
	sin
	cos
	tanh
	// These, and power, go through package math.
	tan
	asin
	acos
	atan
	sinh
	cosh
	erf

	// Only Programs have these.
	fill
	affine
	addSquares
	addProduct
	addChain
)

func (op operation) isComparison() bool { return op == less || op == lessOrEqual || op == equal }

// Node is a formula in a Graph. Its operands are earlier nodes.
type Node int

// Zero and one are in every Graph. Zero also stands for the operands that an operation does not have.
const (
	Zero Node = iota
	one
)

// definition is what makes two nodes the same.
type definition struct {
	op       operation
	operands [3]Node
	bits     uint64 // of a constant, or the index of an input
}

type node struct {
	definition
	inputs   uint64 // a bit for each that it depends on
	usesTime bool
	bounds   interval
}

// Graph is formulas of the time, which is one number, and of inputs, which have a number for each lane. It is for one goroutine.
type Graph struct {
	nodes   []node
	known   map[definition]Node
	horizon float64
}

// New returns a Graph for the times from 0 to a horizon.
func New(horizon float64) *Graph {
	g := &Graph{known: map[definition]Node{}, horizon: horizon}
	g.Constant(0)
	g.Constant(1)
	return g
}

// Horizon is the last of its times.
func (g *Graph) Horizon() float64 { return g.horizon }

func (g *Graph) intern(d definition) Node {
	if known, found := g.known[d]; found {
		return known
	}
	n := node{definition: d, usesTime: d.op == clock, bounds: g.boundsOf(d)}
	if d.op == input {
		n.inputs = 1 << d.bits
	}
	for _, operand := range d.operands {
		if operand != Zero {
			n.inputs |= g.nodes[operand].inputs
			n.usesTime = n.usesTime || g.nodes[operand].usesTime
		}
	}
	g.known[d] = Node(len(g.nodes))
	g.nodes = append(g.nodes, n)
	return g.known[d]
}

// Constant returns the node of a number.
func (g *Graph) Constant(x float64) Node {
	if x == 0 {
		x = 0 // without its sign
	}
	return g.intern(definition{op: constant, bits: math.Float64bits(x)})
}

// Input returns the node of one, whose index is below 64.
func (g *Graph) Input(index int) Node { return g.intern(definition{op: input, bits: uint64(index)}) }

// Time returns its node.
func (g *Graph) Time() Node { return g.intern(definition{op: clock}) }

// UsesTime reports whether a node depends on it.
func (g *Graph) UsesTime(n Node) bool { return g.nodes[n].usesTime }

// Uses reports whether a node depends on any of the inputs from first to before end.
func (g *Graph) Uses(n Node, first, end int) bool { return g.nodes[n].inputs&(1<<end-1<<first) != 0 }

// isUniform reports whether a node is the same in every lane.
func (g *Graph) isUniform(n Node) bool { return g.nodes[n].inputs == 0 }

func (g *Graph) number(n Node) (x float64, isConstant bool) {
	return math.Float64frombits(g.nodes[n].bits), g.nodes[n].op == constant
}

// apply folds an operation on constants, by the code that would have run it.
func (g *Graph) apply(op operation, operands ...Node) Node {
	d := definition{op: op}
	copy(d.operands[:], operands)
	var numbers [3][]float64
	for i, operand := range d.operands {
		x, isConstant := g.number(operand)
		if !isConstant {
			return g.intern(d)
		}
		numbers[i] = []float64{x}
	}
	result := []float64{0}
	op.run(kernel.Generic, result, numbers[0], numbers[1], numbers[2], plain)
	return g.Constant(result[0])
}

// ordered puts a constant first, else what is uniform, and else the earlier.
func (g *Graph) ordered(a, b Node) (first, second Node) {
	rank := func(n Node) int {
		switch {
		case g.nodes[n].op == constant:
			return -2
		case g.isUniform(n):
			return -1
		}
		return int(n)
	}
	if rank(b) < rank(a) {
		return b, a
	}
	return a, b
}

func (g *Graph) add(a, b Node) Node {
	a, b = g.ordered(a, b)
	switch a {
	case Zero:
		return b
	case b:
		return g.scale(2, a)
	}
	return g.apply(add, a, b)
}

func (g *Graph) subtract(a, b Node) Node { return g.add(a, g.scale(-1, b)) }

func (g *Graph) scale(factor float64, n Node) Node { return g.multiply(g.Constant(factor), n) }

// split takes a node as a constant factor and the rest.
func (g *Graph) split(n Node) (factor float64, rest Node) {
	if x, isConstant := g.number(n); isConstant {
		return x, one
	}
	operands := g.nodes[n].operands
	if x, isConstant := g.number(operands[0]); isConstant && g.nodes[n].op == multiply {
		return x, operands[1]
	}
	return 1, n
}

func isPowerOfTwo(x float64) bool {
	fraction, _ := math.Frexp(x)
	return math.Abs(fraction) == 0.5
}

// isOrdinary reports whether a factor is far from underflow and overflow.
func isOrdinary(x float64) bool { return math.Abs(x) > 1e-150 && math.Abs(x) < 1e150 }

// multiply joins two constant factors where that changes no rounding.
func (g *Graph) multiply(a, b Node) Node {
	a, b = g.ordered(a, b)
	outer, isConstant := g.number(a)
	inner, rest := g.split(b)
	switch {
	case a == one:
		return b
	case isConstant && inner != 1 && (isPowerOfTwo(outer) || isPowerOfTwo(inner)) && isOrdinary(outer*inner):
		return g.scale(outer*inner, rest)
	}
	return g.apply(multiply, a, b)
}

func (g *Graph) divide(a, b Node) Node {
	if x, isConstant := g.number(b); isConstant && isOrdinary(x) && !g.isUniform(a) {
		return g.scale(1/x, a)
	}
	return g.apply(divide, a, b)
}
