package initial

// bounds is the least box around some positions.
type bounds struct {
	low, high [3]float64
	count     int
}

func (b *bounds) add(position []float64) {
	for axis, x := range position {
		if b.count == 0 || x < b.low[axis] {
			b.low[axis] = x
		}
		if b.count == 0 || x > b.high[axis] {
			b.high[axis] = x
		}
	}
	b.count++
}

func (b *bounds) width(axis int) float64 { return b.high[axis] - b.low[axis] }

func (b *bounds) widest() float64 { return max(b.width(0), b.width(1), b.width(2)) }
