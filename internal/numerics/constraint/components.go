package constraint

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/lane"
)

// Components is the l1 Constraint: each component's magnitude is a size.
type Components struct{}

// Shrink implements Constraint.
func (Components) Shrink(at Place, out, values Piece, threshold float64) {
	for axis, row := range values {
		softThresholdOn(at.Set, row, out[axis], threshold)
	}
}

// softThreshold is the value less its clamp; adding 0 turns −0 into 0.
//
//drover:vectorise
func softThreshold(values, out []float64, threshold float64) {
	for i := range values {
		out[i] = values[i] - lane.Max(lane.Min(values[i], threshold), -threshold) + 0
	}
}

// Measure implements Constraint.
func (Components) Measure(at Place, excess *Excess, values Piece, level float64) {
	for _, row := range values {
		low, high := at.Set.Extent(row)
		largest := max(-low, high)
		if largest <= level {
			continue
		}
		total, above := 0.0, int64(0)
		for _, value := range row {
			// Without branches, which would be mispredicted wherever control is active.
			magnitude := math.Float64bits(value) &^ (1 << 63)
			mask := int64(math.Float64bits(level)-magnitude) >> 63
			total += math.Float64frombits(magnitude & uint64(mask))
			above -= mask
		}
		excess.Total.Add(total)
		excess.Count.Add(float64(above))
		excess.Largest = max(excess.Largest, largest)
	}
}

// Spend implements Constraint.
func (Components) Spend(spent *exact.Sum, control Piece) {
	for _, row := range control {
		total := 0.0
		for _, u := range row {
			total += math.Abs(u)
		}
		spent.Add(total)
	}
}
