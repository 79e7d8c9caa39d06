package chart

import (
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
