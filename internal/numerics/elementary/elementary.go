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

// rounder rounds what is added to it to a whole number n. The last bits of the sum are then the biased exponent of 2ⁿ⁻¹.
const rounder = 0x1.8p52 + 1022

// At these arguments exp is 0 and +Inf. It is 0 from 3e-308 down, since processors are slow with subnormal numbers.
const underflow, overflow = -708.4, 710

// Exp is that of factor × x.
func Exp(set kernel.Set, out, x []float64, factor float64) { exponentialOn(set, out, x, factor, 2) }

// exponential takes factor × x as n ln 2 + r, and gives 2ⁿ⁻¹ (lead + 2 (exp r − 1)); 2ⁿ might overflow where exp does not.
// The polynomial meets 2 (exp r − 1 − r)/r² at the ten Chebyshev points within ±½ ln 2. It is summed as a tree,
// whose products need not wait for each other.
//
//drover:vectorise
func exponential(out, x []float64, factor, lead float64) {
	for i := range out {
		r := simd.Min(overflow, simd.Max(underflow, factor*x[i]))
		rounded := math.FMA(r, math.Log2E, rounder)
		n := rounded - rounder
		r = math.FMA(n, -ln2Low, math.FMA(n, -ln2High, r))
		square := r * r
		fourth := square * square
		high := math.FMA(r, 5.020075166512247e-08, 5.524015175996673e-07)
		middle := math.FMA(math.FMA(r, 5.511453696062005e-06, 4.9603042644737384e-05), square, math.FMA(r, 0.0003968253972608109, 0.0027777777834393437))
		low := math.FMA(math.FMA(r, 0.01666666666666013, 0.08333333333324833), square, math.FMA(r, 0.33333333333333337, 1.0000000000000002))
		polynomial := math.FMA(math.FMA(high, fourth, middle), fourth, low)
		out[i] = math.FMA(polynomial, square, r+r+lead) * simd.PowerOfTwo(rounded)
	}
}

// Tanh is u/(u + 2), with u = exp(2x) − 1.
func Tanh(set kernel.Set, out, x []float64) {
	exponentialOn(set, out, x, 2, 0)
	saturateOn(set, out, x)
}

// saturate takes 2ⁿ (exp r − 1), which lacks 2ⁿ − 1 to be u. So no digit of a small u is lost.
//
//drover:vectorise
func saturate(out, x []float64) {
	for i := range out {
		rounded := math.FMA(simd.Min(overflow, simd.Max(underflow, 2*x[i])), math.Log2E, rounder)
		u := simd.Min(1e300, out[i]+math.FMA(simd.PowerOfTwo(rounded), 2, -1))
		out[i] = u / (u + 2)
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
		n := math.FMA(x[i], 2/math.Pi, rounder) - rounder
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
