package graph

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// interval holds every value of a node that is a number.
type interval struct{ low, high float64 }

var (
	anyNumber = interval{math.Inf(-1), math.Inf(1)}
)

// IsNeverNegative reports whether the signs and the ranges of a node's parts show that.
func (g *Graph) IsNeverNegative(n Node) bool { return g.nodes[n].bounds.low >= 0 }

// sizes is the interval of the absolute values.
func (i interval) sizes() interval {
	return interval{max(0, i.low, -i.high), max(-i.low, i.high)}
}

func (i interval) through(rising func(float64) float64) interval {
	return interval{rising(i.low), rising(i.high)}
}

func (i interval) times(j interval) interval {
	product := interval{math.Inf(1), math.Inf(-1)}
	for _, a := range []float64{i.low, i.high} {
		for _, b := range []float64{j.low, j.high} {
			corner := simd.Product(a, b)
			product = interval{min(product.low, corner), max(product.high, corner)}
		}
	}
	return product
}

func (i interval) inverse() interval {
	switch sizes := i.sizes(); {
	case i.low >= 0:
		return interval{1 / sizes.high, 1 / sizes.low}
	case i.high <= 0:
		return interval{-1 / sizes.low, -1 / sizes.high}
	}
	return anyNumber
}

func (g *Graph) boundsOf(d definition) interval {
	bounds := anyNumber
	switch d.op {
	case constant:
		bounds = interval{math.Float64frombits(d.bits), math.Float64frombits(d.bits)}
	case clock:
		bounds = interval{0, g.horizon}
	case input:
	default:
		bounds = g.boundsOfResult(d)
	}
	if bounds.low <= bounds.high {
		return bounds
	}
	return anyNumber
}

func (g *Graph) boundsOfResult(d definition) interval {
	a, b, c := g.nodes[d.operands[0]].bounds, g.nodes[d.operands[1]].bounds, g.nodes[d.operands[2]].bounds
	inDomain := interval{max(0, a.low), a.high} // of a root or a logarithm
	switch d.op {
	case add:
		return interval{a.low + b.low, a.high + b.high}
	case multiply, chain:
		if d.operands[0] == d.operands[1] {
			return a.sizes().times(a.sizes())
		}
		return a.times(b)
	case divide:
		return a.times(b.inverse())
	case power:
		// A negative base gives a negative power only for an odd exponent.
		if a.low < 0 && (b.low != b.high || math.Abs(math.Mod(b.low, 2)) == 1) {
			return anyNumber
		}
		return a.sizes().through(math.Log).times(b).through(math.Exp)
	case minimum:
		return interval{min(a.low, b.low), min(a.high, b.high)}
	case maximum:
		return interval{max(a.low, b.low), max(a.high, b.high)}
	case choose:
		return interval{min(b.low, c.low), max(b.high, c.high)}
	case less, lessOrEqual, equal:
		return interval{0, 1}
	case abs:
		return a.sizes()
	case sqrt:
		return inDomain.through(math.Sqrt)
	case log:
		return inDomain.through(math.Log)
	case exp:
		return a.through(math.Exp)
	case tanh:
		return a.through(math.Tanh)
	case atan, sinh, erf:
		return a.through(byMath[d.op])
	case cosh:
		return a.sizes().through(math.Cosh)
	case sin, cos:
		return interval{-1, 1}
	case acos:
		return interval{0, math.Pi}
	}
	return anyNumber
}
