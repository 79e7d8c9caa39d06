package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestStencilsMatchPortableAtEveryTailLength(t *testing.T) {
	const side = 40
	random := rand.New(rand.NewPCG(3, 3))
	lattice := make([][4]float64, side*side)
	for i := range lattice {
		lattice[i] = [4]float64(normals(random, 4))
	}
	for n := 1; n <= Block; n++ {
		dim, x, y := 1+n/4%2, normals(random, Block), normals(random, Block)
		var values Fields
		for i := range n {
			values[i] = [4]float64{1e9, 1e9 * x[i], -1e12, 0}
		}
		run := func(set Set) (deposited [][4]int64, interpolated []float64) {
			s := &Stencil{Dim: dim, N: n, Stride: side}
			set.Locate(&s.X, Row(x, 0), n, 1.5, -18)
			set.Locate(&s.Y, Row(y, 0), n, 1.5, -18)
			deposited = make([][4]int64, side*side)
			set.Deposit(deposited, s, &values)
			var out Fields
			for _, weights := range [][2]*Weights{{&s.X.Weight, &s.Y.Slope}, {&s.X.Slope, &s.Y.Weight}} {
				set.Interpolate(&out, s, lattice, weights[0], weights[1])
				for i := range out {
					interpolated = append(interpolated, out[i][:]...)
				}
			}
			return deposited, interpolated
		}
		gotNodes, got := run(Available()[0])
		wantNodes, want := run(Generic)
		if !slices.Equal(gotNodes, wantNodes) {
			t.Fatalf("n=%d: deposits differ", n)
		}
		assertClose(t, "interpolation", got, want, 1e-14)
		var mass int64
		for _, node := range gotNodes {
			mass += node[0]
		}
		if math.Abs(float64(mass)/1e9-float64(n)) > 1e-6 {
			t.Fatalf("n=%d: deposited mass %d", n, mass)
		}
	}
}
