package kernel

import (
	"math"
	"slices"
)

// In single precision a function of s = r² is tabulated over the 32 octaves of σ = 1 + s/area, with a polynomial of
// degree 7 in the mantissa for each. So small a table fits in the registers of AVX-512.
const (
	octaves = 32
	// octaveTolerance is the error allowed, beside the function's size thereabouts.
	octaveTolerance = 1e-5
	// A function may have a cusp or a pole at 0. If the area is so small, few pairs are in the first octaves,
	// which may then be less true. The very first is made flat.
	coreArea    = 4e-6
	coreOctaves = 4
	// Coefficients stay so near the function's size, and their products far from the ends of single precision.
	octaveRange = 1e12
)

// curve gives a function's value and slope at s, which is in the square of its unit.
type curve func(s float64) (value, slope float64)

// octaveFit is a curve on its way into such a table.
type octaveFit struct {
	curve
	onPositions bool
	area        float64
}

// newOctaves returns nil if no such table is true enough. Its slopes are in the curve's s.
func newOctaves(f curve, unit float64, onPositions bool) *singleLaw {
	fit := octaveFit{curve: f, onPositions: onPositions}
	fit.area = math.Ldexp(fit.flatFrom(), -octaves)
	size := fit.sizeAround(1)
	var entries [octaves][coefficients]float64
	for octave := range entries {
		if !fit.fill(entries[octave][:], octave) {
			return nil
		}
		largest := max(slices.Max(entries[octave][:]), -slices.Min(entries[octave][:]))
		if !(largest < octaveRange*size) {
			return nil
		}
	}
	law := &singleLaw{form: lawTable, constants: octaveConstants(&entries, size), length: unit * math.Sqrt(fit.area), unit: unit, value: size, slope: size / (2 * fit.area)}
	if onPositions {
		law.form = lawPositionTable
	}
	return law
}

// leverage turns a weight into a force, but for a factor.
func (f octaveFit) leverage(s float64) float64 {
	if f.onPositions {
		return math.Sqrt(s)
	}
	return 1
}

// sizeAround is the largest force within a factor of 8 in r, or from there to the unit.
func (f octaveFit) sizeAround(s float64) (size float64) {
	for at := min(s/64, 1); at <= 64*s; at *= 1.4 {
		value, _ := f.curve(at)
		size = max(size, math.Abs(value)*f.leverage(at))
	}
	return size
}

// flatFrom is a power of two, beyond which the curve may be held constant between partners that are within reach.
func (f octaveFit) flatFrom() float64 {
	const widest = 4 * singleReach * singleReach
	last, _ := f.curve(widest)
	for s := float64(widest); s > 1; s /= 2 {
		allowed := octaveTolerance / 100 * f.sizeAround(s)
		for _, share := range []float64{0.5, 0.6, 0.7, 0.85} {
			if value, _ := f.curve(share * s); !(math.Abs(value-last)*f.leverage(s) <= allowed) {
				return s
			}
		}
	}
	return 1
}

// fill reports whether an octave's polynomial is true enough.
func (f octaveFit) fill(c []float64, octave int) bool {
	width := math.Ldexp(f.area, octave)
	middle := float64(1.5*width) - f.area
	inMantissa := func(x float64) (value, slope float64) {
		value, slope = f.curve(middle + float64(x*width))
		return value, slope * width
	}
	interpolateSlopes(c, inMantissa, 0, 0.5)
	wrong := 0.0
	for _, x := range []float64{-0.499, -0.4, -0.2, 0.2, 0.4, 0.499} {
		got, _ := polynomial(c, x)
		want, _ := inMantissa(x)
		wrong = max(wrong, math.Abs(got-want))
	}
	if wrong*f.leverage(middle) <= octaveTolerance*f.sizeAround(middle) {
		return true
	}
	if f.area > coreArea || octave >= coreOctaves {
		return false
	}
	if octave == 0 {
		clear(c)
		c[0], _ = f.curve(f.area)
	}
	return true
}

// octaveConstants is as generate/octaves.go names its rows.
func octaveConstants(entries *[octaves][coefficients]float64, size float64) []float32 {
	const lanes, exponentBias = 16, 127
	rows := []float32{
		1, math.Nextafter32(1<<octaves, 0), math.Float32frombits(1<<23 - 1), 1.5, math.Float32frombits(0xff << 23),
	}
	constants := alignedSingles(lanes*len(rows) + 2*octaves*coefficients)
	for i := range lanes * len(rows) {
		constants[i] = rows[i/lanes]
	}
	columns := constants[lanes*len(rows):]
	for octave, entry := range entries {
		place := (octave + exponentBias) % octaves
		for power, c := range entry {
			if math.Abs(c)*octaveRange < size {
				continue
			}
			columns[power*octaves+place] = float32(c / size)
			columns[(octaves+place)*coefficients+power] = float32(c / size)
		}
	}
	return constants
}
