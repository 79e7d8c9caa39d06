package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// meanRow says which of the meanRows is which: those of v come first.
func (s *Sweeper) meanRow(row int) (Field, int) { return Velocity - Field(row/s.Dim), row % s.Dim }

func (s *Sweeper) totalBlock(thread, index int) {
	for row := range s.meanRows {
		field, axis := s.meanRow(row)
		s.scratch[thread].offsets[field][axis].Add(s.sumOffsets(s.Block(index).Row(field, axis), s.Reference[field][axis]))
	}
}

// MeanNow is the whole flock's as it stands: that of v, and of x if the Objective uses them. It is collective, and for a Pilot.
func (s *Sweeper) MeanNow() (Mean, error) {
	totals := make([]exact.Sum, s.meanRows)
	s.Pool.Run(s.Blocks(), s.blockWork.total)
	s.collectOffsets(totals)
	err := s.Group.SumExact(totals)
	return s.meanOf(totals), err
}

// collectOffsets moves the threads' sums into totals.
func (s *Sweeper) collectOffsets(totals []exact.Sum) {
	for row := range s.meanRows {
		field, axis := s.meanRow(row)
		totals[row] = exact.Sum{}
		for thread := range s.scratch {
			totals[row].Merge(&s.scratch[thread].offsets[field][axis])
			s.scratch[thread].offsets[field][axis] = exact.Sum{}
		}
	}
}

func (s *Sweeper) meanOf(totals []exact.Sum) Mean {
	mean := s.Reference
	for row := range s.meanRows {
		field, axis := s.meanRow(row)
		mean[field][axis] += totals[row].Value() / float64(s.Particles)
	}
	mean[s.Pushed()] = mean[Velocity]
	return mean
}

// A sweep without a Coupling adds a block's numbers one by one, since stored runs of
// the splitting have those bits. All others add them by lanes, which is quicker.

// sumOffsets is Σ (value − from).
func (s *Sweeper) sumOffsets(values []float64, from float64) (total float64) {
	if s.byLanes {
		var partial simd.Partial
		addOffsetsOn(s.Set, values, &partial, from)
		return partial.Sum()
	}
	for _, value := range values {
		total += value - from
	}
	return total
}

//drover:vectorise
func addOffsets(values []float64, total *simd.Partial, from float64) {
	for i := range values {
		total[i&7] += values[i] - from
	}
}

// sumSquares is Σ (value − from)².
func sumSquares(set kernel.Set, byLanes bool, values []float64, from float64) (total float64) {
	if byLanes {
		var partial simd.Partial
		addSquaresOn(set, values, &partial, from)
		return partial.Sum()
	}
	for _, value := range values {
		total += float64((value - from) * (value - from))
	}
	return total
}

//drover:vectorise
func addSquares(values []float64, total *simd.Partial, from float64) {
	for i := range values {
		total[i&7] += float64((values[i] - from) * (values[i] - from))
	}
}

// distance is Σ (a − b)².
func (s *Sweeper) distance(a, b []float64) float64 {
	var partial simd.Partial
	rowwise.AddDistance(s.Set, a, b, &partial)
	return partial.Sum()
}
