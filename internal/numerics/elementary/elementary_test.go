package elementary

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

type function func(set kernel.Set, out, x []float64)

func exp(set kernel.Set, out, x []float64) { Exp(set, out, x, 1) }

// arguments has the edges of every range, and numbers of all sizes.
func arguments() []float64 {
	x := []float64{0, 1, 5e-324, 1e-310, math.MaxFloat64, math.Inf(1), math.NaN(), 708, 708.1, 709.4, 709.79, 746, math.Sqrt2, widestAngle}
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		x = append(x, 4*random.Float64(), 709*random.Float64(), math.Exp(60*random.Float64()-30), math.Exp(1400*random.Float64()-700))
	}
	for _, positive := range x {
		x = append(x, -positive)
	}
	return x
}

func flushedExp(x float64) float64 {
	if x < -1021.5*math.Ln2 {
		return 0
	}
	return math.Exp(x)
}

// scaledLog is right for subnormal numbers too, which math.Log is not on amd64.
func scaledLog(x float64) float64 {
	if math.Abs(x) < 1e-300 {
		return math.Log(x*0x1p100) - 100*math.Ln2
	}
	return math.Log(x)
}

func TestAllSetsAgreeWithPackageMath(t *testing.T) {
	x := arguments()
	for name, c := range map[string]struct {
		rows  function
		plain func(float64) float64
		floor float64 // math's waves are good only to a share of 1
	}{"exp": {exp, flushedExp, 0}, "log": {Log, scaledLog, 0}, "tanh": {Tanh, math.Tanh, 0}, "sin": {Sin, math.Sin, 1}, "cos": {Cos, math.Cos, 1}} {
		portable, got := make([]float64, len(x)), make([]float64, len(x))
		c.rows(kernel.Generic, portable, x)
		for _, set := range kernel.Available() {
			c.rows(set, got, x)
			for i := range x {
				want := c.plain(x[i])
				if math.IsNaN(want) && math.IsNaN(got[i]) {
					continue
				}
				isNear := got[i] == want || math.Abs(got[i]-want) <= 0x3p-52*max(c.floor, math.Abs(want)) && !math.IsInf(want, 0)
				if !isNear || math.Float64bits(got[i]) != math.Float64bits(portable[i]) {
					t.Fatalf("%s(%v) is %v on %s, %v in Go, and %v by package math", name, x[i], got[i], set, portable[i], want)
				}
			}
		}
	}
}

func TestWhereDigitsCancel(t *testing.T) {
	for _, c := range []struct {
		rows    function
		x, want float64
	}{
		{Sin, math.Pi, 1.2246467991473532e-16}, {Cos, math.Pi / 2, 6.123233995736766e-17}, {Sin, 1e-200, 1e-200}, {Cos, 0, 1},
		{Sin, 355, -3.014435335948845e-05}, {exp, 0, 1}, {exp, 709.78, 1.7928227943945155e308}, {Log, 1, 0}, {Tanh, 1e-200, 1e-200},
	} {
		got := []float64{0}
		c.rows(kernel.Generic, got, []float64{c.x})
		if !(math.Abs(got[0]-c.want) <= 0x1p-52*math.Abs(c.want)) {
			t.Errorf("at %v: %v, want %v", c.x, got[0], c.want)
		}
	}
}
