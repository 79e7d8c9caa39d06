package kernel

import "math"

// A node is one AVX2 vector, so AVX-512 processors use these routines too.

func extent(set Set, values []float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	if whole := len(values) &^ 3; set != Generic && whole > 0 {
		var lanes [3][4]float64
		extentAVX2(&values[0], whole, &lanes)
		for lane := range 4 {
			// The vector minimum drops NaN; the sum keeps it.
			if math.IsNaN(lanes[2][lane]) {
				return math.NaN(), math.NaN()
			}
			low, high = min(low, lanes[0][lane]), max(high, lanes[1][lane])
		}
		values = values[whole:]
	}
	return extentGeneric(values, low, high)
}

func spline(set Set, axis *Axis, x *[Block]float64, n int, scale, origin float64) {
	if set == Generic {
		splineGeneric(axis, x[:n], scale, origin)
		return
	}
	splineAVX2(&x[0], n, scale, origin, &axis.Cell[0], &axis.Weight[0][0], &axis.Slope[0][0])
}

func deposit(set Set, lattice [][4]int64, s *Stencil, values *Fields) {
	routine := deposit1DAVX2
	switch {
	case set == Generic:
		depositGeneric(lattice, s, values)
		return
	case s.Dim == 2:
		routine = deposit2DAVX2
	}
	routine(&lattice[0], s.Stride, &s.X.Cell[0], &s.Y.Cell[0], &s.X.Weight[0][0], &s.Y.Weight[0][0], &values[0], s.N)
}

func interpolate(set Set, values *Fields, s *Stencil, lattice [][4]float64, wx, wy *Weights) {
	routine := interpolate1DAVX2
	switch {
	case set == Generic:
		interpolateGeneric(values, s, lattice, wx, wy)
		return
	case s.Dim == 2:
		routine = interpolate2DAVX2
	}
	routine(&lattice[0], s.Stride, &s.X.Cell[0], &s.Y.Cell[0], &wx[0][0], &wy[0][0], &values[0], s.N)
}
