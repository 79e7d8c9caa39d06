package initial

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/stream"
	"github.com/drover-hpc/drover/problem"
)

// The conversions to float64 stop the compiler from fusing a·b + c, which it
// does on some architectures and not on others.

// Sample returns the flock that clusters describe. A particle depends on the
// seed and its index alone.
func Sample(p *problem.Problem) *Flock {
	seed, in := p.Seed, p.Initial
	shape := state.Shape{Dim: len(in.Clusters[0].Position.Center), IsFirstOrder: p.Model.IsFirstOrder()}
	random := stream.New()
	clusterOf := ClusterOf(in.Clusters)
	return &Flock{Particles: in.Particles, Shape: shape, State: func(i int, out []float64) {
		cluster := &in.Clusters[clusterOf(i)]
		x, v := shape.PositionOf(out), shape.VelocityOf(out)
		random.Start(seed, stream.Particle, i)
		draw(random, cluster.Position, x)
		if shape.IsFirstOrder {
			return
		}
		draw(random, cluster.Velocity, v)
		for axis, row := range cluster.Linear {
			v[axis] += dot(row, x)
		}
		for axis, factor := range cluster.Quadratic {
			v[axis] += float64(factor * dot(x, x))
		}
	}}
}

// ClusterOf returns which of them, from 0, each particle is drawn from.
func ClusterOf(clusters []problem.Cluster) func(particle int) int {
	cumulative, total := make([]float64, len(clusters)), 0.0
	for k, cluster := range clusters {
		total += cluster.Weight
		cumulative[k] = total
	}
	return func(i int) int {
		// Multiples of the golden ratio give each cluster its share even in a small flock.
		share := float64((uint64(i+1)*0x9e3779b97f4a7c15)>>11) * 0x1p-53
		return sort.SearchFloat64s(cumulative[:len(cumulative)-1], share*total)
	}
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

// Resampler draws from the flock blurred by a Gaussian, whose width is smoothing
// times Silverman's, and shrunk so that means and variances stay as they were.
func Resampler(p *problem.Problem, shape state.Shape, states []float64) func(i int, out []float64) {
	m := measured{Shape: shape, states: states}
	seed := p.Seed
	particles := p.Initial.File.Resample
	smoothing := p.Initial.File.Smoothing
	n := m.count()
	columns := m.Width()
	random := stream.New()
	width := smoothing * math.Pow(4/float64((columns+2)*n), 1/float64(columns+4))
	shrink := 1 / math.Hypot(1, width)
	means := make([]float64, columns)
	deviations := make([]float64, columns)
	values := make([]float64, n)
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
