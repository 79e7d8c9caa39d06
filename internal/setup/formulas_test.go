package setup

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/format/formula"
	"github.com/drover-hpc/drover/internal/numerics/graph"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/problem"
)

var plane = state.Shape{Dim: 2}

func parseInPlane(text string) (*formulas, error) {
	return readFormulas(&problem.Problem{Time: problem.Time{Horizon: 2}, Cost: problem.Cost{Running: text}}, plane, nil)
}

func inPlane(t *testing.T, text string) (*formulas, graph.Node) {
	t.Helper()
	f, err := parseInPlane(text)
	if err != nil {
		t.Fatal(err)
	}
	return f, f.running.Root
}

// withDerivatives gives the value, and then the first and the second derivative by each column.
func withDerivatives(f *formulas) *graph.Program {
	outputs := []graph.Node{f.running.Root}
	for column, slope := range f.Slopes(f.running.Root, plane.Width()) {
		outputs = append(outputs, slope, f.Slopes(slope, plane.Width())[column])
	}
	return f.Compile(plane.Width(), outputs...)
}

// alongColumn makes a formula in r of one of a particle, with all else fixed.
func alongColumn(text string, column int, time float64, point []float64) string {
	names := []string{"x", "y", "vx", "vy", "t"}
	return regexp.MustCompile(`\b(v?[xy]|t)\b`).ReplaceAllStringFunc(text, func(name string) string {
		if name == names[column] {
			return "r"
		}
		return fmt.Sprintf("(%v)", append(slices.Clone(point), time)[slices.Index(names, name)])
	})
}

var everyOperation = []string{
	"x", "t", "2", "-x + +y - 3*vx/7 - (1 - vy)", "x*y*vx/(2 + vy^2) + 1/x + x/t + t*x*x",
	"3*exp(-((x - t)^2 + y^2)/0.5) - e^(-vx*vx) + 2^y + abs(x)^vy",
	"x^3 + y^-2 + vx**7 + pow(vy^2, 1.5) + (1 + x^2)^-0.3 + abs(y)^0.5 + x^0 + y^20 + (2 + x)^t",
	"sin(x*y + t)*cos(pi*vx) + tan(vy/3) + tanh(x - y) + sin(t)*exp(-t)",
	"asin(x/2) + acos(y/2)*atan(vx) + sinh(vy)/cosh(x) + erf(x*y)",
	"log(1 + x^2) + ln(2 + y) + log2(2 + vx)*log10(2 + vy) + sqrt(x^2 + y^2)",
	"min(x, y)^2 + max(vx, 0)^3 + max(t, vy)*min(0.5, x) + abs(x - vx)^3",
	"(x < y ? x^2 : vx >= 0 ? y^3 : vy) + (t > 0.5 ? x : y)^2 + (1 ? x : y) + (0 ? x : y) + (x ? vx : vy)",
	"x*(x <= 0 and y > 0) + y*(vx > 0 || vy > 0) + vx*(x == x) + vy*(x ~= y) + (x && 0) + (0 or y)",
	"1./(1 + x.^2).*y./2.^vx /* x//2 */",
}

func TestFormulasOfAParticleAgreeWithThoseInR(t *testing.T) {
	const time = 0.7
	points := [][]float64{{0.3, -1.1, 0.8, -0.4}, {-0.9, 0.6, -1.3, 1.2}, {1.4, 0.2, -0.5, -0.7}}
	for _, text := range everyOperation {
		f, _ := inPlane(t, text)
		got := withDerivatives(f).At(time, points)
		for lane, point := range points {
			for column := range point {
				inR, err := formula.Parse(alongColumn(text, column, time, point))
				if err != nil {
					t.Fatal(err)
				}
				value, first, second := inR.At(point[column])
				for output, want := range map[int]float64{0: value, 1 + 2*column: first, 2 + 2*column: second} {
					if !(math.Abs(got[output][lane]-want) <= 1e-13*(1+math.Abs(want))) {
						t.Errorf("%s at %v: output %d is %v, want %v", text, point, output, got[output][lane], want)
					}
				}
			}
		}
	}
}

func TestWhatIsNotTakenDoesNotLeak(t *testing.T) {
	for _, c := range []struct {
		text               string
		x                  float64 // all else is 0
		value, slope, bend float64
	}{
		{"x > 0 ? sqrt(x) : 0", -1, 0, 0, 0}, {"x > 0 ? sqrt(x) : 0", 0, 0, 0, 0}, {"x <= 0 ? x^2 : x*log(x)", -2, 4, -4, 2},
		{"sqrt(max(x, 0))", 0, 0, 0, 0}, {"sqrt(max(0, x))", -1, 0, 0, 0}, {"min(5, 1/x^2)", 0, 5, 0, 0},
		{"max(0, 1 - sqrt(x^2+y^2))^2", 3, 0, 0, 0}, {"max(0, 1 - sqrt(x^2+y^2))^2", 0, 1, 0, math.Inf(-1)},
		{"sqrt(x^2+y^2)", 0, 0, 0, math.Inf(1)}, {"abs(x)", 0, 0, 0, 0},
		{"x^2", 0, 0, 0, 2}, {"x^3", -2, -8, 12, -12}, {"x^2 + (x^2+y^2)^1.5", 0, 0, 0, 2}, {"(x^2+y^2)^1.3", 0, 0, 0, 0},
		{"(vx^2+vy^2)^1.5", 0, 0, 0, 0}, {"-vx*sqrt(vx^2+vy^2)", 0, 0, 0, 0},
		{"1/(1+exp(200*x))", 3.54, 0, 0, 0}, {"1/(1+exp(200*x))", 50, 0, 0, 0}, {"1/(1+exp(200*x))", -50, 1, 0, 0},
		{"exp(-1/x^2)", 0, 0, 0, 0}, {"1/cosh(x)^2", 1000, 0, 0, 0},
	} {
		f, _ := inPlane(t, c.text)
		got := slices.Concat(withDerivatives(f).At(0, [][]float64{{c.x, 0, 0, 0}})...)
		for output, want := range map[int]float64{0: c.value, 1: c.slope, 2: c.bend, 3: 0, 5: 0, 7: 0} {
			if got[output] != want && !(math.Abs(got[output]-want) < 1e-100) {
				t.Errorf("%s at x = %v: output %d is %v, want %v", c.text, c.x, output, got[output], want)
			}
		}
	}
}

func TestWhatAFormulaPromises(t *testing.T) {
	none := math.Inf(1)
	for _, c := range []struct {
		text          string
		neverNegative bool
		reach         float64
	}{
		{"(x - t)^2 + 2*vy^4", true, none}, {"x*vy - y*vx", false, none}, {"exp(-vx^2)*sin(t)", false, none}, {"sqrt(x^2 + y^2)", true, none},
		{"3*exp(-((x - 1)^2 + (y - t)^2)/0.01)", true, 0.1}, {"-exp(-x^2/4) + exp(-4*y^2)", false, 0.5}, {"1 - e^(-x^2)", true, 1},
		{"1 + sin(5*y + t)", true, 0.2}, {"1/(1 + exp(20*(sqrt(x^2 + y^2) - 3)))", true, 0.05}, {"tanh(t*x)", false, 0.5},
		{"1/(0.01 + x^2 + y^2)^2", true, 0.1}, {"(0.04 + x^2)^-0.3", true, 0.2}, {"log(0.25 + x^2)", false, 0.5},
		{"max(0, 1 - sqrt(x^2 + y^2)/0.3)^2", true, 0.3}, {"x^2 + y^2 < 0.04 ? 5 : 0", true, 0.2}, {"exp(-(x^2 + y^2 - 25)^2)", true, 0.1},
		{"max(0, x - 5)^2 + max(0, -5 - x)^2", true, none}, {"x > 5 ? (x - 5)^2 : 0", true, none}, {"(x*vy - y*vx)/sqrt(x^2 + y^2)", false, none},
		{"x > 1 and x < 1.01", true, 0}, {"max(0, (x - 1)*(1.01 - x))", true, 0}, {"1/(x^2 + y^2)", true, 0}, {"sin(x*vx)", false, 0},
	} {
		f, root := inPlane(t, c.text)
		if reach := f.Reach(plane.Dim, root); reach != c.reach && !(math.Abs(reach/c.reach-1) < 1e-9) {
			t.Errorf("%s has a reach of %v, want %v", c.text, reach, c.reach)
		}
		if f.IsNeverNegative(root) != c.neverNegative {
			t.Errorf("%s is never negative: %v", c.text, !c.neverNegative)
		}
	}
}

func TestRunningCostTakesAnyNumberOfStates(t *testing.T) {
	states := make([][]float64, 700)
	for i := range states {
		states[i] = []float64{float64(i), 1, 2, 3}
	}
	p := &problem.Problem{Cost: problem.Cost{Running: "x + t*vy"}}
	at, usesTime, usesVelocities, err := RunningCost(p, plane)
	if err != nil || !usesTime || !usesVelocities || at(2, states)[699] != 705 {
		t.Error(usesTime, usesVelocities, err)
	}
	p.Cost.Running = "y"
	at, usesTime, usesVelocities, err = RunningCost(p, state.Shape{Dim: 2, IsFirstOrder: true})
	if err != nil || usesTime || usesVelocities || at(2, states)[699] != 1 {
		t.Error(usesTime, usesVelocities, err)
	}
}

// FuzzParticleFormula checks that a lane's bits are its own on every instruction set, and that what a formula promises holds.
func FuzzParticleFormula(fuzz *testing.F) {
	for _, text := range everyOperation {
		fuzz.Add(text, 0.3, -1e15)
	}
	fuzz.Fuzz(func(t *testing.T, text string, a, b float64) {
		f, err := parseInPlane(text)
		if err != nil || text == "" {
			return
		}
		const lanes, time = 19, 0.7
		edges, program := []float64{a, b, 0, 1, -1, 0.5, -800}, withDerivatives(f)
		frame, points := program.Borrow(), make([][]float64, lanes)
		for column := range frame.Inputs {
			for lane := range points {
				points[lane] = append(points[lane], edges[(lane+column*lane/3)%len(edges)])
				frame.Inputs[column] = append(frame.Inputs[column], points[lane][column])
			}
		}
		for _, set := range kernel.Available() {
			frame.Run(set, time)
			for lane := range points {
				for output, alone := range program.At(time, points[lane:lane+1]) {
					if got := frame.Output(output)[lane]; math.Float64bits(got) != math.Float64bits(alone[0]) && !math.IsNaN(got+alone[0]) || math.IsNaN(got) != math.IsNaN(alone[0]) {
						t.Fatalf("output %d at %v is %v on %s, and %v alone", output, points[lane], got, set, alone[0])
					}
				}
			}
		}
		root := f.running.Root
		// Beyond a pole, the sign of a zero decides.
		isNegative := func(x float64) bool { return x < -1e-9 && !math.IsInf(x, -1) }
		if f.IsNeverNegative(root) && !strings.ContainsAny(text, "/^") && slices.ContainsFunc(frame.Output(0), isNegative) {
			t.Errorf("it is said to be never negative, but gives %v", frame.Output(0))
		}
		if reach := f.Reach(plane.Dim, root); !(reach >= 0) {
			t.Errorf("a reach of %v", reach)
		}
		f.Jumps(root, []float64{time}, points[:2])
	})
}
