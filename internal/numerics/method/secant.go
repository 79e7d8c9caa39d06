package method

import "slices"

// SecantLength alternates between the long and the short length of Barzilai and Borwein, for a gradient step.
// It takes the last short ones, and returns them with this one.
func SecantLength(long, short float64, earlier []float64) (length float64, shorts []float64) {
	shorts = Remember(earlier, short, 3)
	if short < long/2 {
		return slices.Min(shorts), shorts
	}
	return long, shorts
}
