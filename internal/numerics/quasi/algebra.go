package quasi

//go:generate go run -C ../kernel/generate ./vectorise ../../quasi

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// algebra is that of vectors whose entries have weights. gonum's would give other bits on another processor.
type algebra struct {
	set     kernel.Set
	weights []float64
}

func (a algebra) vector() []float64 { return make([]float64, len(a.weights)) }

// dot is the inner product.
func (a algebra) dot(x, y []float64) float64 {
	var total simd.Partial
	addWeightedOn(a.set, a.weights, x, y, &total)
	return total.Sum()
}

//drover:vectorise
func addWeighted(weights, x, y []float64, total *simd.Partial) {
	for i := range weights {
		total[i&7] += float64(weights[i] * float64(x[i]*y[i]))
	}
}

// add adds factor × x to total.
func (a algebra) add(total, x []float64, factor float64) {
	rowwise.AddMultiple(a.set, total, x, factor)
}

// combine sets out, which must not be y, to x + factor × y.
func (a algebra) combine(out, x, y []float64, factor float64) []float64 {
	copy(out, x)
	a.add(out, y, factor)
	return out
}

// plainDot is for the short vectors of the memory's own dimension.
func plainDot(x, y []float64) (total float64) {
	for i := range x {
		total += float64(x[i] * y[i])
	}
	return total
}

// triangle is the rows of a lower triangular matrix, each up to the diagonal.
type triangle [][]float64

// factorise turns the lower half of a symmetric matrix into its Cholesky factor. It reports whether the matrix is
// safely positive definite.
func (t triangle) factorise() bool {
	const leastPivot = 1e-13
	for i, row := range t {
		t[:i].forward(row[:i])
		pivot := row[i] - plainDot(row[:i], row)
		if !(pivot > leastPivot*row[i]) {
			return false
		}
		row[i] = math.Sqrt(pivot)
	}
	return true
}

// forward replaces x by T⁻¹x.
func (t triangle) forward(x []float64) {
	for i, row := range t {
		x[i] = (x[i] - plainDot(row[:i], x)) / row[i]
	}
}

// backward replaces x by T⁻ᵀx.
func (t triangle) backward(set kernel.Set, x []float64) {
	for i := len(t) - 1; i >= 0; i-- {
		x[i] /= t[i][i]
		rowwise.AddMultiple(set, x[:i], t[i][:i], -x[i])
	}
}
