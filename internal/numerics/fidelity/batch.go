package fidelity

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Source is a species that exerts some terms: on itself, or on another.
type Source struct {
	Terms     dynamics.Terms
	Sample    [][]float64
	Particles int
}

// OfBatch is the Reading of a species' sample at time 0, in the mean over all batches of a size that those of the sources could give.
// It uses no vector kernel, so that what is chosen by it does not depend on the processor's.
func OfBatch(species Species, sample [][]float64, sources []Source, size int) Reading {
	at := instant{Species: species}
	for _, index := range probesOf(len(sample)) {
		at.probes = append(at.probes, sample[index])
	}
	errors, forces := 0.0, 0.0
	for _, source := range sources {
		variances := 0.0
		for _, probe := range at.probes {
			force, variance := pairForces(source.Terms, species.Frame.Shape, probe, source.Sample)
			forces += force
			variances += variance
		}
		errors += float64(variances * shareOfVariance(size, source.Particles))
		at.felt = append(at.felt, source.Terms...)
	}
	return at.reading(errors, forces, 0)
}

// OfBatchedCost is the root mean square of the error that such batches make in a particle's mean of a law, as a share of that mean's.
func OfBatchedCost(law kernel.Law, frame dynamics.Frame, sample [][]float64, size int) float64 {
	variances, squares := 0.0, 0.0
	costs := make([]float64, len(sample))
	for _, index := range probesOf(len(sample)) {
		for k, other := range sample {
			costs[k] = weight(law, squareApart(frame.Shape, sample[index], other))
		}
		costs[index] = 0
		mean, variance := stat.PopMeanVariance(costs, nil)
		squares += float64(mean * mean)
		variances += variance
	}
	return math.Sqrt(Share(variances*shareOfVariance(size, frame.Particles), squares))
}

// shareOfVariance is what the mean of a batch keeps of one partner's. It is drawn without replacement.
func shareOfVariance(size, particles int) float64 {
	return max(0, 1/float64(size)-1/float64(particles))
}

// pull is a term's on one particle: its factor × P × (what the partner has − its origin), besides a part that is the same for all partners.
type pull struct {
	factor       float64
	origin, rest [state.MaxDim]float64
}

// pullOf takes a normalised term to first order in the errors of its two sums.
func pullOf(term dynamics.Term, shape state.Shape, own []float64, others [][]float64) pull {
	p := pull{factor: term.Strength}
	copy(p.origin[:], own[shape.Column(term.Of, 0):][:shape.Dim])
	if !term.IsNormalised {
		return p
	}
	var offsets [state.MaxDim]float64
	total := 0.0
	for _, other := range others {
		w := weight(term.Law, squareApart(shape, own, other))
		total += w
		for axis := range shape.Dim {
			offsets[axis] += float64(w * (other[shape.Column(term.Of, axis)] - p.origin[axis]))
		}
	}
	p.factor *= float64(len(others)) / total
	for axis, offset := range offsets {
		p.origin[axis] += offset / total
		p.rest[axis] = term.Strength * offset / total
	}
	return p
}

// pairForces returns the square of the mean of those on a particle, and their variance.
func pairForces(terms dynamics.Terms, shape state.Shape, own []float64, others [][]float64) (meanSquared, variance float64) {
	pulls := make([]pull, len(terms))
	for k, term := range terms {
		pulls[k] = pullOf(term, shape, own, others)
	}
	var sums [state.MaxDim]float64
	squares := 0.0
	for _, other := range others {
		var force [state.MaxDim]float64
		square := squareApart(shape, own, other)
		for k, term := range terms {
			w := pulls[k].factor * weight(term.Law, square)
			for axis := range shape.Dim {
				force[axis] += float64(w*(other[shape.Column(term.Of, axis)]-pulls[k].origin[axis])) + pulls[k].rest[axis]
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
