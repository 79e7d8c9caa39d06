package kernel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTransformsMatchTheDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for _, length := range []int{2, 3, 4, 5, 8, 10, 12, 30, 45, 64, 160, 384} {
		values := Complexes(normals(random, 2*PanelLanes*length))
		lines := Lines{Starts: [PanelLanes]int{0, length, 2 * length, 3 * length}, Step: 1}
		want := make([]complex128, len(values))
		for at := range want {
			for j, value := range values[at/length*length:][:length] {
				want[at] += value * cmplx.Rect(1, -2*math.Pi*float64(j*at%length)/float64(length))
			}
		}
		bySet := map[Set][]complex128{}
		for _, set := range Available() {
			panel := NewPanel(length)
			set.Gather(panel, values, lines)
			panel, _ = set.NewTransform(length).Run(panel, NewPanel(length))
			got := make([]complex128, len(values))
			set.Scatter(panel, got, lines)
			for at := range got {
				if !(cmplx.Abs(got[at]-want[at]) < 1e-12) {
					t.Fatalf("%s, length %d: value %d is %v, not %v", set, length, at, got[at], want[at])
				}
			}
			bySet[set] = got
		}
		if bySet[AVX512] != nil && !slices.Equal(bySet[AVX512], bySet[AVX2]) {
			t.Errorf("length %d: AVX2 and AVX-512 differ", length)
		}
	}
}

func TestScaleFollowsReversedLines(t *testing.T) {
	for _, set := range Available() {
		panel := Panel{{1i, 1, 1, 1}, {1, 1, 1, 2 + 1i}}
		set.Scale(panel, []float64{1, 2, 3, 4, 5, 6}, Lines{Starts: [PanelLanes]int{0, 1, 2, 3}, Step: 2}.Reversed(1))
		if want := (Panel{{3i, 4, 5, 6}, {1, 2, 3, 8 + 4i}}); !slices.Equal(panel, want) {
			t.Errorf("%s: got %v, want %v", set, panel, want)
		}
	}
}
