package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func morse(r float64) (value, slope float64) {
	first, second := 0.25*math.Exp(-r/2)-2*math.Exp(-2*r), 4*math.Exp(-2*r)-0.125*math.Exp(-r/2)
	return first / r, (second - first/r) / (2 * r * r)
}

// weighed returns the forward rows and then the adjoint ones, cut to n particles. Each partner has nine values.
func weighed(p *pairs, own, partners []float64, n int, isSingle bool) (rows [][]float64) {
	for _, isAdjoint := range []bool{false, true} {
		var values []float64
		for partner := range slices.Chunk(partners, 9) {
			values = append(values, partner[:Inputs(p.dim, isAdjoint)]...)
		}
		batch := p.partners(values, Inputs(p.dim, isAdjoint))
		batch.Weighing, batch.IsSingle = true, isSingle
		sum, count := p.Forward, p.dim
		if isAdjoint {
			sum, count = p.Adjoint, WeightRow(p.dim)+1
		}
		out := Aligned(MaxOutputs * Block)
		sum(out, own, n, batch)
		for row := range count {
			rows = append(rows, Row(out, row)[:n])
		}
	}
	return rows
}

// singleError is the largest in any row, beside that row's largest value.
func singleError(p *pairs, own, partners []float64, n int) (largest float64) {
	singles := weighed(p, own, partners, n, true)
	for row, want := range weighed(p, own, partners, n, false) {
		for i := range want {
			largest = max(largest, math.Abs(singles[row][i]-want[i])/max(slices.Max(want), -slices.Min(want)))
		}
	}
	return largest
}

func needSingles(t *testing.T) Set {
	t.Helper()
	set := Available()[0]
	if set != AVX512 && set != AVX2 {
		t.Skip("this processor has no sums in single precision")
	}
	return set
}

func TestSingleSumsAreNearTheDoubleOnes(t *testing.T) {
	needSingles(t)
	eachKernel(t, func(t *testing.T, vector, _ *pairs, random *rand.Rand) {
		for _, m := range []int{33, 100, 2*maxChunk + 3} {
			wrong := singleError(vector, normals(random, 9*Block), normals(random, 9*m), 37)
			if !(wrong > 1e-9 && wrong < 3e-5) {
				t.Errorf("%d partners: off by %g", m, wrong)
			}
		}
	})
}

func TestSingleSumsLoseNothingFarFromTheOriginOrInOtherUnits(t *testing.T) {
	set, random := needSingles(t), rand.New(rand.NewPCG(1, 2))
	for _, unit := range []float64{1e-15, 1, 1e15} {
		move := func(value float64, row int) float64 { return (value + 1e7) * []float64{unit, 1e-40, 1e45}[row/3] }
		own, partners := normals(random, 9*Block), normals(random, 9*100)
		for i := range own {
			own[i] = move(own[i], i/Block)
		}
		for i := range partners {
			partners[i] = move(partners[i], i%9)
		}
		formula := Function{Unit: unit, At: func(r float64) (value, slope float64) {
			value, slope = gaussian(r / unit)
			return 1e-50 * value, 1e-50 * slope / (unit * unit)
		}}
		for _, law := range []Law{NewPower(1, unit), NewPower(0.7, unit), NewTable(formula)} {
			if wrong := singleError(law.NewPairs(set, 3).(*pairs), own, partners, Block); !(wrong > 1e-9 && wrong < 3e-5) {
				t.Errorf("%T in a unit of %g: off by %g", law, unit, wrong)
			}
		}
	}
}

func TestSingleSumsHaveTheSameBitsInAnyLaneAndOnEitherSet(t *testing.T) {
	needSingles(t)
	eachKernel(t, func(t *testing.T, vector, _ *pairs, random *rand.Rand) {
		narrower := pairsOf(AVX2, vector.dim, kappaOf(t))
		own, partners := normals(random, 9*Block+20), normals(random, 9*151)
		together := weighed(vector, own, partners, 20, true)
		for i := range 20 {
			for row, alone := range weighed(narrower, own[i:], partners, 1, true) {
				if alone[0] != together[row][i] {
					t.Fatalf("particle %d, row %d: %v alone, %v in a block", i, row, alone[0], together[row][i])
				}
			}
		}
	})
}

func TestWhatSinglePrecisionCannotHoldIsSummedInDouble(t *testing.T) {
	set, random := needSingles(t), rand.New(rand.NewPCG(1, 3))
	own, partners := normals(random, 9*Block), normals(random, 9*20)
	wide := slices.Clone(partners)
	wide[9] = 2 * singleReach
	edge := func(r float64) (value, slope float64) {
		value = 1 / (1 + math.Exp(40*(r-1)))
		return value, -20 * value * (1 - value) / r
	}
	for name, wrong := range map[string]float64{
		"a wide flock":  singleError(pairsOf(set, 2, 1), own, wide, 9),
		"a sharp edge":  singleError(NewTable(Function{At: edge, Unit: 1}).NewPairs(set, 2).(*pairs), own, partners, 9),
		"a formula cut": singleError(NewTable(Function{At: gaussian, Unit: 1, Breaks: []float64{9}}).NewPairs(set, 2).(*pairs), own, partners, 9),
	} {
		if wrong != 0 {
			t.Errorf("%s: off by %g", name, wrong)
		}
	}
}

func TestAPotentialWithACuspHasSingleSums(t *testing.T) {
	set, random := needSingles(t), rand.New(rand.NewPCG(1, 4))
	for dim := 2; dim <= 3; dim++ {
		t.Run(fmt.Sprint(dim, "D"), func(t *testing.T) {
			p := NewTable(Function{At: morse, Unit: 1, OnPositions: true}).NewPairs(set, dim).(*pairs)
			if wrong := singleError(p, normals(random, 9*Block), normals(random, 900), Block); !(wrong > 1e-9 && wrong < 1e-4) {
				t.Errorf("off by %g", wrong)
			}
		})
	}
}
