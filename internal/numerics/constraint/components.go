package constraint

import "github.com/drover-hpc/drover/internal/numerics/simd"

// Components is the l1 Norm: each component's magnitude is a size.
type Components struct{}

// AxesInSize implements Norm.
func (Components) AxesInSize(int) int { return 1 }

// Sizes implements Norm.
func (Components) Sizes(_ Place, values Piece) (sizes [3][]float64) {
	copy(sizes[:], values)
	return sizes
}

// Shrink implements Norm.
func (Components) Shrink(at Place, out, values Piece, threshold, bound float64) {
	for axis, row := range values {
		softThresholdOn(at.Set, row, out[axis], threshold, bound)
	}
}

// softThreshold is the value less its clamp; adding 0 turns −0 into 0.
//
//drover:vectorise
func softThreshold(values, out []float64, threshold, bound float64) {
	for i := range values {
		shrunk := values[i] - simd.Max(simd.Min(values[i], threshold), -threshold)
		out[i] = simd.Max(-bound, simd.Min(bound, shrunk)) + 0
	}
}
