package kernel

func extentGeneric(values []float64, low, high float64) (float64, float64) {
	for _, value := range values {
		low, high = min(low, value), max(high, value)
	}
	return low, high
}

// Extent returns the least and the greatest of values. If a value is not
// finite, then neither is one of the results.
func (set Set) Extent(values []float64) (low, high float64) { return extent(set, values) }
