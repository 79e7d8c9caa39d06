package method_test

import (
	"math"
	"testing"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

func TestAConstantInTheCostExcusesNoRise(t *testing.T) {
	precision := method.NewPrecision(method.Goal{AllowsSingle: true}, method.Point{Cost: 3e6 + 2, Residual: 1})
	if rise := precision.Raised(3e6, 0, 1) - 3e6; math.Abs(rise-2e-6) > 1e-9 {
		t.Errorf("a rise of %v is allowed", rise)
	}
}

func TestSinglePrecisionEndsForGood(t *testing.T) {
	for name, residuals := range map[string][]float64{"near the answer": {0.1, 1e-7}, "without progress": {0.1, 0.2, 0.01, 0.3, 0.02, 0.01}} {
		precision := method.NewPrecision(method.Goal{AllowsSingle: true}, method.Point{Residual: 1})
		for _, residual := range residuals {
			if !precision.IsSingle || precision.Accept() {
				t.Fatalf("%s: it ended before %v", name, residual)
			}
			precision.Judge(residual)
		}
		isSharpened := precision.Accept()
		precision.Judge(1e-3)
		if !isSharpened || precision.IsSingle || precision.IsBlurred {
			t.Errorf("%s: %+v", name, precision)
		}
	}
}
