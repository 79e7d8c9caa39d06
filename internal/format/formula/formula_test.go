package formula

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
)

func TestValuesAndDerivatives(t *testing.T) {
	for text, plain := range map[string]func(float64) float64{
		"-r^2":                          func(r float64) float64 { return -r * r },
		"2^-r + r**1.5":                 func(r float64) float64 { return math.Exp2(-r) + r*math.Sqrt(r) },
		"(r - 3)^3 + 1/2":               func(r float64) float64 { return (r-3)*(r-3)*(r-3) + 0.5 },
		"-0.5*exp(-r/2) + exp(-r/0.5)":  func(r float64) float64 { return -0.5*math.Exp(-r/2) + math.Exp(-2*r) },
		"sin(pi*r)*cos(r) - tanh(r)/e":  func(r float64) float64 { return math.Sin(math.Pi*r)*math.Cos(r) - math.Tanh(r)/math.E },
		"log(1+r)/sqrt(r) + atan(1e-1)": func(r float64) float64 { return math.Log1p(r)/math.Sqrt(r) + math.Atan(0.1) },
		"r < 1 ? abs(r-2) : max(r, 1)":  func(r float64) float64 { return max(2-r, r) },
		"1./(1 + r.^2).*r./2.^r":        func(r float64) float64 { return r / (1 + r*r) / math.Exp2(r) },
		"(r == 0.3 ? r : r)*(2 == 2) + (r != 9) + (r ~= 9) + (r == 9)": func(r float64) float64 { return r + 2 },
		"r/2 /* r//2 */ // half of it":                                 func(r float64) float64 { return r / 2 },
	} {
		f, err := Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range []float64{0.3, 1.7} {
			value, first, second := f.At(r)
			if math.Abs(value-plain(r)) > 1e-13 || math.Abs(first-fd.Derivative(plain, r, &fd.Settings{Formula: fd.Central})) > 1e-7 ||
				math.Abs(second-fd.Derivative(plain, r, &fd.Settings{Formula: fd.Central2nd})) > 1e-4 {
				t.Errorf("%s at %v: %v, %v, %v", text, r, value, first, second)
			}
		}
	}
}

func TestOnlyArithmeticIsReachable(t *testing.T) {
	for text, want := range map[string]string{
		"exp(-x)":                 `at character 6: "x" is not r`,
		"1 + (r":                  "at character",
		"exp(r, 2)":               "another number of arguments",
		"r//2":                    `at character 2: "//" is no operator`,
		"1 + 4 // exp(r)":         `"//" is no operator`,
		"r.^":                     "at character",
		"now()":                   "is not arithmetic",
		"$env":                    "is not r",
		"r.Method()":              "is not arithmetic",
		`"text"`:                  "is not arithmetic",
		"1..1000000000":           "is not arithmetic",
		"let a = r; a":            "is not arithmetic",
		strings.Repeat("r+", 300): "the limit is 500",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s gives %v, want %q", text, err, want)
		}
	}
}

func TestBreaks(t *testing.T) {
	f, _ := Parse("r < 2 ? abs(r - 1) : 0")
	if b := f.Breaks(1e-3, 1e3); len(b) != 2 || b[0].IsJump || !b[1].IsJump || math.Abs(b[0].R-1)+math.Abs(b[1].R-2) > 1e-14 {
		t.Errorf("%+v", b)
	}
}

func TestNestedConditionsShowEveryBreak(t *testing.T) {
	f, _ := Parse("r < 1 ? 1 : (r < 2 ? 0.5 : (r < 4 ? (4 - r)^2 : 0))")
	got := f.Breaks(1e-3, 1e3)
	for i := range got {
		got[i].R = math.Round(got[i].R*1e9) / 1e9
	}
	if want := []Break{{R: 1, IsJump: true}, {R: 2, IsJump: true, IsKink: true}, {R: 4}}; !slices.Equal(got, want) {
		t.Errorf("%+v", got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("r < 1 ? exp(-r^2) : max(0, 1/r)")
	f.Fuzz(func(t *testing.T, text string) {
		if formula, err := Parse(text); err == nil {
			if value, _, _ := formula.At(0.7); isFinite(value) != (formula.Fault(0.7) == nil) {
				t.Errorf("%v, and the fault %v", value, formula.Fault(0.7))
			}
		}
	})
}
