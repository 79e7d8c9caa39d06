package kernel

import "math"

// Sharpness implements Law.
func (t *Table) Sharpness() float64 { return t.sharpness() }

// findSharpness goes by fourth differences, as a cubic spline's error does.
func (t *Table) findSharpness() float64 {
	const small, asPower = 1e-3, 1.75 // the last makes it agree with Power's
	h, peak := 1e-9*t.Unit, t.firstPeak()
	for h < 1e3*t.Unit && t.fourthDifference(2*h, peak) < small {
		h *= 2
	}
	// Those of a smooth function fall 256-fold here.
	coarse := t.fourthDifference(h, peak)
	if len(t.Breaks) > 0 || !(t.fourthDifference(h/4, peak) <= coarse/50+1e-9) {
		return math.Inf(1)
	}
	return math.Pow(max(coarse, small/16), 0.25) / h / asPower
}

func (t *Table) size(r float64) float64 { return math.Abs(t.Weight(r * r)) }

// firstPeak is the size that even the first differences are judged beside: that near the origin, or that of
// a hump within ten units, whose foot does not matter.
func (t *Table) firstPeak() (peak float64) {
	for _, r := range []float64{0, t.Unit / 2, t.Unit} {
		peak = max(peak, min(t.size(r), 1e3*t.size(r/2+t.Unit/8)))
	}
	hump := 0.0
	for r := t.Unit / 8; r < 10*t.Unit; r *= 1.01 {
		if size := t.size(r); size > hump && size >= t.size(r*1.01) && size > t.size(r/1.01) {
			hump = size
		}
	}
	return max(peak, hump)
}

// fourthDifference is the largest, beside the largest value near and before it.
func (t *Table) fourthDifference(h, peak float64) (largest float64) {
	at := func(r float64) float64 { return t.Weight(r * r) }
	// Far out, the table of a law that oscillates is rough, and not the law.
	end := min(1e4*t.Unit, max(t.RoughFrom, 30*t.Unit))
	for r := 0.0; r < end; r += max(h/2, r/40) {
		difference := at(r-2*h) + at(r+2*h) - 4*(at(r-h)+at(r+h)) + 6*at(r)
		if math.IsNaN(difference) && r > 0 {
			break // the flock must not go there at all
		}
		peak = max(peak, math.Abs(at(r)), math.Abs(at(r+2*h)))
		largest = max(largest, math.Abs(difference)/max(peak, negligible))
	}
	return largest
}
