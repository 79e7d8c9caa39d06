// Package simdtest checks a vectorised loop against its Go source.
package simdtest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// margin is the guard values on either side of a slice.
const margin = 9

// Inputs draws a loop's arguments, and remembers them with their margins.
type Inputs struct {
	random         *rand.Rand
	length, offset int
	doubles        [][]float64
	singles        [][]float32
	bytes          [][]uint8
}

// Scalar draws a number, which is often one that comparisons tie on.
func (in *Inputs) Scalar() float64 {
	if ties := []float64{0, 0, 1, -1, math.Copysign(0, -1)}; in.random.IntN(3) == 0 {
		return ties[in.random.IntN(len(ties))]
	}
	return in.random.NormFloat64()
}

func draw[T float64 | float32 | uint8](in *Inputs, all *[][]T, next func() T) []T {
	values := make([]T, in.length+2*margin+in.offset)
	for i := range values {
		values[i] = next()
	}
	*all = append(*all, values)
	return values[margin+in.offset:][:in.length:in.length]
}

// Float64s draws a slice.
func (in *Inputs) Float64s() []float64 { return draw(in, &in.doubles, in.Scalar) }

// Float32s draws a slice.
func (in *Inputs) Float32s() []float32 {
	return draw(in, &in.singles, func() float32 { return float32(in.Scalar()) })
}

// Bytes draws a slice.
func (in *Inputs) Bytes() []uint8 {
	return draw(in, &in.bytes, func() uint8 { return uint8(in.random.Uint32()) })
}

// Indices draws a slice that the loop only reads.
func (in *Inputs) Indices() []int {
	indices := make([]int, in.offset+in.length)
	for i := range indices {
		indices[i] = in.random.Int()
	}
	return indices[in.offset:]
}

// Key draws one.
func (in *Inputs) Key() uint64 { return in.random.Uint64() }

// Partial draws running totals.
func (in *Inputs) Partial() *simd.Partial {
	p := &simd.Partial{in.Scalar(), in.Scalar()}
	in.doubles = append(in.doubles, p[:])
	return p
}

func same[T float64 | float32 | uint8](a, b [][]T) bool {
	return slices.EqualFunc(a, b, func(a, b []T) bool {
		return slices.EqualFunc(a, b, func(a, b T) bool {
			x, y := float64(a), float64(b)
			return math.Float64bits(x) == math.Float64bits(y) || math.IsNaN(x) && math.IsNaN(y)
		})
	})
}

// Check runs the loop on every instruction set, at every length and alignment.
func Check(t *testing.T, name string, loop func(kernel.Set, *Inputs)) {
	t.Helper()
	for length := range 5 * simd.Width {
		for offset := range simd.Width {
			run := func(set kernel.Set) *Inputs {
				in := &Inputs{random: rand.New(rand.NewPCG(uint64(length), uint64(offset))), length: length, offset: offset}
				loop(set, in)
				return in
			}
			want := run(kernel.Generic)
			for _, set := range kernel.Available() {
				if got := run(set); !same(got.doubles, want.doubles) || !same(got.singles, want.singles) || !same(got.bytes, want.bytes) {
					t.Fatalf("%s on %s differs at length %d, offset %d", name, set, length, offset)
				}
			}
		}
	}
}
