package kernel

// Move holds the coefficients of Split.
type Move struct {
	Threshold, Carry, Step, Shrink, Relaxation float64
}

// Shrink sets out to the soft threshold of values. They may be the same slice.
// All sets give the same bits.
func (set Set) Shrink(out, values []float64, threshold float64) {
	out = out[:len(values)]
	for i := shrinkVectors(set, out, values, threshold); i < len(values); i++ {
		out[i] = shrink(values[i], threshold)
	}
}

// Split sets out, which may be y, to one update of the three-operator splitting
// from y and z = u − g. All sets give the same bits.
func (set Set) Split(out, y, z []float64, m *Move) {
	out, z = out[:len(y)], z[:len(y)]
	for i := splitVectors(set, out, y, z, m); i < len(y); i++ {
		u := shrink(y[i], m.Threshold)
		carried := float64(m.Carry * (y[i] - u))
		w := shrink(u-float64(m.Step*(u-z[i]))-carried, m.Shrink)
		out[i] = carried + (float64((1-m.Relaxation)*u) + float64(m.Relaxation*w))
	}
}

// shrink never returns a negative zero.
func shrink(value, threshold float64) float64 {
	switch {
	case value > threshold:
		return value - threshold
	case value >= -threshold:
		return 0
	}
	return value + threshold
}
