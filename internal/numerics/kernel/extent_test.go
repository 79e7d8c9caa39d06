package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestExtentFindsEndsAndNaN(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for _, set := range Available() {
		for n := 1; n < 40; n++ {
			values := normals(random, n)
			if low, high := set.Extent(values); low != slices.Min(values) || high != slices.Max(values) {
				t.Fatalf("%s: extent of %v is %v to %v", set, values, low, high)
			}
			values[random.IntN(n)] = math.NaN()
			if low, _ := set.Extent(values); !math.IsNaN(low) {
				t.Fatalf("%s missed the NaN in %v", set, values)
			}
		}
	}
}
