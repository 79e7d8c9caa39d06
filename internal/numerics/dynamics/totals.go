package dynamics

import "github.com/drover-hpc/drover/internal/numerics/lane"

// A sweep without a Coupling adds a block's numbers one by one, since stored runs of
// the splitting have those bits. One with a Coupling adds them by lanes, which is quicker.

// SumOffsets is Σ (value − from).
func (s *Sweeper) SumOffsets(values []float64, from float64) (total float64) {
	if s.Coupling != nil {
		var partial lane.Partial
		addOffsetsOn(s.Set, values, &partial, from)
		return partial.Sum()
	}
	for _, value := range values {
		total += value - from
	}
	return total
}

//drover:vectorise
func addOffsets(values []float64, total *lane.Partial, from float64) {
	for i := range values {
		total[i&7] += values[i] - from
	}
}

// SumSquares is Σ (value − from)².
func (s *Sweeper) SumSquares(values []float64, from float64) (total float64) {
	if s.Coupling != nil {
		var partial lane.Partial
		addSquaresOn(s.Set, values, &partial, from)
		return partial.Sum()
	}
	for _, value := range values {
		total += float64((value - from) * (value - from))
	}
	return total
}

//drover:vectorise
func addSquares(values []float64, total *lane.Partial, from float64) {
	for i := range values {
		total[i&7] += float64((values[i] - from) * (values[i] - from))
	}
}
