package newton

import "github.com/drover-hpc/drover/internal/numerics/simd"

// Where the cost sees positions, the later steps add A y² + 2B y z + ρ y to model.go's terms.

// eliminatePositions is what solving for a step's δ does to A, ρ and dρ = ∂ρ/∂τ.
//
//drover:vectorise
func eliminatePositions(bigA, rho, dRho, b, c, delta, dDelta, kept []float64, dt, gamma float64) {
	for i := range bigA {
		bigA[i] -= simd.Pick(kept[i] < 1, b[i]*b[i]*dt/(gamma+float64(c[i]*dt)), 0)
		rho[i] += float64(2 * dt * b[i] * delta[i])
		dRho[i] += float64(2 * dt * b[i] * dDelta[i])
	}
}

// backwardPositions follows that and backward.
//
//drover:vectorise
func backwardPositions(bigA, rho, dRho, b, bBefore, cBefore, rBefore, dr, kept []float64, coupling []uint8, dt, node float64) {
	for i := range bigA {
		carried := float64(simd.Max(1-float64(0.75*simd.Unpack(coupling[i])), -1) * b[i] * kept[i])
		bBefore[i] = float64(bigA[i]*dt) + carried
		cBefore[i] += float64(dt * (bBefore[i] + carried))
		rBefore[i] += float64(dt * rho[i])
		dr[i] += float64(dt * dRho[i])
		bigA[i] += node
	}
}

// forwardPositions advances y, and writes the r that forward is to use.
//
//drover:vectorise
func forwardPositions(y, z, b, r, withY []float64, dt float64) {
	for i := range y {
		y[i] += float64(dt * z[i])
		withY[i] = r[i] + float64(2*b[i]*y[i])
	}
}
