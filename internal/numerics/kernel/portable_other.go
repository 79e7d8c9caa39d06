//go:build !amd64

package kernel

import "math"

func extent(_ Set, values []float64) (low, high float64) {
	return extentGeneric(values, math.Inf(1), math.Inf(-1))
}

func spline(_ Set, axis *Axis, x *[Block]float64, n int, scale, origin float64) {
	splineGeneric(axis, x[:n], scale, origin)
}

func deposit(_ Set, lattice [][4]int64, s *Stencil, values *Fields) {
	depositGeneric(lattice, s, values)
}

func interpolate(_ Set, values *Fields, s *Stencil, lattice [][4]float64, wx, wy *Weights) {
	interpolateGeneric(values, s, lattice, wx, wy)
}

func prefetch(*byte, int) {}

func stageRoutines(Set) []stageRoutine { return nil }

func gather(_ Set, panel Panel, values []complex128, lines Lines) {
	gatherGeneric(panel, values, lines)
}

func scatter(_ Set, panel Panel, values []complex128, lines Lines) {
	scatterGeneric(panel, values, lines)
}

func scale(_ Set, panel Panel, factors []float64, lines Lines) { scaleGeneric(panel, factors, lines) }
