package dynamics

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/stream"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Noise adds σ √Δt ξ to v after each step. The zero value is none.
//
// One random word gives a particle the ξ of two axes, as Box and Muller do. With a and b its upper and lower half,
//
//	r = √(−2 log((a + ½)/2³²))      θ = π ((b + ½)/2³² − ½)      ξ = r cos 2θ, r sin 2θ
type Noise struct {
	Sigma float64
	Key   stream.Key
}

// NewNoise returns one of the many that a seed has.
func NewNoise(sigma float64, seed int64, replicate int) Noise {
	return Noise{sigma, stream.KeyOf(seed, stream.Noise).Branch(replicate)}
}

// Stir has the forward sweeps from now on meet a noise.
func (f *Flock) Stir(noise Noise) {
	for _, s := range f.Species {
		s.noise = noise
	}
}

// draws is a block's, for two axes.
type draws struct{ radii, angles [kernel.Block]float64 }

// stirBlock follows the last stage of a step.
func (s *Sweeper) stirBlock(thread int, block Block) {
	own := &s.scratch[thread].draws
	radii, angles := own.radii[:block.Lanes], own.angles[:block.Lanes]
	size := s.noise.Sigma * math.Sqrt(s.Grid.Dt(s.pass.Step))
	ofStep, particles := s.noise.Key.Branch(s.Grid.First+s.pass.Step), block.Numbering()
	offsets := particles.listed
	if offsets == nil {
		offsets = consecutive[:block.Lanes]
	}
	for axis := 0; axis < s.Dim; axis += 2 {
		key := ofStep.Branch(axis / 2).From(particles.first)
		drawPolarOn(s.Set, radii, angles, offsets, uint64(key), size)
		if axis+1 < s.Dim {
			kickTwoOn(s.Set, block.Row(s.Pushed(), axis), block.Row(s.Pushed(), axis+1), radii, angles)
		} else {
			kickOneOn(s.Set, block.Row(s.Pushed(), axis), radii, angles)
		}
	}
}

var consecutive = func() (lanes [kernel.Block]int) {
	for lane := range lanes {
		lanes[lane] = lane
	}
	return lanes
}()

// The series below are good to 1e-9, which is as fine as half a word.

// drawPolar gives size × r, and θ. Its logarithm is that of package elementary, without the cases that cannot occur.
//
//drover:vectorise
func drawPolar(radii, angles []float64, indices []int, key uint64, size float64) {
	for i := range radii {
		word := simd.Word(key, indices[i])
		angles[i] = math.FMA(simd.Lower(word), 0x1p-32*math.Pi, (0x1p-33-0.5)*math.Pi)
		raised := math.FMA(simd.Upper(word), 0x1p-32*math.Sqrt2, 0x1p-33*math.Sqrt2)
		m := simd.Mantissa(raised)
		s := (m - math.Sqrt2) / (m + math.Sqrt2)
		z := s * s
		series := math.FMA(math.FMA(math.FMA(math.FMA(math.FMA(z, -4.0/11, -4.0/9), z, -4.0/7), z, -4.0/5), z, -4.0/3), z, -4)
		radii[i] = size * math.Sqrt(math.FMA(simd.Exponent(raised), -2*math.Ln2, series*s))
	}
}

// kickOne needs no reduction for the series of the sine, since θ is within ±π/2.
//
//drover:vectorise
func kickOne(v, radii, angles []float64) {
	for i := range v {
		angle := angles[i]
		z := angle * angle
		sin := math.FMA(math.FMA(math.FMA(z, -1.0/1307674368000, 1.0/6227020800), z, -1.0/39916800), z, 1.0/362880)
		sin = math.FMA(math.FMA(math.FMA(sin, z, -1.0/5040), z, 1.0/120), z, -1.0/6)
		sin = math.FMA(sin*z, angle, angle)
		v[i] = math.FMA(radii[i], math.FMA(-2*sin, sin, 1), v[i])
	}
}

// kickTwo gives v what kickOne would.
//
//drover:vectorise
func kickTwo(v, w, radii, angles []float64) {
	for i := range v {
		angle := angles[i]
		z := angle * angle
		sin := math.FMA(math.FMA(math.FMA(z, -1.0/1307674368000, 1.0/6227020800), z, -1.0/39916800), z, 1.0/362880)
		sin = math.FMA(math.FMA(math.FMA(sin, z, -1.0/5040), z, 1.0/120), z, -1.0/6)
		sin = math.FMA(sin*z, angle, angle)
		cos := math.FMA(math.FMA(math.FMA(z, -1.0/87178291200, 1.0/479001600), z, -1.0/3628800), z, 1.0/40320)
		cos = math.FMA(math.FMA(math.FMA(math.FMA(cos, z, -1.0/720), z, 1.0/24), z, -1.0/2), z, 1)
		v[i] = math.FMA(radii[i], math.FMA(-2*sin, sin, 1), v[i])
		w[i] = math.FMA(radii[i], 2*sin*cos, w[i])
	}
}
