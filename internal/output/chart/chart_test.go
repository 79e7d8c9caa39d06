package chart

import (
	"image/color"
	"math"
	"slices"
	"testing"
)

func TestPDFTextIsRecoded(t *testing.T) {
	if got := toWindows1252("−1 é β 鳥"); got != "\x961 \xe9 beta ?" {
		t.Errorf("%q", got)
	}
}

func TestDecadesLeaveRoomForZeros(t *testing.T) {
	for want, values := range map[Span][]float64{{0.01, 10}: {0.02, 3}, {0.001, 10}: {0.02, 3, 0}, {1e-16, 1}: {0}, {1, 10}: {1}} {
		if got := Decades(values); got != want {
			t.Errorf("%v: got %v, want %v", values, got, want)
		}
	}
}

func TestLinearTicksAreRound(t *testing.T) {
	var labels []string
	for _, tick := range (linearTicks{}).Ticks(-0.21, 0.31) {
		labels = append(labels, tick.Label)
	}
	if !slices.Equal(labels, []string{"−0.2", "−0.1", "0", "0.1", "0.2", "0.3"}) {
		t.Error(labels)
	}
}

func TestABackdropShowsWhatIsBesideAFewHugeValues(t *testing.T) {
	hill := func(x, y, width float64) float64 { return math.Exp(-(x*x + y*y) / (width * width)) }
	for name, c := range map[string]struct {
		cost func(x, y float64) float64
		// The least and the most that each end of the scale may be.
		low, high Span
	}{
		"a narrow hill": {func(x, y float64) float64 { return 5 * hill(x, y, 0.3) }, Span{0, 1e-6}, Span{3, 5}},
		"a bowl":        {func(x, y float64) float64 { return x*x + y*y }, Span{0, 0.1}, Span{45, 50}},
		"a well":        {func(x, y float64) float64 { return -hill(x, y, 1) }, Span{-1, -0.9}, Span{-1e-9, 0}},
		"a hill and a well": {
			func(x, y float64) float64 { return 3*hill(x-2, y, 0.5) - 2*hill(x+2, y, 1.5) }, Span{-3, -1.5}, Span{1.5, 3}},
		"a pole and a hill": {
			func(x, y float64) float64 { return 0.01/math.Pow(x*x+y*y, 4) + 2*hill(x-3, y, 1) }, Span{0, 1e-6}, Span{1, 6}},
		"a wall, a hill and no number": {
			func(x, y float64) float64 { return 1e9*max(0, math.Floor(x/4)) + hill(x, y, 1) + 0*math.Sqrt(y+4) }, Span{0, 1e-6}, Span{0.9, 1}},
	} {
		var values []float64
		for i := range 100 * 100 {
			values = append(values, c.cost(float64(i/100-50)/10, float64(i%100-50)/10))
		}
		got := BackdropScale("", values).Span
		if c.low.With(got.Low) != c.low || c.high.With(got.High) != c.high {
			t.Errorf("%s: the scale spans %v", name, got)
		}
	}
	for _, flat := range [][]float64{nil, {2, 2}, {1, 1 + 1e-15}, {math.NaN(), math.Inf(1)}} {
		if BackdropScale("", flat) != nil {
			t.Errorf("%v has a scale", flat)
		}
	}
}

func TestAPictureTakesValuesThatAreNotFinite(t *testing.T) {
	scale := BackdropScale("", []float64{-1, 0, 1})
	picture := scale.Picture([]float64{math.Inf(-1), math.Inf(1), math.NaN(), 0}, 2)
	got := []color.Color{picture.At(0, 1), picture.At(0, 0), picture.At(1, 1), picture.At(1, 0)}
	if want := []color.Color{scale.Colour(-1), scale.Colour(1), rgb(0xffffff), rgb(0xffffff)}; !slices.Equal(got, want) {
		t.Errorf("%v, want %v", got, want)
	}
}
