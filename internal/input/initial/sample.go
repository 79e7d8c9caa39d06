package initial

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/stream"
	"github.com/drover-hpc/drover/problem"
)

// The conversions to float64 stop the compiler from fusing a·b + c, which it
// does on some architectures and not on others.

// Sample returns the flock that clusters describe. A particle depends on the
// seed and its index alone: that within its cluster if this has a count, and else that among the rest.
func Sample(p *problem.Problem) *Flock {
	seed, in := p.Seed, p.Initial
	shape := state.Shape{Dim: len(in.Clusters[0].Position.Center), IsFirstOrder: p.Model.IsFirstOrder()}
	random := stream.New()
	clusterOf := ClusterOf(in.Clusters)
	starts := countedStarts(in.Clusters)
	counted := in.Counted()
	return &Flock{Particles: in.Particles, Shape: shape, State: func(i int, out []float64) {
		k := clusterOf(i)
		cluster := &in.Clusters[k]
		x, v := shape.PositionOf(out), shape.VelocityOf(out)
		if i < counted {
			random.Start(seed, stream.Counted, k*maxCount+i-starts[k])
		} else {
			random.Start(seed, stream.Particle, i-counted)
		}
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

// maxCount is above any cluster's count, so that no two clusters share a stream.
const maxCount = 1 << 30

// countedStarts has the first particle of each cluster with a count, and last the first of the rest.
func countedStarts(clusters []problem.Cluster) []int {
	starts := make([]int, len(clusters)+1)
	for k, cluster := range clusters {
		starts[k+1] = starts[k] + cluster.Count
	}
	return starts
}

// ClusterOf returns which of them, from 0, each particle is drawn from. Those with a count come first.
func ClusterOf(clusters []problem.Cluster) func(particle int) int {
	var weighted []int
	var cumulative []float64
	total := 0.0
	for k, cluster := range clusters {
		if cluster.Count == 0 {
			total += cluster.Weight
			weighted = append(weighted, k)
			cumulative = append(cumulative, total)
		}
	}
	starts := countedStarts(clusters)
	counted := starts[len(clusters)]
	return func(i int) int {
		if i < counted {
			next, _ := slices.BinarySearch(starts, i+1)
			return next - 1
		}
		// Multiples of the golden ratio give each cluster its share even in a small flock.
		share := float64((uint64(i-counted+1)*0x9e3779b97f4a7c15)>>11) * 0x1p-53
		return weighted[sort.SearchFloat64s(cumulative[:len(cumulative)-1], share*total)]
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
