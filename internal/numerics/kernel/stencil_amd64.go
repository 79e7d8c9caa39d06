package kernel

func spline(set Set, s *Stencil, axis int, x *[Strip]float64, withSlopes bool) {
	routine := splineAVX2
	switch {
	case set == Generic:
		splineGeneric(s, axis, x)
		return
	case set == AVX512 && withSlopes:
		routine = splineWithSlopesAVX512
	case set == AVX512:
		routine = splineAVX512
	case withSlopes:
		routine = splineWithSlopesAVX2
	}
	routine(&s.Axes[axis].Weight[0][0], &s.First[0], &x[0], s.N, s.Scale, s.Origin[axis], float64(s.Strides[axis]))
}

func interleave(set Set, fields *Fields, rows *FieldRows, factors *FieldFactors, s *Stencil, first int) {
	if set == Generic {
		interleaveGeneric(fields, rows, factors, s, first)
		return
	}
	interleaveAVX2(&fields[first], &rows[first][0], &factors[first], 8*s.NodeWidth, s.N)
}

func separate(set Set, fields *Fields, rows *FieldRows, factors *FieldFactors, s *Stencil, first int) {
	if set == Generic {
		separateGeneric(fields, rows, factors, s, first)
		return
	}
	separateAVX2(&fields[first], &rows[first][0], &factors[first], 8*s.NodeWidth, s.N)
}

type byDimension[T int64 | float64] [4]func(lattice *T, stencil, values *float64, rowNodes, slabNodes, n int)

// stencilRoutines has each form. A narrow node is one vector of AVX2, and a wide one is one of AVX-512, or else two halves.
type stencilRoutines[T int64 | float64] struct{ narrow, half, wide byDimension[T] }

var (
	deposits = stencilRoutines[int64]{
		narrow: byDimension[int64]{1: deposit1DNarrow, 2: deposit2DNarrow, 3: deposit3DNarrow},
		half:   byDimension[int64]{2: deposit2DHalf, 3: deposit3DHalf},
		wide:   byDimension[int64]{2: deposit2DWide, 3: deposit3DWide},
	}
	interpolations = stencilRoutines[float64]{
		narrow: byDimension[float64]{1: interpolate1DNarrow, 2: interpolate2DNarrow, 3: interpolate3DNarrow},
	}
	differentiations = stencilRoutines[float64]{
		narrow: byDimension[float64]{1: differentiate1DNarrow},
		half:   byDimension[float64]{2: differentiate2DHalf, 3: differentiate3DHalf},
		wide:   byDimension[float64]{2: differentiate2DWide, 3: differentiate3DWide},
	}
)

func (r *stencilRoutines[T]) run(set Set, lattice []T, s *Stencil, fields *Fields) {
	routine, taken := r.half[s.Dim], NarrowNode
	switch {
	case s.NodeWidth == NarrowNode:
		routine = r.narrow[s.Dim]
	case set == AVX512:
		routine, taken = r.wide[s.Dim], WideNode
	}
	for first := 0; first < s.NodeWidth; first += taken {
		routine(&lattice[first], &s.Axes[0].Weight[0][0], &fields[first], s.Strides[1], s.Strides[2], s.N)
	}
}

func deposit(set Set, lattice []int64, s *Stencil, fields *Fields) {
	if set == Generic {
		depositGeneric(lattice, s, fields)
		return
	}
	deposits.run(set, lattice, s, fields)
}

func interpolate(set Set, out *Fields, s *Stencil, lattice []float64) {
	if set == Generic {
		interpolateGeneric(out, s, lattice, noSlope)
		return
	}
	interpolations.run(set, lattice, s, out)
}

func differentiate(set Set, out *Derivatives, s *Stencil, lattice []float64) {
	if set == Generic {
		differentiateGeneric(out, s, lattice)
		return
	}
	differentiations.run(set, lattice, s, &out[0])
}
