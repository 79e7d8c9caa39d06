package graph

import "math"

// Gradient returns the derivatives of Σ weights_k × formulas_k by each of the first inputs, with the weights held fixed.
//
// In the chain rule a factor of 0 outweighs one that is not finite. So a branch that is not taken adds nothing,
// sqrt(x^2 + y^2) has no slope at the origin, and neither has 1/(1 + exp(x)) where exp overflows.
func (g *Graph) Gradient(formulas, weights []Node, inputs int) []Node {
	adjoints := map[Node]Node{}
	last := Zero
	for k, formula := range formulas {
		adjoints[formula] = g.add(adjoints[formula], weights[k])
		last = max(last, formula)
	}
	for n := last; n > one; n-- {
		for which, operand := range g.nodes[n].operands {
			if adjoints[n] != Zero && g.Uses(operand, 0, inputs) {
				adjoints[operand] = g.add(adjoints[operand], g.chain(adjoints[n], g.partial(n, which)))
			}
		}
	}
	gradient := make([]Node, inputs)
	for index := range gradient {
		gradient[index] = adjoints[g.Input(index)]
	}
	return gradient
}

// Slopes is the Gradient of one formula.
func (g *Graph) Slopes(formula Node, inputs int) []Node {
	return g.Gradient([]Node{formula}, []Node{one}, inputs)
}

// chain moves the constant factors outside, where the next sum takes them in for nothing.
func (g *Graph) chain(a, b Node) Node {
	factorA, restA := g.split(a)
	factorB, restB := g.split(b)
	factor := factorA * factorB
	switch {
	case factorA == 0 || factorB == 0:
		return Zero
	case !isOrdinary(factor):
		return g.apply(chain, a, b)
	case restA == one:
		return g.scale(factor, restB)
	case restB == one:
		return g.scale(factor, restA)
	}
	restA, restB = g.ordered(restA, restB)
	return g.scale(factor, g.apply(chain, restA, restB))
}

// partial is the derivative of a node by one of its operands.
func (g *Graph) partial(n Node, which int) Node {
	operands := g.nodes[n].operands
	a, b := operands[0], operands[1]
	switch op := g.nodes[n].op; op {
	case add:
		return one
	case multiply, chain:
		return operands[1-which]
	case divide:
		if which == 0 {
			return g.divide(one, b)
		}
		return g.scale(-1, g.chain(n, g.divide(one, b)))
	case power:
		if which == 0 {
			return g.chain(b, g.power(a, g.subtract(b, one)))
		}
		return g.chain(n, g.apply(log, a))
	case minimum:
		return g.taken(g.apply(less, b, a), which == 1)
	case maximum:
		return g.taken(g.apply(less, a, b), which == 1)
	case choose:
		if which == 0 {
			return Zero
		}
		return g.taken(a, which == 1)
	case less, lessOrEqual, equal:
		return Zero
	default:
		return g.slope(op, a, n)
	}
}

// taken is 1 where a condition is as asked.
func (g *Graph) taken(condition Node, holds bool) Node {
	if holds {
		return g.truth(condition)
	}
	return g.not(condition)
}

// slope is that of a function whose value at x is y.
func (g *Graph) slope(op operation, x, y Node) Node {
	square := func(n Node) Node { return g.multiply(n, n) }
	switch op {
	case abs:
		return g.subtract(g.apply(less, Zero, x), g.apply(less, x, Zero))
	case sqrt:
		return g.scale(0.5, g.divide(one, y))
	case exp:
		return y
	case log:
		return g.divide(one, x)
	case sin:
		return g.apply(cos, x)
	case cos:
		return g.scale(-1, g.apply(sin, x))
	case tan:
		return g.add(one, square(y))
	case asin:
		return g.divide(one, g.apply(sqrt, g.subtract(one, square(x))))
	case acos:
		return g.scale(-1, g.slope(asin, x, y))
	case atan:
		return g.divide(one, g.add(one, square(x)))
	case sinh:
		return g.apply(cosh, x)
	case cosh:
		return g.apply(sinh, x)
	case tanh:
		return g.subtract(one, square(y))
	case erf:
		return g.scale(2/math.SqrtPi, g.apply(exp, g.scale(-1, square(x))))
	}
	panic("an operation has no derivative")
}
