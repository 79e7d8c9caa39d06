// Package constraint knows what a control may be, and what it spends of the budget.
package constraint

//go:generate go run -C ../kernel/generate ./vectorise ../../constraint

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Piece is one block of particles at one step: a row for each axis.
type Piece [][]float64

// Place is where a Piece is worked on.
type Place struct {
	Set     kernel.Set
	Step    int
	First   int       // particle, counted from the shard's first
	Weight  float64   // of the step and the species, in sums
	Bound   *float64  // of the species, in the place of the Constraint's; or nil
	Scratch []float64 // a row for each axis, and one more
}

// Norm is the seam: what a push's size is. It is called from many threads at once.
type Norm interface {
	// AxesInSize is how many consecutive axes make one size. Sizes takes those alone too.
	AxesInSize(dim int) int
	// Sizes returns rows whose magnitudes are the sizes, which may lie in at.Scratch.
	Sizes(at Place, values Piece) [3][]float64
	// Shrink sets out, which may be values, to them with each size less the threshold, and
	// clipped to lie from 0 to bound. It gives no negative zero.
	Shrink(at Place, out, values Piece, threshold, bound float64)
}

// Constraint is a Norm, a bound, and who may be pushed. All three make one map, S.
type Constraint struct {
	Norm  Norm
	Bound float64 // +Inf for none
	// Leaders has 1 for each of the shard's particles that may be pushed, and else 0; nil for all.
	Leaders []float64
}

// Unbounded is the paper's.
var Unbounded = Constraint{Norm: Components{}, Bound: math.Inf(1)}

// AllowsAnyPush reports whether there is neither a bound nor a leader.
func (c Constraint) AllowsAnyPush() bool { return c.Leaders == nil && math.IsInf(c.Bound, 1) }

// BoundAt is the bound that holds at a place.
func (c Constraint) BoundAt(at Place) float64 {
	if at.Bound != nil {
		return *at.Bound
	}
	return c.Bound
}

// Shrink sets out, which may be values, to S_threshold(values).
func (c Constraint) Shrink(at Place, out, values Piece, threshold float64) {
	c.Norm.Shrink(at, out, values, threshold, c.BoundAt(at))
	for axis := 0; axis < len(out) && c.Leaders != nil; axis++ {
		keepLeadersOn(at.Set, out[axis], out[axis], c.Leaders[at.First:])
	}
}

//drover:vectorise
func keepLeaders(values, out, leaders []float64) {
	for i := range values {
		out[i] = simd.Pick(leaders[i] > 0, values[i], 0)
	}
}

// Excess describes what S spends near a level θ, which is Total − θ·Count. Sums are
// rounded within a row, and exact across rows.
type Excess struct {
	Total, Count exact.Sum
	Largest      float64 // size above the level
}

// Measure adds a piece to the excess over the Common of some levels.
func (c Constraint) Measure(at Place, excess *Excess, values Piece, levels Thresholds) {
	level, bound := levels.At(at.Step), c.BoundAt(at)
	for _, row := range c.Norm.Sizes(at, values) {
		if c.Leaders != nil && row != nil {
			led := kernel.Row(at.Scratch, 3)[:len(row)]
			keepLeadersOn(at.Set, row, led, c.Leaders[at.First:])
			row = led
		}
		low, high := at.Set.Extent(row)
		largest := max(-low, high)
		if largest <= level {
			continue
		}
		total, above := sumAbove(row, level)
		if largest > level+bound {
			var partial, count simd.Partial
			addBoundedOn(at.Set, row, &partial, &count, level, bound)
			total, above = partial.Sum(), count.Sum()
		}
		if levels.IsOwn(at.Step) {
			total, above = total-float64(level*above), 0 // the common level does not move it
		}
		excess.Total.Add(at.Weight * total)
		excess.Count.Add(at.Weight * above)
		excess.Largest = max(excess.Largest, largest)
	}
}

// sumAbove adds one by one, as stored runs of the splitting did.
func sumAbove(row []float64, level float64) (total, count float64) {
	above := int64(0)
	for _, value := range row {
		// Without branches, which would be mispredicted wherever control is active.
		magnitude := math.Float64bits(value) &^ (1 << 63)
		mask := int64(math.Float64bits(level)-magnitude) >> 63
		total += math.Float64frombits(magnitude & uint64(mask))
		above -= mask
	}
	return total, float64(above)
}

//drover:vectorise
func addBounded(row []float64, total, count *simd.Partial, level, bound float64) {
	for i := range row {
		size := math.Abs(row[i])
		total[i&7] += simd.Pick(size > level+bound, bound, simd.Pick(size > level, size, 0))
		count[i&7] += simd.Pick(size > level && size <= level+bound, 1, 0)
	}
}

// Totals returns Σ‖u‖ and Σ|u|² of a control, each times the place's weight.
func (c Constraint) Totals(at Place, control Piece) (spent, square float64) {
	var sizes, squares simd.Partial
	for _, row := range c.Norm.Sizes(at, control) {
		addSizesOn(at.Set, row, &sizes, &squares)
	}
	return at.Weight * sizes.Sum(), at.Weight * squares.Sum()
}

//drover:vectorise
func addSizes(sizes []float64, total, square *simd.Partial) {
	for i := range sizes {
		total[i&7] += math.Abs(sizes[i])
		square[i&7] += float64(sizes[i] * sizes[i])
	}
}

// Spend adds the sizes of a control to spent.
func (c Constraint) Spend(at Place, spent *exact.Sum, control Piece) {
	for _, row := range c.Norm.Sizes(at, control) {
		total := 0.0
		for _, size := range row {
			total += math.Abs(size)
		}
		spent.Add(at.Weight * total)
	}
}
