package fidelity

import (
	"fmt"
	"math"
)

// Finite puts the largest number in the place of one that JSON cannot hold.
func Finite(size float64) float64 {
	if size < math.MaxFloat64 {
		return size
	}
	return math.MaxFloat64
}

// Share is part/whole, but 0 of nothing is 0, and it is Finite.
func Share(part, whole float64) float64 {
	if part == 0 {
		return 0
	}
	return Finite(part / whole)
}

// Percent writes a share to two digits.
func Percent(share float64) string {
	switch {
	case share >= 10:
		return "more than 1000%"
	case share < 1e-6:
		return "less than 0.0001%"
	}
	decimals := max(0, 1-int(math.Floor(math.Log10(100*share))))
	return fmt.Sprintf("%.*f%%", decimals, 100*share)
}
