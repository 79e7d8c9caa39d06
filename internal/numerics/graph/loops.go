package graph

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/elementary"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

var byMath = [...]func(float64) float64{
	tan: math.Tan, asin: math.Asin, acos: math.Acos, atan: math.Atan, sinh: math.Sinh, cosh: math.Cosh, erf: math.Erf,
}

// coefficients are the numbers that sums, products and exp take in, to save the loops that would apply them.
type coefficients struct{ factors, offsets pair }

type pair struct{ a, b float64 }

// plain leaves an operation as its node has it.
var plain = coefficients{factors: pair{1, 1}}

// run fills out, which is none of the rows a, b and c.
func (op operation) run(set kernel.Set, out, a, b, c []float64, k coefficients) {
	switch op {
	case fill:
		rowwise.Fill(set, out, k.offsets.a)
	case affine:
		affineRowOn(set, out, a, k.factors.a, k.offsets.a)
	case add:
		addRowsOn(set, out, a, b, k.factors.a, k.factors.b)
	case multiply:
		multiplyRowsOn(set, out, a, b, k.offsets.a, k.offsets.b)
	case chain:
		chainRowsOn(set, out, a, b, k.offsets.a, k.offsets.b)
	case addSquares:
		addSquaredRowsOn(set, out, a, b, k.factors.a, k.factors.b, k.offsets.a, k.offsets.b)
	case addProduct:
		addMultipliedRowsOn(set, out, a, b, c, k.factors.a, k.factors.b, k.offsets.a, k.offsets.b)
	case addChain:
		addChainedRowsOn(set, out, a, b, c, k.factors.a, k.factors.b, k.offsets.a, k.offsets.b)
	case divide:
		divideRowsOn(set, out, a, b)
	case minimum:
		extremeOfRowsOn(set, out, a, b, -1)
	case maximum:
		extremeOfRowsOn(set, out, a, b, 1)
	case choose:
		chooseRowsOn(set, out, a, b, c)
	case less:
		compareRowsOn(set, out, a, b, 1, 0)
	case lessOrEqual:
		compareRowsOn(set, out, a, b, 1, 1)
	case equal:
		compareRowsOn(set, out, a, b, 0, 1)
	case abs:
		absOfRowOn(set, out, a)
	case sqrt:
		sqrtOfRowOn(set, out, a)
	case exp:
		elementary.Exp(set, out, a, k.factors.a)
	case log:
		elementary.Log(set, out, a)
	case sin:
		elementary.Sin(set, out, a)
	case cos:
		elementary.Cos(set, out, a)
	case tanh:
		elementary.Tanh(set, out, a)
	case power:
		for i := range out {
			out[i] = math.Pow(a[i], b[i])
		}
	default:
		for i := range out {
			out[i] = byMath[op](a[i])
		}
	}
}

//drover:vectorise
func affineRow(out, a []float64, factor, offset float64) {
	for i := range out {
		out[i] = float64(factor*a[i]) + offset
	}
}

//drover:vectorise
func addRows(out, a, b []float64, factorA, factorB float64) {
	for i := range out {
		out[i] = float64(factorA*a[i]) + float64(factorB*b[i])
	}
}

//drover:vectorise
func multiplyRows(out, a, b []float64, offsetA, offsetB float64) {
	for i := range out {
		out[i] = (a[i] + offsetA) * (b[i] + offsetB)
	}
}

//drover:vectorise
func chainRows(out, a, b []float64, offsetA, offsetB float64) {
	for i := range out {
		out[i] = simd.Product(a[i]+offsetA, b[i]+offsetB)
	}
}

//drover:vectorise
func addSquaredRows(out, a, b []float64, factorA, factorB, offsetA, offsetB float64) {
	for i := range out {
		first := a[i] + offsetA
		second := b[i] + offsetB
		out[i] = float64(factorA*(first*first)) + float64(factorB*(second*second))
	}
}

//drover:vectorise
func addMultipliedRows(out, a, b, c []float64, factorAB, factorC, offsetA, offsetB float64) {
	for i := range out {
		out[i] = float64(factorAB*((a[i]+offsetA)*(b[i]+offsetB))) + float64(factorC*c[i])
	}
}

//drover:vectorise
func addChainedRows(out, a, b, c []float64, factorAB, factorC, offsetA, offsetB float64) {
	for i := range out {
		out[i] = float64(factorAB*simd.Product(a[i]+offsetA, b[i]+offsetB)) + float64(factorC*c[i])
	}
}

//drover:vectorise
func divideRows(out, a, b []float64) {
	for i := range out {
		out[i] = a[i] / b[i]
	}
}

// extremeOfRows is the greater for a sign of 1, and the less for −1. It is NaN if either is.
//
//drover:vectorise
func extremeOfRows(out, a, b []float64, sign float64) {
	for i := range out {
		first := sign * a[i]
		second := sign * b[i]
		out[i] = simd.Pick(first >= second, a[i], simd.Pick(first < second, b[i], a[i]+b[i]))
	}
}

//drover:vectorise
func chooseRows(out, condition, yes, no []float64) {
	for i := range out {
		out[i] = simd.Pick(condition[i] != 0, yes[i], no[i])
	}
}

//drover:vectorise
func compareRows(out, a, b []float64, ifLess, ifEqual float64) {
	for i := range out {
		out[i] = simd.Pick(a[i] < b[i], ifLess, simd.Pick(a[i] == b[i], ifEqual, 0))
	}
}

//drover:vectorise
func absOfRow(out, a []float64) {
	for i := range out {
		out[i] = math.Abs(a[i])
	}
}

//drover:vectorise
func sqrtOfRow(out, a []float64) {
	for i := range out {
		out[i] = math.Sqrt(a[i])
	}
}
