package kernel

import "math"

const logTerms, expTerms = 9, 12

// constantTable holds each constant of the vector code once for every lane.
// generate/power.go names the rows.
type constantTable [9 + logTerms + expTerms][8]float64

func newConstantTable(kappa float64) *constantTable {
	rootHalf := math.Sqrt(0.5)
	values := []float64{
		1,
		math.Float64frombits(math.Float64bits(1) - math.Float64bits(rootHalf)),
		math.Float64frombits(1<<52 - 1),
		rootHalf,
		0x1p52,
		0x1p52 + 1023,
		-kappa,
		-600, // weights below 2^−600 count as that, which keeps products normal
		0x1.8p52 + 1023,
	}
	// −κ log₂ m = −(2κ/ln 2) atanh s, as a series in s².
	for k := range logTerms {
		values = append(values, -2*kappa/math.Ln2/float64(2*k+1))
	}
	// 2^f = Σ (f ln 2)^k / k!
	term := 1.0
	for k := range expTerms {
		values = append(values, term)
		term *= math.Ln2 / float64(k+1)
	}
	var table constantTable
	for row, value := range values {
		for lane := range table[row] {
			table[row][lane] = value
		}
	}
	return &table
}
