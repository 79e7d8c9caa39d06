// Package constraint knows what a control may be, and what it spends of the budget.
package constraint

//go:generate go run -C ../kernel/generate ./vectorise ../../constraint

import (
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Piece is one block of particles at one step: a row for each axis.
type Piece [][]float64

// Place is where a Piece is worked on.
type Place struct {
	Set   kernel.Set
	First int // particle, in the whole flock
}

// Excess sums up the sizes that lie above a level. Sums are rounded within a row,
// and exact across rows.
type Excess struct {
	Total, Count exact.Sum
	Largest      float64
}

// Constraint is the seam. It is called from many threads at once.
type Constraint interface {
	// Shrink sets out, which may be values, to S_threshold(values): every size less
	// the threshold, and no less than zero. It gives no negative zero.
	Shrink(at Place, out, values Piece, threshold float64)
	// Measure adds to excess the sizes that lie above level.
	Measure(at Place, excess *Excess, values Piece, level float64)
	// Spend adds to spent the sizes of a control.
	Spend(spent *exact.Sum, control Piece)
}
