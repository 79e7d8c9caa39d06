package fidelity

import (
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// NormalisedLoss is about the largest share of its alignment that batches take from a particle of a sample. Its own weight
// counts for more among a batch than among all the particles. That is a bias, which no number of steps averages out.
func NormalisedLoss(law kernel.Law, shape state.Shape, sample [][]float64, batch, particles int) (largest float64) {
	for i, own := range sample {
		mean := 0.0
		for j, other := range sample {
			if j != i {
				mean += law.Weight(squareApart(shape, own, other)) / float64(len(sample))
			}
		}
		// The share that the others have in the lower sum.
		among := func(partners int) float64 {
			return float64(partners) * mean / (float64(float64(partners)*mean) + law.Own())
		}
		largest = max(largest, among(particles)-among(batch))
	}
	return largest
}
