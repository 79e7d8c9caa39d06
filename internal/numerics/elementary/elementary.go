// Package elementary has exp, log, sin, cos and tanh over rows of numbers, each to within a few units in the last place.
// A result depends on its own argument alone, and is the same for every instruction set. The row for the
// results comes first, gives the length, and must not overlap that of the arguments.
package elementary

//go:generate go run -C ../kernel/generate ./vectorise ../../elementary

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// ln 2 in two parts, of which the first is a float64.
const (
	ln2High = 0x1.62e42fefa39efp-1
	ln2Low  = math.Ln2 - ln2High
)

// Below leastExponent, exp is taken for 0: it would be near the subnormal numbers, which processors are slow with.
const leastExponent, beyondOverflow = -707, 710

// Exp is that of factor × x.
func Exp(set kernel.Set, out, x []float64, factor float64) { exponentialOn(set, out, x, factor, 0) }

// exponential is exp(factor x) − 2 halfLess. With factor x = n ln 2 + r, it sums the series of exp(r) − 1.
// It scales by 2ⁿ⁻¹ and then by 2, since 2ⁿ may overflow where the result does not.
//
//drover:vectorise
func exponential(out, x []float64, factor, halfLess float64) {
	for i := range out {
		whole := factor * x[i]
		r := simd.Min(beyondOverflow, simd.Max(leastExponent, whole))
		rounded := math.FMA(r, math.Log2E, simd.Rounder)
		n := rounded - simd.Rounder
		r = math.FMA(n, -ln2Low, math.FMA(n, -ln2High, r))
		square := r * r
		even := math.FMA(math.FMA(math.FMA(square, 1.0/479001600, 1.0/3628800), square, 1.0/40320), square, 1.0/720)
		even = math.FMA(math.FMA(even, square, 1.0/24), square, 1.0/2)
		odd := math.FMA(math.FMA(math.FMA(square, 1.0/6227020800, 1.0/39916800), square, 1.0/362880), square, 1.0/5040)
		odd = math.FMA(math.FMA(odd, square, 1.0/120), square, 1.0/6)
		series := math.FMA(math.FMA(odd, r, even), square, r)
		scale := simd.Pick(whole < leastExponent, 0, simd.PowerOfTwo(rounded-1))
		out[i] = 2 * math.FMA(series, scale, scale-halfLess)
	}
}

// Tanh is u/(u + 2), with u = exp(2x) − 1.
func Tanh(set kernel.Set, out, x []float64) {
	exponentialOn(set, out, x, 2, 0.5)
	saturateOn(set, out)
}

//drover:vectorise
func saturate(u []float64) {
	for i := range u {
		finite := simd.Min(1e300, u[i])
		u[i] = finite / (finite + 2)
	}
}

// Log is the natural logarithm.
func Log(set kernel.Set, out, x []float64) { logarithmOn(set, out, x, math.Inf(-1), math.NaN()) }

// logarithm takes x as 2ⁿ (1 + f), with 1 + f within √2 of 1. Then log(1 + f) = 2 atanh s, for s = f/(2 + f).
//
//drover:vectorise
func logarithm(out, x []float64, ofZero, ofNegative float64) {
	for i := range out {
		isSubnormal := x[i] < 0x1p-1022
		normal := x[i] * simd.Pick(isSubnormal, 0x1p54, 1)
		m := simd.Mantissa(normal)
		isHigh := m > math.Sqrt2
		n := simd.Exponent(normal) - simd.Pick(isSubnormal, 54, 0) + simd.Pick(isHigh, 1, 0)
		f := math.FMA(m, simd.Pick(isHigh, 0.5, 1), -1)
		s := f / (2 + f)
		z := s * s
		series := math.FMA(math.FMA(math.FMA(z, 2.0/21, 2.0/19), z, 2.0/17), z, 2.0/15)
		series = math.FMA(math.FMA(math.FMA(series, z, 2.0/13), z, 2.0/11), z, 2.0/9)
		series = math.FMA(math.FMA(math.FMA(series, z, 2.0/7), z, 2.0/5), z, 2.0/3)
		ofMantissa := math.FMA(math.FMA(series, z, -f), s, f)
		regular := math.FMA(n, ln2High, math.FMA(n, ln2Low, ofMantissa))
		special := simd.Pick(x[i] == 0, ofZero, simd.Pick(x[i] < 0, ofNegative, x[i]))
		out[i] = simd.Pick(x[i] > 0 && x[i] <= math.MaxFloat64, regular, special)
	}
}

// π/2 in three parts. They reduce an angle of up to widestAngle without loss.
const (
	rightHigh   = 0x1.921fb54442d18p0
	rightMiddle = 0x1.1a62633145c07p-54
	rightLow    = math.Pi/2 - rightHigh - rightMiddle
	widestAngle = 1e12
)

// Sin is the sine.
func Sin(set kernel.Set, out, x []float64) { wave(set, out, x, 0, math.Sin) }

// Cos is the cosine.
func Cos(set kernel.Set, out, x []float64) { wave(set, out, x, 0.25, math.Cos) }

func wave(set kernel.Set, out, x []float64, turns float64, ofWide func(float64) float64) {
	var widest simd.Partial
	sineOn(set, out, x, &widest, turns)
	if widest.Max() <= widestAngle {
		return
	}
	for i := range out {
		if math.Abs(x[i]) > widestAngle {
			out[i] = ofWide(x[i])
		}
	}
}

// sine is that of x and so many turns, which are whole quarters. With x = n π/2 + r, it is ± the series of sin r or of cos r.
//
//drover:vectorise
func sine(out, x []float64, widest *simd.Partial, turns float64) {
	for i := range out {
		widest[i&7] = simd.Max(math.Abs(x[i]), widest[i&7])
		n := math.FMA(x[i], 2/math.Pi, simd.Rounder) - simd.Rounder
		r := math.FMA(n, -rightLow, math.FMA(n, -rightMiddle, math.FMA(n, -rightHigh, x[i])))
		z := r * r
		sin := math.FMA(math.FMA(math.FMA(z, 1.0/355687428096000, -1.0/1307674368000), z, 1.0/6227020800), z, -1.0/39916800)
		sin = math.FMA(math.FMA(math.FMA(math.FMA(sin, z, 1.0/362880), z, -1.0/5040), z, 1.0/120), z, -1.0/6)
		sin = math.FMA(sin*z, r, r)
		cos := math.FMA(math.FMA(math.FMA(z, 1.0/20922789888000, -1.0/87178291200), z, 1.0/479001600), z, -1.0/3628800)
		cos = math.FMA(math.FMA(math.FMA(math.FMA(cos, z, 1.0/40320), z, -1.0/720), z, 1.0/24), z, -1.0/2)
		cos = math.FMA(cos, z, 1)
		turn := math.FMA(n, 0.25, turns)
		turn -= math.Floor(turn)
		unsigned := simd.Pick(turn == 0.25 || turn == 0.75, cos, sin)
		out[i] = simd.Pick(turn < 0.5, unsigned, -unsigned)
	}
}
