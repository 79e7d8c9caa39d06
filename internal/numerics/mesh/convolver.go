package mesh

import (
	"math"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/pool"
)

// convolver convolves complex lattices with the real, even kernel by
// zero-padded FFTs, rows first.
type convolver struct {
	dim     int
	spacing float64
	law     kernel.Law
	pool    *pool.Pool
	group   *collective.Group // that shares the transforms, or nil
	// shared is the time in the transforms that ranks divide among them.
	shared time.Duration
	lines  []lineTransforms // one for each thread

	// The lattice grows and shrinks through the same sizes in every sweep.
	spectra       map[[2]int][]float64
	spectraValues int

	size, padded [2]int
	spectrum     []float64 // column by column
	values, rows []complex128

	forwardRow, filterColumn, backwardRow func(thread, index int)
}

// lineTransforms is one thread's FFTs, by length, and a line to run them in.
type lineTransforms struct {
	byLength map[int]*fourier.CmplxFFT
	line     []complex128
}

// get returns the FFT of length n, and a zeroed line for it.
func (l *lineTransforms) get(n int) (*fourier.CmplxFFT, []complex128) {
	if l.byLength[n] == nil {
		l.byLength[n] = fourier.NewCmplxFFT(n)
	}
	l.line = resize(l.line, n)
	clear(l.line)
	return l.byLength[n], l.line
}

func newConvolver(dim int, spacing float64, law kernel.Law, threads *pool.Pool) *convolver {
	c := &convolver{dim: dim, spacing: spacing, law: law, pool: threads, spectra: map[[2]int][]float64{}}
	for range threads.Threads() {
		c.lines = append(c.lines, lineTransforms{byLength: map[int]*fourier.CmplxFFT{}})
	}
	c.forwardRow = c.transformRow
	c.filterColumn = c.filter
	c.backwardRow = c.restoreRow
	return c
}

// paddedLength is the least of 4, 5 and 6 times a power of two that keeps a
// convolution of n nodes from wrapping round.
func paddedLength(n int) int {
	if n == 1 {
		return 1
	}
	for unit := 1; ; unit *= 2 {
		for _, factor := range [...]int{4, 5, 6} {
			if factor*unit >= 2*n-1 {
				return factor * unit
			}
		}
	}
}

// input returns the lattice that run will convolve in place, row by row.
func (c *convolver) input(size [2]int) []complex128 {
	c.size, c.padded = size, [2]int{paddedLength(size[0]), paddedLength(size[1])}
	c.values = resize(c.values, size[0]*size[1])
	return c.values
}

func (c *convolver) run() error {
	if c.spectra[c.padded] == nil {
		if c.spectraValues > 8*MaxNodes {
			clear(c.spectra)
			c.spectraValues = 0
		}
		c.spectra[c.padded] = c.kernelSpectrum()
		c.spectraValues += c.padded[0] * c.padded[1]
	}
	c.spectrum = c.spectra[c.padded]
	c.rows = resize(c.rows, c.size[1]*c.padded[0])
	err := c.eachLine(c.forwardRow, c.rows, c.size[1], c.padded[0], c.padded[0], 1)
	if err == nil {
		err = c.eachLine(c.filterColumn, c.rows, c.padded[0], c.size[1], 1, c.padded[0])
	}
	if err == nil {
		err = c.eachLine(c.backwardRow, c.values, c.size[1], c.size[0], c.size[0], 1)
	}
	return err
}

// sharedNodes is the lattice below which the transforms take less than the messages' latency.
const sharedNodes = 2048

// eachLine runs transform for so many lines of a length, which lie in out at these strides.
func (c *convolver) eachLine(transform func(thread, line int), out []complex128, lines, length, lineStride, stride int) error {
	if c.group == nil || c.dim == 1 || c.size[0]*c.size[1] < sharedNodes {
		c.pool.Run(lines, transform)
		return nil
	}
	defer func(start time.Time) { c.shared += time.Since(start) }(time.Now())
	return c.group.Share(lines, 2*length, func(from, to int) {
		c.pool.Run(to-from, func(thread, k int) { transform(thread, from+k) })
	}, func(line int, words []uint64) {
		for k := range length {
			value := out[line*lineStride+k*stride]
			words[2*k] = math.Float64bits(real(value))
			words[2*k+1] = math.Float64bits(imag(value))
		}
	}, func(line int, words []uint64) {
		for k := range length {
			out[line*lineStride+k*stride] = complex(math.Float64frombits(words[2*k]), math.Float64frombits(words[2*k+1]))
		}
	})
}

func (c *convolver) transformRow(thread, y int) {
	fft, line := c.lines[thread].get(c.padded[0])
	copy(line, c.values[y*c.size[0]:][:c.size[0]])
	fft.Coefficients(c.rows[y*c.padded[0]:][:c.padded[0]], line)
}

func scaled(value complex128, factor float64) complex128 {
	return complex(real(value)*factor, imag(value)*factor)
}

func (c *convolver) filter(thread, x int) {
	if c.dim == 1 {
		c.rows[x] = scaled(c.rows[x], c.spectrum[x])
		return
	}
	fft, line := c.lines[thread].get(c.padded[1])
	for y := range c.size[1] {
		line[y] = c.rows[y*c.padded[0]+x]
	}
	fft.Coefficients(line, line)
	for k, factor := range c.spectrum[x*len(line):][:len(line)] {
		line[k] = scaled(line[k], factor)
	}
	fft.Sequence(line, line)
	for y := range c.size[1] {
		c.rows[y*c.padded[0]+x] = line[y]
	}
}

func (c *convolver) restoreRow(thread, y int) {
	fft, line := c.lines[thread].get(c.padded[0])
	fft.Sequence(line, c.rows[y*c.padded[0]:][:c.padded[0]])
	copy(c.values[y*c.size[0]:][:c.size[0]], line)
}
