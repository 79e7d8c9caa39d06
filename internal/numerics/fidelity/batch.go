package fidelity

import (
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

// OfBatch is the Reading at time 0, in the mean over all batches of a size that a sample of the flock could give.
// It uses no vector kernel, so that what is chosen by it does not depend on the processor's.
func OfBatch(physics dynamics.Physics, frame dynamics.Frame, sample [][]float64, size int) Reading {
	at := instant{physics: physics, frame: frame}
	variances, forces := 0.0, 0.0
	for _, index := range probesOf(len(sample)) {
		at.probes = append(at.probes, sample[index])
		force, variance := pairForces(physics.Model, frame.Shape, sample[index], sample)
		forces += force
		variances += variance
	}
	// A batch is drawn without replacement.
	return at.reading(variances*max(0, 1/float64(size)-1/float64(frame.Particles)), forces, 0)
}

// pairForces returns the square of the mean of those on a particle, and their variance.
func pairForces(model dynamics.Model, shape state.Shape, own []float64, others [][]float64) (meanSquared, variance float64) {
	var sums [state.MaxDim]float64
	squares := 0.0
	for _, other := range others {
		var force [state.MaxDim]float64
		square := squareApart(shape, own, other)
		for _, term := range model.Terms {
			w := weight(term, square)
			for axis := range shape.Dim {
				column := shape.Column(term.Of, axis)
				force[axis] += float64(w * (other[column] - own[column]))
			}
		}
		for axis, part := range force {
			sums[axis] += part
			squares += float64(part * part)
		}
	}
	count := float64(len(others))
	for _, sum := range sums {
		meanSquared += float64(sum / count * (sum / count))
	}
	return meanSquared, max(0, squares/count-meanSquared)
}
