package dynamics

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/stream"
	"github.com/drover-hpc/drover/internal/numerics/elementary"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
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
type draws struct{ uppers, lowers, logs [kernel.Block]float64 }

// stirBlock follows the last stage of a step.
func (s *Sweeper) stirBlock(thread int, block Block) {
	const half = 1 << 32
	own := &s.scratch[thread].draws
	uppers, lowers, logs := own.uppers[:block.Lanes], own.lowers[:block.Lanes], own.logs[:block.Lanes]
	size := s.noise.Sigma * math.Sqrt(s.Grid.Dt(s.pass.Step))
	ofStep, numbering := s.noise.Key.Branch(s.Grid.First+s.pass.Step), block.Numbering()
	for axis := 0; axis < s.Dim; axis += 2 {
		key := ofStep.Branch(axis / 2)
		for lane := range uppers {
			word := key.Word(numbering.Number(lane))
			uppers[lane] = float64(int64(word/half)) + 0.5
			lowers[lane] = float64(int64(word % half))
		}
		elementary.Log(s.Set, logs, uppers)
		if axis+1 < s.Dim {
			kickTwoOn(s.Set, block.Row(s.Pushed(), axis), block.Row(s.Pushed(), axis+1), logs, lowers, size)
		} else {
			kickOneOn(s.Set, block.Row(s.Pushed(), axis), logs, lowers, size)
		}
	}
}

const (
	twiceLogOfHalf = 64 * math.Ln2
	angleOfOne     = math.Pi / (1 << 32)
	firstAngle     = angleOfOne/2 - math.Pi/2
)

// kickOne takes log(a + ½) and b. Within ±π/2 the series of the sine needs no reduction.
//
//drover:vectorise
func kickOne(v, logs, lowers []float64, size float64) {
	for i := range v {
		r := size * math.Sqrt(math.FMA(logs[i], -2, twiceLogOfHalf))
		angle := math.FMA(lowers[i], angleOfOne, firstAngle)
		z := angle * angle
		sin := math.FMA(math.FMA(math.FMA(z, -1.0/121645100408832000, 1.0/355687428096000), z, -1.0/1307674368000), z, 1.0/6227020800)
		sin = math.FMA(math.FMA(math.FMA(math.FMA(math.FMA(sin, z, -1.0/39916800), z, 1.0/362880), z, -1.0/5040), z, 1.0/120), z, -1.0/6)
		sin = math.FMA(sin*z, angle, angle)
		v[i] = math.FMA(r, math.FMA(-2*sin, sin, 1), v[i])
	}
}

// kickTwo gives v what kickOne would.
//
//drover:vectorise
func kickTwo(v, w, logs, lowers []float64, size float64) {
	for i := range v {
		r := size * math.Sqrt(math.FMA(logs[i], -2, twiceLogOfHalf))
		angle := math.FMA(lowers[i], angleOfOne, firstAngle)
		z := angle * angle
		sin := math.FMA(math.FMA(math.FMA(z, -1.0/121645100408832000, 1.0/355687428096000), z, -1.0/1307674368000), z, 1.0/6227020800)
		sin = math.FMA(math.FMA(math.FMA(math.FMA(math.FMA(sin, z, -1.0/39916800), z, 1.0/362880), z, -1.0/5040), z, 1.0/120), z, -1.0/6)
		sin = math.FMA(sin*z, angle, angle)
		cos := math.FMA(math.FMA(math.FMA(z, -1.0/6402373705728000, 1.0/20922789888000), z, -1.0/87178291200), z, 1.0/479001600)
		cos = math.FMA(math.FMA(math.FMA(math.FMA(math.FMA(cos, z, -1.0/3628800), z, 1.0/40320), z, -1.0/720), z, 1.0/24), z, -1.0/2)
		cos = math.FMA(cos, z, 1)
		v[i] = math.FMA(r, math.FMA(-2*sin, sin, 1), v[i])
		w[i] = math.FMA(r, 2*sin*cos, w[i])
	}
}
