package graph

import "math"

var ofOne = map[string]operation{
	"abs": abs, "sqrt": sqrt, "exp": exp, "log": log, "ln": log, "erf": erf,
	"sin": sin, "cos": cos, "tan": tan, "asin": asin, "acos": acos, "atan": atan, "sinh": sinh, "cosh": cosh, "tanh": tanh,
}

// Call applies an operator or a function, named as a formula names it; "?" is c ? a : b. It panics on any other.
func (g *Graph) Call(name string, operands ...Node) Node {
	switch len(operands) {
	case 1:
		return g.callOne(name, operands[0])
	case 2:
		return g.callTwo(name, operands[0], operands[1])
	}
	return g.choose(operands[0], operands[1], operands[2])
}

func (g *Graph) callOne(name string, a Node) Node {
	switch name {
	case "+":
		return a
	case "-":
		return g.scale(-1, a)
	case "log2":
		return g.scale(math.Log2E, g.apply(log, a))
	case "log10":
		return g.scale(math.Log10E, g.apply(log, a))
	}
	op, found := ofOne[name]
	if !found {
		panic("no function of one argument is named " + name)
	}
	return g.apply(op, a)
}

func (g *Graph) callTwo(name string, a, b Node) Node {
	switch name {
	case "+":
		return g.add(a, b)
	case "-":
		return g.subtract(a, b)
	case "*":
		return g.multiply(a, b)
	case "/":
		return g.divide(a, b)
	case "^", "**", "pow":
		return g.power(a, b)
	case "min":
		return g.extreme(minimum, a, b)
	case "max":
		return g.extreme(maximum, a, b)
	case "<":
		return g.apply(less, a, b)
	case ">":
		return g.apply(less, b, a)
	case "<=":
		return g.apply(lessOrEqual, a, b)
	case ">=":
		return g.apply(lessOrEqual, b, a)
	case "==":
		return g.apply(equal, a, b)
	case "!=":
		return g.not(g.apply(equal, a, b))
	case "&&", "and":
		return g.multiply(g.truth(a), g.truth(b))
	case "||", "or":
		return g.truth(g.add(g.truth(a), g.truth(b)))
	}
	panic("no function of two arguments is named " + name)
}

// not is 1 where a node is 0, and else 0.
func (g *Graph) not(n Node) Node { return g.apply(equal, n, Zero) }

// truth is 0 where a node is 0, and else 1.
func (g *Graph) truth(n Node) Node {
	if g.nodes[n].op.isComparison() {
		return n
	}
	return g.not(g.not(n))
}

func (g *Graph) choose(condition, yes, no Node) Node {
	switch _, isConstant := g.number(condition); {
	case condition == Zero:
		return no
	case isConstant:
		return yes
	}
	return g.apply(choose, condition, yes, no)
}

// extreme lets what is uniform win a tie, so that sqrt(max(x, 0)) has no slope at 0.
func (g *Graph) extreme(op operation, a, b Node) Node {
	a, b = g.ordered(a, b)
	return g.apply(op, a, b)
}

// highestProduct is the exponent up to which whole and half powers are taken by products.
const highestProduct = 16

func (g *Graph) power(base, exponent Node) Node {
	if base == g.Constant(math.E) {
		return g.apply(exp, exponent)
	}
	p, isConstant := g.number(exponent)
	switch {
	case !isConstant || math.Abs(p) > highestProduct || 2*p != math.Floor(2*p):
		return g.apply(power, base, exponent)
	case p < 0:
		return g.divide(one, g.power(base, g.Constant(-p)))
	}
	product := one
	if p != math.Floor(p) {
		product = g.apply(sqrt, base)
	}
	for n := int(p); n > 0; n /= 2 {
		if n%2 == 1 {
			product = g.multiply(product, base)
		}
		base = g.multiply(base, base)
	}
	return product
}
