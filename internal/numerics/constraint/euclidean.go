package constraint

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Euclidean is the Norm in which a push's length is its size. It switches a particle on
// or off as a whole, and does not depend on the axes.
type Euclidean struct{}

// AxesInSize implements Norm.
func (Euclidean) AxesInSize(dim int) int { return dim }

// Sizes implements Norm.
func (Euclidean) Sizes(at Place, values Piece) [3][]float64 {
	none := kernel.Zeros(kernel.Block)
	rows, lengths := [3][]float64{none, none, none}, at.Scratch[:len(values[0])]
	copy(rows[:], values)
	measureOn(at.Set, lengths, rows[0], rows[1], rows[2])
	return [3][]float64{lengths}
}

//drover:vectorise
func measure(lengths, x, y, z []float64) {
	for i := range lengths {
		lengths[i] = math.Sqrt(float64(x[i]*x[i]) + float64(y[i]*y[i]) + float64(z[i]*z[i]))
	}
}

// Shrink implements Norm.
func (e Euclidean) Shrink(at Place, out, values Piece, threshold, bound float64) {
	lengths := e.Sizes(at, values)[0]
	for axis, row := range values {
		shortenOn(at.Set, row, out[axis], lengths, threshold, bound)
	}
}

//drover:vectorise
func shorten(values, out, lengths []float64, threshold, bound float64) {
	for i := range values {
		out[i] = simd.Pick(lengths[i] <= threshold, 0, simd.Min(bound, lengths[i]-threshold)/lengths[i]*values[i]) + 0
	}
}
