package exact

import (
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"
)

func TestSumIsExactInAnyOrderAndGrouping(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		terms := rapid.SliceOf(rapid.Float64Range(-1e300, 1e300)).Draw(t, "terms")
		var whole Sum
		precise := new(big.Float).SetPrec(2200)
		for _, term := range terms {
			whole.Add(term)
			precise.Add(precise, big.NewFloat(term))
		}
		want, _ := precise.Float64()
		if got := whole.Value(); got != want && math.Nextafter(got, want) != want {
			t.Fatalf("got %v, want %v", got, want)
		}
		var halves [2]Sum
		for i, term := range rapid.Permutation(terms).Draw(t, "order") {
			halves[i%2].Add(term)
		}
		if err := MergeEncoded(halves[:1], Encode(halves[1:])); err != nil || halves[0].Value() != whole.Value() {
			t.Fatalf("regrouped: %v, %v; want %v", halves[0].Value(), err, whole.Value())
		}
	})
}

func TestInfinityTravelsAsNaN(t *testing.T) {
	var sums [2]Sum
	sums[1].Add(math.Inf(1))
	if err := MergeEncoded(sums[:1], Encode(sums[1:])); err != nil || !math.IsNaN(sums[0].Value()) {
		t.Fatal(sums[0].Value(), err)
	}
}

func TestMalformedWordsAreRefused(t *testing.T) {
	for _, words := range [][]uint64{nil, {200 << 8}, {5 | 2<<8}, {3 << 8, 1}, {0, 0}} {
		if MergeEncoded(make([]Sum, 1), words) == nil {
			t.Errorf("%v was accepted", words)
		}
	}
}
