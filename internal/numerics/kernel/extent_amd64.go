package kernel

import "math"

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
