package kernel

// A node is one AVX2 vector, so AVX-512 processors use these routines too.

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
