package kernel

func vectorSets() []Set { return []Set{NEON} }

// NEON covers κ = 1; other exponents use the portable sums.
func routinesOf(set Set) routineTable {
	if set != NEON {
		return routineTable{}
	}
	return routineTable{lawOne: {
		{forward1DOneNEON, adjoint1DOneNEON, forward1DOneNEON, weighing1DOneNEON, nil, nil},
		{forward2DOneNEON, adjoint2DOneNEON, forward2DOneNEON, weighing2DOneNEON, nil, nil},
		{forward3DOneNEON, adjoint3DOneNEON, forward3DOneNEON, weighing3DOneNEON, nil, nil},
	}}
}

//go:noescape
func forward1DOneNEON(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)

//go:noescape
func adjoint1DOneNEON(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)

//go:noescape
func forward2DOneNEON(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)

//go:noescape
func adjoint2DOneNEON(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)

//go:noescape
func forward3DOneNEON(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)

//go:noescape
func adjoint3DOneNEON(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)

//go:noescape
func weighing1DOneNEON(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)

//go:noescape
func weighing2DOneNEON(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)

//go:noescape
func weighing3DOneNEON(own, partners, out *float64, n, m int, constants, scratch *float64, ahead *int)
