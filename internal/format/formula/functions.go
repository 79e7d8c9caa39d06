package formula

import (
	"math"

	"gonum.org/v1/gonum/num/hyperdual"
)

type (
	number    = hyperdual.Number
	function1 func(*evaluation, number) number
	function2 func(*evaluation, number, number) number
)

func smooth(f func(number) number) function1 {
	return func(_ *evaluation, x number) number { return f(x) }
}

func smooth2(f func(x, y number) number) function2 {
	return func(_ *evaluation, x, y number) number { return f(x, y) }
}

// chain applies a function with this value and these derivatives at x.
func chain(x number, value, first, second float64) number {
	return number{Real: value, E1mag: first * x.E1mag, E2mag: first * x.E2mag, E1E2mag: first*x.E1E2mag + second*x.E1mag*x.E2mag}
}

func isConstant(x number) bool { return x == number{Real: x.Real} }

// power is exact for any base, where package hyperdual rounds a small one up.
func power(x, p number) number {
	switch n := p.Real; {
	case !isConstant(p):
		return hyperdual.Exp(hyperdual.Mul(p, hyperdual.Log(x)))
	case isConstant(x) || n == 0:
		return number{Real: math.Pow(x.Real, n)}
	default:
		return chain(x, math.Pow(x.Real, n), n*math.Pow(x.Real, n-1), n*(n-1)*math.Pow(x.Real, n-2))
	}
}

func logarithm(base float64) function1 {
	return smooth(func(x number) number { return hyperdual.Scale(1/math.Log(base), hyperdual.Log(x)) })
}

func erf(x number) number {
	slope := 2 / math.SqrtPi * math.Exp(-x.Real*x.Real)
	return chain(x, math.Erf(x.Real), slope, -2*x.Real*slope)
}

func negative(x number) number { return hyperdual.Scale(-1, x) }

var unary = map[string]function1{
	"+": smooth(func(x number) number { return x }), "-": smooth(negative),
	"exp": smooth(hyperdual.Exp), "log": smooth(hyperdual.Log), "ln": smooth(hyperdual.Log), "log2": logarithm(2), "log10": logarithm(10),
	"sqrt": smooth(func(x number) number { return power(x, number{Real: 0.5}) }), "erf": smooth(erf),
	"sin": smooth(hyperdual.Sin), "cos": smooth(hyperdual.Cos), "tan": smooth(hyperdual.Tan),
	"asin": smooth(hyperdual.Asin), "acos": smooth(hyperdual.Acos), "atan": smooth(hyperdual.Atan),
	"sinh": smooth(hyperdual.Sinh), "cosh": smooth(hyperdual.Cosh), "tanh": smooth(hyperdual.Tanh),
	"abs": func(e *evaluation, x number) number { return pick(e, x.Real < 0, negative(x), x) },
}

func pick(e *evaluation, condition bool, yes, no number) number {
	if e.choose(condition) {
		return yes
	}
	return no
}

// test gives 1 or 0.
func test(holds func(x, y float64) bool) function2 {
	return func(e *evaluation, x, y number) number {
		return pick(e, holds(x.Real, y.Real), number{Real: 1}, number{})
	}
}

var (
	both   = test(func(x, y float64) bool { return x != 0 && y != 0 })
	either = test(func(x, y float64) bool { return x != 0 || y != 0 })
)

var binary = map[string]function2{
	"+": smooth2(hyperdual.Add), "-": smooth2(hyperdual.Sub), "*": smooth2(hyperdual.Mul),
	"/": smooth2(func(x, y number) number { return hyperdual.Mul(x, hyperdual.Inv(y)) }),
	"^": smooth2(power), "**": smooth2(power), "pow": smooth2(power),
	"min": func(e *evaluation, x, y number) number { return pick(e, x.Real < y.Real || math.IsNaN(x.Real), x, y) },
	"max": func(e *evaluation, x, y number) number { return pick(e, x.Real > y.Real || math.IsNaN(x.Real), x, y) },
	"<":   test(func(x, y float64) bool { return x < y }), "<=": test(func(x, y float64) bool { return x <= y }),
	">": test(func(x, y float64) bool { return x > y }), ">=": test(func(x, y float64) bool { return x >= y }),
	"==": test(func(x, y float64) bool { return x == y }), "!=": test(func(x, y float64) bool { return x != y }),
	"&&": both, "and": both, "||": either, "or": either,
}
