package kernel

import (
	"math"
	"slices"
	"sync"
)

// A Table splits each octave of s = r² into 2^bits intervals, with a polynomial of degree 7
// on each: one cache line. Its derivative interpolates the function's, and the adjoint uses
// that of the polynomial, so the gradient is exact for the dynamics that are run.
const (
	tableReach   = 80 // octaves on either side of s = 1
	coefficients = 8
	leastBits    = 4
	mostBits     = 8

	tableTolerance = 1e-11
	// roughTolerance is the error above which a function counts as not resolved.
	roughTolerance = 1e-6
)

// Function is what a Table is made of.
type Function struct {
	// At returns the value at r, and its derivative in r².
	At func(r float64) (value, slope float64)
	// Unit is a typical r. The table covers 1e-12 to 1e12 of it; nearer partners count as
	// being at r = 0, where they add nothing, and farther ones as being at its end.
	Unit float64
	// Breaks are where it has a jump or a kink, in order. The first is kept exactly.
	Breaks []float64
	// OnPositions makes the sums those of P (x_j − x_i), with x for v throughout.
	OnPositions bool
	// CountsCoincident gives partners at r = 0 the function's limit there, if it has one.
	CountsCoincident bool
}

// Table is the Law of any Function.
type Table struct {
	Function
	// RoughFrom is the least r where the table is off by more than 1e-6, or +Inf.
	RoughFrom float64

	sharpness func() float64 // which is slow to find, and often asked for
	singleLaw func() *singleLaw
	bits      int
	scale     float64   // turns r² into the table's s
	constants []float64 // as generate/table.go names them, and then entries
	entries   []float64 // the first is a constant, for what is below the table
}

const tableConstants = 7

// NewTable tabulates a function, as finely as it needs.
func NewTable(f Function) *Table {
	t := &Table{Function: f, scale: 1 / (f.Unit * f.Unit)}
	t.sharpness = sync.OnceValue(t.findSharpness)
	t.singleLaw = sync.OnceValue(t.findSingleLaw)
	if len(f.Breaks) > 0 {
		fraction, _ := math.Frexp(f.Breaks[0] * f.Breaks[0] * t.scale)
		t.scale /= 2 * fraction // so that it falls between two octaves
	}
	for t.bits = leastBits; !t.fill() && t.bits < mostBits; {
		t.bits += 2
	}
	if f.CountsCoincident && t.hasLimit() {
		t.entries[0] = t.Weight(0)
	}
	return t
}

// hasLimit takes a peak for none if it is so high that a particle's own share would drown the others'.
func (t *Table) hasLimit() bool {
	const highestPeak = 1e6
	limit, around := t.Weight(0), max(t.size(1e-3*t.Unit), t.size(t.Unit))
	settles := math.Abs(t.Weight(1e-18*t.Unit*t.Unit)-limit) <= 1e-3*math.Abs(limit)
	return settles && math.Abs(limit) <= highestPeak*around
}

func (t *Table) shift() int { return 52 - t.bits }

// lowest is the middle of the interval before the first.
func (t *Table) lowest() float64 {
	return math.Float64frombits(math.Float64bits(math.Ldexp(1, -tableReach)) - 1<<(t.shift()-1))
}

func (t *Table) middle(entry int) float64 {
	return math.Float64frombits(math.Float64bits(t.lowest()) + uint64(entry)<<t.shift())
}

func (t *Table) exactly(s float64) (value, slope float64) {
	value, slope = t.At(math.Sqrt(s / t.scale))
	return value, slope / t.scale
}

// fill reports whether the table is fine enough, from 1e-6 to 1e4 units.
func (t *Table) fill() (fine bool) {
	count := 1 + 2*tableReach<<t.bits
	t.constants = Aligned(8*tableConstants + coefficients*count)
	for row, value := range [tableConstants]float64{
		t.scale, t.lowest(), t.middle(count - 1), math.Float64frombits(uint64(t.shift())), math.Float64frombits(math.Float64bits(t.lowest()) >> t.shift()),
		math.Float64frombits(math.MaxUint64 << t.shift()), math.Float64frombits(1 << (t.shift() - 1)),
	} {
		copy(t.constants[8*row:], slices.Repeat([]float64{value}, 8))
	}
	t.entries = t.constants[8*tableConstants:]
	errors, peaks := make([]float64, count), make([]float64, 2*tableReach+1)
	for entry := 1; entry < count; entry++ {
		errors[entry] = t.fit(entry)
		if size := math.Abs(t.entries[coefficients*entry]); size < math.Inf(1) {
			peaks[entry>>t.bits] = max(peaks[entry>>t.bits], size)
		}
	}
	fine, t.RoughFrom = true, math.Inf(1)
	for entry, wrong := range errors {
		// An error is judged beside the values within a factor of 8 in r.
		octave, r := entry>>t.bits, math.Sqrt(t.middle(entry)/t.scale)
		peak := slices.Max(peaks[max(0, octave-6):min(len(peaks), octave+7)])
		if r > 1e-6*t.Unit && r < 1e4*t.Unit && wrong > tableTolerance*peak+negligible {
			fine = false
			if wrong > roughTolerance*peak {
				t.RoughFrom = min(t.RoughFrom, r)
			}
		}
	}
	return fine
}

// negligible stands for the values that are taken as zero, since their products would be slow subnormals.
const negligible = 1e-150

// fit writes an entry, and returns its error near the ends.
func (t *Table) fit(entry int) (wrong float64) {
	middle, c := t.middle(entry), t.entries[coefficients*entry:][:coefficients]
	half := middle - math.Float64frombits(math.Float64bits(middle)-1<<(t.shift()-1))
	interpolateSlopes(c, t.exactly, middle, half)
	if c[0] == 0 && c[1] == 0 {
		return 0
	}
	for _, offset := range [...]float64{-0.999 * half, 0.999 * half} {
		got, _ := polynomial(c, offset)
		want, _ := t.exactly(middle + offset)
		wrong = max(wrong, math.Abs(got-want))
	}
	return wrong
}

// interpolateSlopes sets c to the polynomial in s − middle that has the curve's value there, and its slopes at Chebyshev's nodes.
func interpolateSlopes(c []float64, f curve, middle, half float64) {
	// Newton's divided differences, and from them the powers.
	const degree = coefficients - 2
	var nodes, slopes [degree + 1]float64
	for k := range nodes {
		nodes[k] = math.Cos(math.Pi * (float64(k) + 0.5) / (degree + 1))
		_, slopes[k] = f(middle + float64(half*nodes[k]))
	}
	for order := 1; order <= degree; order++ {
		for k := degree; k >= order; k-- {
			slopes[k] = (slopes[k] - slopes[k-1]) / (nodes[k] - nodes[k-order])
		}
	}
	for node := degree - 1; node >= 0; node-- {
		for k := node; k < degree; k++ {
			slopes[k] -= float64(nodes[node] * slopes[k+1])
		}
	}
	c[0], _ = f(middle)
	if math.Abs(c[0])+math.Abs(slopes[0]*half) < negligible {
		c[0] = 0
		return
	}
	for k, slope := range slopes {
		c[k+1] = slope / float64(k+1) / math.Pow(half, float64(k))
	}
}

func polynomial(c []float64, x float64) (value, slope float64) {
	value = c[coefficients-1]
	for k := coefficients - 2; k >= 0; k-- {
		value, slope = float64(value*x)+c[k], float64(slope*x)+value
	}
	return value, slope
}

// lookUp returns the value at r² = square, and the derivative in the table's s.
func (t *Table) lookUp(square float64) (value, slope float64) {
	last := len(t.entries)/coefficients - 1
	s := max(t.lowest(), min(square*t.scale, t.middle(last)))
	if math.IsNaN(s) {
		return s, s
	}
	entry := int(math.Float64bits(s)>>t.shift() - math.Float64bits(t.lowest())>>t.shift())
	return polynomial(t.entries[coefficients*entry:], s-t.middle(entry))
}

// Weight implements Law. At 0 it is the limit.
func (t *Table) Weight(square float64) float64 {
	value, _ := t.lookUp(max(square, t.middle(1)/t.scale))
	return value
}

// Own implements Law.
func (t *Table) Own() float64 { return t.entries[0] }

// Slope implements Law. The adjoint sums have ∂P/∂s.
func (t *Table) Slope() float64 { return -2 * t.scale }
