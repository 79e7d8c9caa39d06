package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var kappas = []float64{0.5, 1, 1.5, 2, 0.75, 3.3}

func normals(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = 2 * random.NormFloat64()
	}
	return values
}

func (p *powerPairs) partners(values []float64, width int) *Partners {
	partners := &Partners{}
	partners.Set(p.set, values, p.dim, width)
	return partners
}

func newPairs(set Set, dim int, kappa float64) *powerPairs {
	return NewPower(kappa).NewPairs(set, dim).(*powerPairs)
}

const guard = -12345.0

// sums returns the forward rows, then the adjoint rows, without Weighing and with it, cut to n particles.
func sums(t *testing.T, p *powerPairs, own, partners []float64, n, m, misalign int) []float64 {
	t.Helper()
	var results []float64
	for variant, sum := range []func([]float64, []float64, int, *Partners){p.Forward, p.Adjoint, p.Forward, p.Adjoint} {
		rows, width := (variant%2+1)*p.dim+variant/3, (variant%2+2)*p.dim
		batch := p.partners(partners[:m*width], width)
		batch.Weighing = variant >= 2
		padded := slices.Repeat([]float64{guard}, rows*Block+misalign+9)
		out := padded[misalign+1:]
		sum(out, own, n, batch)
		if padded[misalign] != guard || slices.ContainsFunc(out[rows*Block:], func(v float64) bool { return v != guard }) {
			t.Fatalf("n=%d m=%d: wrote outside its rows", n, m)
		}
		for row := range rows {
			results = append(results, Row(out, row)[:n]...)
		}
	}
	return results
}

func assertClose(t *testing.T, label string, got, want []float64, tolerance float64) {
	t.Helper()
	scale := max(1, slices.Max(want), -slices.Min(want))
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tolerance*scale) {
			t.Fatalf("%s: value %d is %v, want %v", label, i, got[i], want[i])
		}
	}
}

func eachKernel(t *testing.T, test func(t *testing.T, vector, portable *powerPairs, random *rand.Rand)) {
	for _, set := range []Set{AVX512, AVX2, NEON} {
		t.Run(string(set), func(t *testing.T) {
			if !slices.Contains(Available(), set) {
				t.Skip("this processor lacks the instruction set")
			}
			for dim := 1; dim <= 3; dim++ {
				for _, kappa := range kappas {
					t.Run(fmt.Sprintf("%dD/kappa=%v", dim, kappa), func(t *testing.T) {
						test(t, newPairs(set, dim, kappa), newPairs(Generic, dim, kappa), rand.New(rand.NewPCG(1, uint64(dim))))
					})
				}
			}
		})
	}
}

func TestVectorSumsMatchPortableAtEveryTailLength(t *testing.T) {
	eachKernel(t, func(t *testing.T, vector, portable *powerPairs, random *rand.Rand) {
		check := func(n, m int) {
			misalign := (n + m) % 8
			own, partners := normals(random, 9*Block+8)[misalign:], normals(random, 9*m)
			assertClose(t, fmt.Sprintf("n=%d m=%d", n, m),
				sums(t, vector, own, partners, n, m, misalign), sums(t, portable, own, partners, n, m, 0), 1e-13)
		}
		for n := 1; n <= Block; n++ {
			check(n, 1+n%5)
		}
		for m := 1; m <= 2*maxChunk+3; m++ {
			check(1+m%9, m)
		}
	})
}

func TestFarParticlesDoNotOverflowTheSharedDivision(t *testing.T) {
	eachKernel(t, func(t *testing.T, vector, portable *powerPairs, random *rand.Rand) {
		for _, far := range []float64{1e29, 1e80, 1e153, 1e200} {
			own, partners := normals(random, 9*Block), normals(random, 9*6)
			own[3] = far
			assertClose(t, "far particle", sums(t, vector, own, partners, 9, 6, 0), sums(t, portable, own, partners, 9, 6, 0), 1e-13)
			partners[0] = -far
			assertClose(t, "far partner", sums(t, vector, own, partners, 9, 6, 0), sums(t, portable, own, partners, 9, 6, 0), 1e-13)
		}
	})
}

func TestSumsDoNotDependOnThePlaceInTheBlock(t *testing.T) {
	eachKernel(t, func(t *testing.T, vector, _ *powerPairs, random *rand.Rand) {
		own, partners := normals(random, 9*Block+20), normals(random, 9*7)
		together := sums(t, vector, own, partners, 20, 7, 0)
		for i := range 20 {
			for row, alone := range sums(t, vector, own[i:], partners, 1, 7, 0) {
				if alone != together[row*20+i] {
					t.Fatalf("particle %d, row %d: %v alone, %v in a block", i, row, alone, together[row*20+i])
				}
			}
		}
	})
}

func TestAVX512GivesTheBitsOfAVX2(t *testing.T) {
	eachKernel(t, func(t *testing.T, vector, _ *powerPairs, random *rand.Rand) {
		if vector.set != AVX512 {
			t.Skip("compares AVX-512 only")
		}
		own, partners := normals(random, 9*Block), normals(random, 9*151)
		if !slices.Equal(sums(t, vector, own, partners, 13, 151, 0), sums(t, newPairs(AVX2, vector.dim, vector.kappa), own, partners, 13, 151, 0)) {
			t.Error("the sums differ")
		}
	})
}

func TestPowerIsGoodTo1e13(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, set := range Available() {
		for _, kappa := range []float64{1e-3, 0.3, 0.75, 1.01, 2.5, 7.99, 11} {
			pairs, own, out := newPairs(set, 1, kappa), make([]float64, 2*Block), make([]float64, Block)
			for range 40 {
				for i := range Block {
					own[i] = math.Pow(10, 9*random.Float64()-4)
				}
				pairs.Forward(out, own, Block, pairs.partners([]float64{0, 1}, 2))
				for i, got := range out {
					if want := math.Pow(1+own[i]*own[i], -kappa); !(math.Abs(got/want-1) <= 1e-13) {
						t.Fatalf("%s, kappa %v, distance %v: got %v, want %v", set, kappa, own[i], got, want)
					}
				}
			}
		}
	}
}

func BenchmarkPairs(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	own, partners, out := normals(random, 9*Block), normals(random, 900), Aligned(7*Block)
	for _, kappa := range kappas[:5] {
		for dim := 1; dim <= 3; dim++ {
			pairs := newPairs(Available()[0], dim, kappa)
			for fields, sum := range []func([]float64, []float64, int, *Partners){pairs.Forward, pairs.Adjoint} {
				width := (fields + 2) * dim
				batch := pairs.partners(partners[:100*width], width)
				batch.Weighing = true
				b.Run(fmt.Sprintf("kappa=%v/%dD/%s", kappa, dim, []string{"forward", "adjoint"}[fields]), func(b *testing.B) {
					for b.Loop() {
						sum(out, own, Block, batch)
					}
					b.ReportMetric(float64(b.Elapsed())/float64(b.N*Block*100), "ns/pair")
				})
			}
		}
	}
}

func TestValuesThatAreNotFiniteSpoilTheirOwnSumsOnly(t *testing.T) {
	eachKernel(t, func(t *testing.T, vector, _ *powerPairs, random *rand.Rand) {
		own, partners := normals(random, 9*Block), normals(random, 9*5)
		want := sums(t, vector, own, partners, 4, 5, 0)
		own[0], own[1], own[2] = math.NaN(), -math.NaN(), math.Inf(-1)
		if got := sums(t, vector, own, partners, 4, 5, 0); !math.IsNaN(got[0]) || !math.IsNaN(got[1]) || got[3] != want[3] {
			t.Errorf("got %v", got[:4])
		}
	})
}
