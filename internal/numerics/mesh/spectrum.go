package mesh

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/drover-hpc/drover/internal/numerics/pool"
)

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

// spectrum is the transform of the deconvolved P on a padded lattice, divided by its nodes. It is
// real, and even along each axis, so it holds the frequencies up to the middle only.
type spectrum struct {
	padded extents
	values []float64
}

func half(padded int) int { return padded/2 + 1 }

// row returns where the frequencies along x begin, for some along y and z.
func (s spectrum) row(y, z int) int {
	y = min(y, s.padded[1]-y)
	z = min(z, s.padded[2]-z)
	return (z*half(s.padded[1]) + y) * half(s.padded[0])
}

// newSpectrum transforms along one axis after another. Each turn takes the axis that varies
// fastest and makes it the slowest, so the last turn restores the order.
func newSpectrum(weight weightFunc, dim int, spacing float64, padded extents, threads *pool.Pool) spectrum {
	known := extents{1, 1, 1}
	for axis := range dim {
		known[axis] = half(padded[axis]) + filterReach
	}
	values := make([]float64, known.product())
	threads.Run(known[1]*known[2], func(_, row int) {
		y, z := row%known[1], row/known[1]
		for x := range known[0] {
			values[row*known[0]+x] = weight(spacing * spacing * float64(x*x+y*y+z*z))
		}
	})
	for axis := range dim {
		values = transformRows(values, known[axis], padded[axis], threads)
	}
	return spectrum{padded, values}
}

func transformRows(values []float64, length, padded int, threads *pool.Pool) []float64 {
	rows := len(values) / length
	turned := make([]float64, rows*half(padded))
	transforms := make([]*evenTransform, threads.Threads())
	threads.Run(rows, func(thread, row int) {
		if transforms[thread] == nil {
			transforms[thread] = newEvenTransform(padded)
		}
		for k, coefficient := range transforms[thread].run(values[row*length:][:length]) {
			turned[k*rows+row] = real(coefficient) / float64(padded)
		}
	})
	return turned
}

type evenTransform struct {
	fft          *fourier.FFT
	line         []float64
	coefficients []complex128
}

func newEvenTransform(n int) *evenTransform {
	return &evenTransform{fourier.NewFFT(n), make([]float64, n), make([]complex128, half(n))}
}

// run deconvolves an even function, known filterReach beyond the middle, and transforms it.
//
// Deconvolving before the function wraps round gives every lattice size the
// same kernel, so the cost does not jump when the lattice grows.
func (t *evenTransform) run(values []float64) []complex128 {
	n := len(t.line)
	for k := range half(n) {
		sum := 0.0
		for j := filterReach; j > 0; j-- {
			sum += float64(deconvolution[j] * (values[k+j] + values[max(k-j, j-k)]))
		}
		sum += float64(deconvolution[0] * values[k])
		t.line[k] = sum
		t.line[(n-k)%n] = sum
	}
	return t.fft.Coefficients(t.coefficients, t.line)
}

// spectra keeps those of a term, since its lattice grows and shrinks through the same sizes in every sweep.
type spectra struct {
	byLattice map[spectrumKey]spectrum
	values    int
}

type spectrumKey struct {
	level  int
	padded extents
}

func (s *spectra) keep(key spectrumKey, made spectrum) {
	if s.byLattice == nil || s.values > 16*MaxNodes {
		*s = spectra{byLattice: map[spectrumKey]spectrum{}}
	}
	s.byLattice[key] = made
	s.values += len(made.values)
}
