// Package rowwise has the vectorised loops that several packages need. Each runs for the length of its first row.
package rowwise

//go:generate go run -C ../kernel/generate ./vectorise ../../rowwise

import (
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Fill sets every value of a row.
func Fill(set kernel.Set, row []float64, value float64) { fillOn(set, row, value) }

//drover:vectorise
func fill(row []float64, value float64) {
	for i := range row {
		row[i] = value
	}
}

// AddProducts adds a × b to total, lane by lane.
func AddProducts(set kernel.Set, a, b, total []float64) { addProductsOn(set, a, b, total) }

//drover:vectorise
func addProducts(a, b, total []float64) {
	for i := range a {
		total[i] += float64(a[i] * b[i])
	}
}

// AddDistance adds Σ (a − b)² to total.
func AddDistance(set kernel.Set, a, b []float64, total *simd.Partial) {
	addDistanceOn(set, a, b, total)
}

//drover:vectorise
func addDistance(a, b []float64, total *simd.Partial) {
	for i := range a {
		total[i&7] += float64((a[i] - b[i]) * (a[i] - b[i]))
	}
}

// Divide divides values, lane by lane.
func Divide(set kernel.Set, values, by []float64) { divideOn(set, values, by) }

//drover:vectorise
func divide(values, by []float64) {
	for i := range values {
		values[i] = values[i] / by[i] //nolint:gocritic // the vectoriser has no /=
	}
}

// AddMultiple adds factor × values to total, lane by lane.
func AddMultiple(set kernel.Set, total, values []float64, factor float64) {
	addMultipleOn(set, total, values, factor)
}

//drover:vectorise
func addMultiple(total, values []float64, factor float64) {
	for i := range total {
		total[i] += float64(factor * values[i])
	}
}
