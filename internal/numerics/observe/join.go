package observe

import (
	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/base/tensor"
)

// Join makes the flock's timeline of those of its species, which have some sizes. The species add up, and their
// costs stand side by side. But the Motion is the quickest one's, and the MeanVelocity that of all particles.
func Join(timelines []tensor.Dense, sizes []int) tensor.Dense {
	if len(timelines) == 1 {
		return timelines[0]
	}
	width, particles := Costs, 0
	for species, timeline := range timelines {
		width += timeline.Shape[1] - Costs
		particles += sizes[species]
	}
	joined := tensor.NewDense(timelines[0].Shape[0], width)
	for step := range joined.Shape[0] {
		row := joined.At(step)
		costs := row[Costs:]
		for species, timeline := range timelines {
			own := timeline.At(step)
			floats.Add(row[:Motion], own[:Motion])
			row[Motion] = max(row[Motion], own[Motion])
			for column := MeanVelocity; column < Costs; column++ {
				row[column] += float64(float64(sizes[species]) / float64(particles) * own[column])
			}
			costs = costs[copy(costs, own[Costs:]):]
		}
	}
	return joined
}
