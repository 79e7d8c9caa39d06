// Package simd holds what a vectorised loop may call.
//
// A function marked //drover:vectorise is one loop over its first slice, in plain
// Go. `go generate` compiles it for AVX2 and AVX-512, and writes a twin named
// with the suffix On, which takes an instruction set first. All sets give the
// bits of the Go loop.
//
// The loop may assign, add, subtract, multiply, divide and compare, and call
// math.Abs, math.Sqrt, math.Floor, math.FMA and this package. It may name the constants of its own package and of math.
// A uint64 and a []int are for Word alone. Slices are indexed by i, and a *Partial by i&7. A
// product that feeds a sum must be converted with float64(), or Go would fuse the
// two on some processors.
package simd

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/stream"
)

// Width is the number of elements that vector code takes at a time.
const Width = 8

// Partial is a running total or maximum for each lane.
type Partial [Width]float64

// Sum adds the lanes in a fixed order.
func (p *Partial) Sum() float64 {
	return ((p[0] + p[1]) + (p[2] + p[3])) + ((p[4] + p[5]) + (p[6] + p[7]))
}

// Max is the greatest lane.
func (p *Partial) Max() float64 { return max(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]) }

// Pick is yes if the condition holds, and else no.
func Pick(condition bool, yes, no float64) float64 {
	if condition {
		return yes
	}
	return no
}

// Max is b unless a is greater, so a NaN in b is kept and one in a is dropped.
func Max(a, b float64) float64 { return Pick(a > b, a, b) }

// Min is b unless a is less.
func Min(a, b float64) float64 { return Pick(a < b, a, b) }

// Product is a × b, but 0 if either is 0, even if the other is not finite.
func Product(a, b float64) float64 { return Pick(a != 0 && b != 0, a*b, 0) }

const (
	mantissaBits = 52
	exponentBias = 1023
)

// PowerOfTwo is the number whose sign and biased exponent are the last twelve bits of another.
func PowerOfTwo(rounded float64) float64 {
	return math.Float64frombits(math.Float64bits(rounded) << mantissaBits)
}

// Exponent is the n of a positive, normal x = m 2ⁿ with 1 ≤ m < 2.
func Exponent(x float64) float64 { return float64(math.Float64bits(x)>>mantissaBits) - exponentBias }

// Mantissa is its m.
func Mantissa(x float64) float64 {
	return math.Float64frombits(math.Float64bits(x)&(1<<mantissaBits-1) | exponentBias<<mantissaBits)
}

// A packed number is a byte: four bits of exponent, and four of mantissa.
const (
	PackedLeast = 0x1p-14
	PackedMost  = 0x1.fp1
	packedShift = 48
	packedBias  = (1023 - 14) << 4
)

// Pack rounds x, which must be from PackedLeast to PackedMost, to within 3%.
func Pack(x float64) uint8 {
	return uint8((math.Float64bits(x)+1<<(packedShift-1))>>packedShift - packedBias)
}

// Unpack is the inverse of Pack.
func Unpack(packed uint8) float64 {
	return math.Float64frombits((uint64(packed) + packedBias) << packedShift)
}

// Word is that of a stream.Key.
func Word(key uint64, index int) uint64 { return stream.Key(key).Word(index) }

// Upper is that half of a word.
func Upper(word uint64) float64 { return float64(uint32(word >> 32)) }

// Lower is the other.
func Lower(word uint64) float64 { return float64(uint32(word)) }
