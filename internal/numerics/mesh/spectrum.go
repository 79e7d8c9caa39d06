package mesh

import "math"

// filterReach is where the deconvolution filter has decayed below rounding.
const filterReach = 32

// deconvolution undoes the spline on both sides of P: it is the inverse of
// (1, 4, 1)/6 applied twice, for offsets from 0.
var deconvolution = func() (filter [filterReach + 1]float64) {
	z := math.Sqrt(3) - 2
	for k := range filter {
		filter[k] = 3 * math.Pow(z, float64(k)) * (float64(k) + (1+z*z)/(1-z*z))
	}
	return filter
}()

// evenSpectrum deconvolves an even function, known filterReach beyond half of
// n, and returns its transform of length n, divided by n.
//
// Deconvolving before the function wraps round gives every lattice size the
// same kernel, so the cost does not jump when the lattice grows.
func (c *convolver) evenSpectrum(thread, n int, value func(offset int) float64) []float64 {
	values := make([]float64, n/2+filterReach+1)
	for k := range values {
		values[k] = value(k)
	}
	fft, line := c.lines[thread].get(n)
	for k := range n/2 + 1 {
		sum := 0.0
		for j := -filterReach; j <= filterReach; j++ {
			sum += float64(deconvolution[max(j, -j)] * values[max(k+j, -k-j)])
		}
		line[k], line[(n-k)%n] = complex(sum, 0), complex(sum, 0)
	}
	spectrum := make([]float64, n)
	for k, coefficient := range fft.Coefficients(line, line) {
		spectrum[k] = real(coefficient) / float64(n)
	}
	return spectrum
}

// kernelSpectrum transforms the deconvolved P on the padded lattice.
func (c *convolver) kernelSpectrum() []float64 {
	row := func(thread, y int) []float64 {
		return c.evenSpectrum(thread, c.padded[0], func(x int) float64 {
			return c.law.Weight(c.spacing * c.spacing * float64(x*x+y*y))
		})
	}
	if c.dim == 1 {
		return row(0, 0)
	}
	rows := make([][]float64, c.padded[1]/2+filterReach+1)
	c.pool.Run(len(rows), func(thread, y int) { rows[y] = row(thread, y) })
	spectrum := make([]float64, c.padded[0]*c.padded[1])
	c.pool.Run(c.padded[0], func(thread, x int) {
		copy(spectrum[x*c.padded[1]:], c.evenSpectrum(thread, c.padded[1], func(y int) float64 { return rows[y][x] }))
	})
	return spectrum
}
