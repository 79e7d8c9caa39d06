package kernel

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// met returns each row's rates, which began at 1, and then its total.
func met(p *pairs, own, partner []float64, n int) (results []float64) {
	var e Encounter
	for row := range e.Rates {
		e.Rates[row] = (*[Block]float64)(slices.Repeat([]float64{1}, Block))
		e.Factors[row] = float64(row + 2)
		e.Totals[row][0] = guard
	}
	p.Meet(&e, own, n, p.partners(partner, len(partner)))
	for row := range len(partner) - p.dim {
		results = append(append(results, e.Rates[row][:]...), e.Totals[row].Sum())
	}
	return results
}

func TestAnEncounterIsThePlainSumsAndTheirTotal(t *testing.T) {
	eachKernel(t, func(t *testing.T, vector, portable *pairs, random *rand.Rand) {
		own := normals(random, Inputs(vector.dim, true)*Block)
		for adjoint, sum := range map[bool]func([]float64, []float64, int, *Partners){false: portable.Forward, true: portable.Adjoint} {
			partner := normals(random, Inputs(vector.dim, adjoint))
			for _, n := range []int{Block, 11} {
				out := make([]float64, EncounterRows*Block)
				sum(out, own, n, portable.partners(partner, len(partner)))
				var want []float64
				for row := range len(partner) - vector.dim {
					total := 0.0
					for _, value := range Row(out, row) {
						want = append(want, 1+float64(row+2)*value)
						total += value
					}
					want = append(want, total)
				}
				assertClose(t, fmt.Sprint(adjoint, n), met(vector, own, partner, n), want, 1e-12)
			}
		}
	})
}

func TestBothAVXSetsMeetToTheBit(t *testing.T) {
	if !slices.Contains(Available(), AVX512) {
		t.Skip("this processor lacks AVX-512")
	}
	random := rand.New(rand.NewPCG(1, 2))
	for dim := 1; dim <= 3; dim++ {
		own := normals(random, Inputs(dim, true)*Block)
		for _, kappa := range kappas {
			for _, partner := range [][]float64{normals(random, Inputs(dim, false)), normals(random, Inputs(dim, true))} {
				if !slices.Equal(met(pairsOf(AVX2, dim, kappa), own, partner, Block), met(pairsOf(AVX512, dim, kappa), own, partner, Block)) {
					t.Errorf("they differ in %dD at %v", dim, kappa)
				}
			}
		}
	}
}
