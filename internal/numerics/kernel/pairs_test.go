package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// Those below 0 stand for other laws.
var kappas = []float64{0.5, 1, 1.5, 2, 0.75, -1, -2, -3, -4, 3.3}

func gaussian(r float64) (value, slope float64) { return math.Exp(-r * r / 4), -math.Exp(-r*r/4) / 4 }

var otherLaws = map[float64]Law{
	-1: NewTable(Function{At: gaussian, Unit: 2}), -2: NewTable(Function{At: gaussian, Unit: 1, OnPositions: true}),
	-3: NewPower(1, 0.3), -4: NewPower(0.7, 37),
}

func normals(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = 2 * random.NormFloat64()
	}
	return values
}

func (p *pairs) partners(values []float64, width int) *Partners {
	partners := &Partners{}
	partners.Set(p.set, values, p.dim, width)
	return partners
}

func pairsOf(set Set, dim int, kappa float64) *pairs {
	if kappa < 0 {
		return otherLaws[kappa].NewPairs(set, dim).(*pairs)
	}
	return NewPower(kappa, 1).NewPairs(set, dim).(*pairs)
}

const guard = -12345.0

// sums returns the forward rows, then the adjoint rows, without Weighing and with it, cut to n particles.
func sums(t *testing.T, p *pairs, own, partners []float64, n, m, misalign int) []float64 {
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

func eachKernel(t *testing.T, test func(t *testing.T, vector, portable *pairs, random *rand.Rand)) {
	for _, set := range []Set{AVX512, AVX2, NEON} {
		t.Run(string(set), func(t *testing.T) {
			if !slices.Contains(Available(), set) {
				t.Skip("this processor lacks the instruction set")
			}
			for dim := 1; dim <= 3; dim++ {
				for _, kappa := range kappas {
					t.Run(fmt.Sprintf("%dD/kappa=%v", dim, kappa), func(t *testing.T) {
						test(t, pairsOf(set, dim, kappa), pairsOf(Generic, dim, kappa), rand.New(rand.NewPCG(1, uint64(dim))))
					})
				}
			}
		})
	}
}

// kappaOf is that of a test of eachKernel.
func kappaOf(t *testing.T) float64 {
	kappa, _ := strconv.ParseFloat(t.Name()[strings.LastIndex(t.Name(), "=")+1:], 64)
	return kappa
}

func TestVectorSumsMatchPortableAtEveryTailLength(t *testing.T) {
	eachKernel(t, func(t *testing.T, vector, portable *pairs, random *rand.Rand) {
		check := func(n, m int) {
			misalign := (n + m) % 8
			own, partners := normals(random, 9*Block+8)[misalign:], normals(random, 9*m)
			assertClose(t, fmt.Sprintf("n=%d m=%d", n, m),
				sums(t, vector, own, partners, n, m, misalign), sums(t, portable, own, partners, n, m, 0), 1e-13)
		}
		for n := 1; n <= Block; n += 1 + n/24*6 {
			check(n, 1+n%5)
		}
		for m := 1; m <= 2*maxChunk+3; m += 1 + min(m%64/12, 1)*min((63-m%64)/12, 1)*9 {
			check(1+m%9, m)
		}
	})
}

func TestFarParticlesDoNotOverflowTheSharedDivision(t *testing.T) {
	eachKernel(t, func(t *testing.T, vector, portable *pairs, random *rand.Rand) {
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
	eachKernel(t, func(t *testing.T, vector, _ *pairs, random *rand.Rand) {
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
	eachKernel(t, func(t *testing.T, vector, _ *pairs, random *rand.Rand) {
		if vector.set != AVX512 {
			t.Skip("compares AVX-512 only")
		}
		own, partners := normals(random, 9*Block), normals(random, 9*151)
		if !slices.Equal(sums(t, vector, own, partners, 13, 151, 0), sums(t, pairsOf(AVX2, vector.dim, kappaOf(t)), own, partners, 13, 151, 0)) {
			t.Error("the sums differ")
		}
	})
}

func TestPowerIsGoodTo1e13(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, set := range Available() {
		for _, kappa := range []float64{1e-3, 0.3, 0.75, 1.01, 2.5, 7.99, 11} {
			pairs, own, out := pairsOf(set, 1, kappa), make([]float64, 2*Block), make([]float64, Block)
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

func TestATableFollowsItsFunction(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for name, f := range map[string]Function{
		"smooth":   {At: gaussian, Unit: 1},
		"singular": {At: func(r float64) (float64, float64) { return math.Pow(r, -6), -3 * math.Pow(r, -8) }, Unit: 50},
		"steep": {At: func(r float64) (float64, float64) {
			return math.Tanh(10 * (r - 3)), 5 / r / math.Pow(math.Cosh(10*(r-3)), 2)
		}, Unit: 1},
		"cut off": {At: func(r float64) (float64, float64) { return float64(min(1, int(0.7/r))), 0 }, Unit: 1, Breaks: []float64{0.7}},
	} {
		table := NewTable(f)
		for range 3000 {
			r := math.Pow(10, 3*random.Float64()-2)
			want, wantSlope := f.At(r)
			got, slope := table.lookUp(r * r)
			if size := max(1, math.Abs(want)); !(math.Abs(got-want) <= 1e-10*size && math.Abs(slope*table.scale-wantSlope)*r*r <= 1e-8*size) {
				t.Fatalf("%s at %v: %v and %v, want %v and %v", name, r, got, slope*table.scale, want, wantSlope)
			}
		}
		if atZero, _ := table.lookUp(0); atZero != 0 || math.IsInf(table.Sharpness(), 1) != (name == "singular" || name == "cut off") {
			t.Errorf("%s: %v at 0, and a sharpness of %v", name, atZero, table.Sharpness())
		}
	}
}

func BenchmarkPairs(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	own, partners, out := normals(random, 9*Block), normals(random, 900), Aligned(7*Block)
	for _, kappa := range kappas[:7] {
		for dim := 1; dim <= 3; dim++ {
			pairs := pairsOf(Available()[0], dim, kappa)
			for fields, sum := range []func([]float64, []float64, int, *Partners){pairs.Forward, pairs.Adjoint} {
				width := (fields + 2) * dim
				batch := pairs.partners(partners[:100*width], width)
				batch.Weighing = true
				for _, batch.IsSingle = range []bool{false, true} {
					b.Run(fmt.Sprintf("kappa=%v/%dD/%s/single=%v", kappa, dim, []string{"forward", "adjoint"}[fields], batch.IsSingle), func(b *testing.B) {
						for b.Loop() {
							sum(out, own, Block, batch)
						}
						b.ReportMetric(float64(b.Elapsed())/float64(b.N*Block*100), "ns/pair")
					})
				}
			}
		}
	}
}

func TestValuesThatAreNotFiniteSpoilTheirOwnSumsOnly(t *testing.T) {
	eachKernel(t, func(t *testing.T, vector, _ *pairs, random *rand.Rand) {
		if math.IsInf(vector.reach, 1) {
			t.Skip("a table clamps the distance, and the state itself shows what is not finite")
		}
		own, partners := normals(random, 9*Block), normals(random, 9*5)
		want := sums(t, vector, own, partners, 4, 5, 0)
		own[0], own[1], own[2] = math.NaN(), -math.NaN(), math.Inf(-1)
		if got := sums(t, vector, own, partners, 4, 5, 0); !math.IsNaN(got[0]) || !math.IsNaN(got[1]) || got[3] != want[3] {
			t.Errorf("got %v", got[:4])
		}
	})
}
