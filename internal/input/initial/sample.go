package initial

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/internal/numerics/stream"
	"github.com/drover-hpc/drover/problem"
)

// The conversions to float64 stop the compiler from fusing a·b + c, which it
// does on some architectures and not on others.

// Sample returns the flock that clusters describe. A particle depends on the
// seed and its index alone.
func Sample(seed int64, in problem.Initial) *Flock {
	dim, random := len(in.Clusters[0].Position.Center), stream.New()
	cumulative, total := make([]float64, len(in.Clusters)), 0.0
	for k, cluster := range in.Clusters {
		total += cluster.Weight
		cumulative[k] = total
	}
	return &Flock{Particles: in.Particles, Dim: dim, State: func(i int, out []float64) {
		// Multiples of the golden ratio give each cluster its share even in a small flock.
		share := float64((uint64(i+1)*0x9e3779b97f4a7c15)>>11) * 0x1p-53
		cluster := &in.Clusters[sort.SearchFloat64s(cumulative[:len(cumulative)-1], share*total)]
		x, v := out[:dim], out[dim:2*dim]
		random.Start(seed, stream.Particle, i)
		draw(random, cluster.Position, x)
		draw(random, cluster.Velocity, v)
		for axis, row := range cluster.Linear {
			v[axis] += dot(row, x)
		}
		for axis, factor := range cluster.Quadratic {
			v[axis] += float64(factor * dot(x, x))
		}
	}}
}

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += float64(a[i] * b[i])
	}
	return sum
}

func draw(random stream.Stream, d problem.Distribution, out []float64) {
	for inside := false; !inside; inside = d.Shape != problem.Ball || dot(out, out) <= 1 {
		for axis := range out {
			if d.Shape == problem.Normal {
				out[axis] = random.NormFloat64()
			} else {
				out[axis] = 2*random.Float64() - 1
			}
		}
	}
	for axis := range out {
		out[axis] = entry(d.Center, axis) + float64(entry(d.Spread, axis)*out[axis])
	}
}

// entry reads a list that has a value for each axis, one for all, or none for zero.
func entry(list []float64, axis int) float64 {
	if len(list) == 0 {
		return 0
	}
	return list[axis%len(list)]
}

// resampler draws from the flock blurred by a Gaussian, whose width is smoothing
// times Silverman's, and shrunk so that means and variances stay as they were.
func (m *measured) resampler(seed int64, particles int, smoothing float64) func(i int, out []float64) {
	n, columns, random := m.count(), 2*m.dim, stream.New()
	width := smoothing * math.Pow(4/float64((columns+2)*n), 1/float64(columns+4))
	shrink := 1 / math.Hypot(1, width)
	means, deviations, values := make([]float64, columns), make([]float64, columns), make([]float64, n)
	for column := range columns {
		for i := range values {
			values[i] = m.state(i)[column] - m.state(0)[column]
		}
		means[column], deviations[column] = stat.PopMeanStdDev(values, nil)
		means[column] += m.state(0)[column]
	}
	return func(i int, out []float64) {
		random.Start(seed, stream.Particle, i)
		// Whole passes over the flock, then random picks, so that file order gives no bias.
		source := i % n
		if i/n == particles/n {
			source = random.IntN(n)
		}
		for column, value := range m.state(source) {
			noise := float64(width * deviations[column] * random.NormFloat64())
			out[column] = means[column] + float64(shrink*(value-means[column]+noise))
		}
	}
}
