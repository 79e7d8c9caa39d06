package kernel

// These return how many values they did; the caller does the rest.

func shrinkVectors(set Set, out, values []float64, threshold float64) int {
	whole := len(values) &^ 3
	if set == Generic || whole == 0 {
		return 0
	}
	shrinkAVX2(&out[0], &values[0], whole, threshold)
	return whole
}

func splitVectors(set Set, out, y, z []float64, m *Move) int {
	whole := len(y) &^ 3
	if set == Generic || whole == 0 {
		return 0
	}
	splitAVX2(&out[0], &y[0], &z[0], whole, m.Threshold, m.Carry, m.Step, m.Shrink, m.Relaxation, 1-m.Relaxation)
	return whole
}
