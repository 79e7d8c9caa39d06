package kernel

import "math"

// The vector power splits each octave of r into 2^tableBits intervals. With r₀
// the middle of r's interval and s = (r − r₀)/(r + r₀), which is below 2^−8,
//
//	r^−κ = r₀^−κ ((1 − s)/(1 + s))^κ
//
// The first factor comes from a table, and the second from its series in s.
const (
	tableBits   = 6
	seriesTerms = 8
	// steepestPower is the κ up to which that series is good to 1e-13.
	steepestPower = 8
	// tableOctaves covers every separation within reach.
	tableOctaves = 204
	// leastWeight stands in for smaller ones, whose products would be slow subnormals.
	leastWeight = 0x1p-600
)

// newConstants holds each constant of the vector code once for each of eight
// lanes, and then the table. generate/power.go names the rows. area is ℓ².
func newConstants(kappa, area float64) []float64 {
	const shift = 52 - tableBits
	rows := []float64{
		area,
		math.Ldexp(area, tableOctaves-1),
		math.Float64frombits(math.Float64bits(area) >> shift),
		math.Float64frombits(1<<64 - 1<<shift),
		math.Float64frombits(1 << (shift - 1)),
	}
	// f = ((1 − s)/(1 + s))^κ solves (1 − s²) f′ = −2κ f.
	for n, previous, term := 0.0, 0.0, 1.0; n < seriesTerms; n++ {
		rows = append(rows, term)
		previous, term = term, (float64((n-1)*previous)-float64(2*kappa*term))/(n+1)
	}
	entries := 0
	if lawOf(kappa) == lawPower {
		entries = tableOctaves << tableBits
	}
	constants := Aligned(8*len(rows) + entries)
	for i := range 8 * len(rows) {
		constants[i] = rows[i/8]
	}
	for i := range entries {
		middle := math.Float64frombits(math.Float64bits(area)>>shift<<shift + uint64(i)<<shift + 1<<(shift-1))
		constants[8*len(rows)+i] = max(leastWeight, math.Pow(middle/area, -kappa))
	}
	return constants
}
