package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// arithmetic is the instructions of one precision. The last operand gets the result.
type arithmetic struct {
	valueBytes int

	add, subtract, subtractBroadcast, multiply, quotient, root func(...Op)
	// These add a product to the last operand, take one from it, and multiply it before adding the first.
	addProduct, subtractProduct, multiplyAdd func(...Op)
}

var (
	doubles = arithmetic{8, VADDPD, VSUBPD, VSUBPD_BCST, VMULPD, VDIVPD, VSQRTPD, VFMADD231PD, VFNMADD231PD, VFMADD213PD}
	singles = arithmetic{4, VADDPS, VSUBPS, VSUBPS_BCST, VMULPS, VDIVPS, VSQRTPS, VFMADD231PS, VFNMADD231PS, VFMADD213PS}
)
