//go:build !amd64

package kernel

import "math"

func extent(_ Set, values []float64) (low, high float64) {
	return extentGeneric(values, math.Inf(1), math.Inf(-1))
}

func spline(_ Set, s *Stencil, axis int, x *[Strip]float64, _ bool) {
	splineGeneric(s, axis, x)
}

func interleave(_ Set, fields *Fields, rows *FieldRows, factors *FieldFactors, s *Stencil, first int) {
	interleaveGeneric(fields, rows, factors, s, first)
}

func separate(_ Set, fields *Fields, rows *FieldRows, factors *FieldFactors, s *Stencil, first int) {
	separateGeneric(fields, rows, factors, s, first)
}

func deposit(_ Set, lattice []int64, s *Stencil, fields *Fields) { depositGeneric(lattice, s, fields) }

func interpolate(_ Set, out *Fields, s *Stencil, lattice []float64) {
	interpolateGeneric(out, s, lattice, noSlope)
}

func differentiate(_ Set, out *Derivatives, s *Stencil, lattice []float64) {
	differentiateGeneric(out, s, lattice)
}

func prefetch(*byte, int) {}

func prefetchStrips(**byte, int, int) {}

func stageRoutines(Set) []stageRoutine { return nil }

func gather(_ Set, panel Panel, values []complex128, lines Lines) {
	gatherGeneric(panel, values, lines)
}

func scatter(_ Set, panel Panel, values []complex128, lines Lines) {
	scatterGeneric(panel, values, lines)
}

func scale(_ Set, panel Panel, factors []float64, lines Lines) { scaleGeneric(panel, factors, lines) }

func singlesOf(Set) singleTable { return singleTable{} }
