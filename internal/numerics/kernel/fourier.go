package kernel

import (
	"math"
	"unsafe"

	"gonum.org/v1/gonum/dsp/fourier"
)

// PanelLanes is the number of lines that are transformed side by side.
const PanelLanes = 4

// Panel is so many lines of complex numbers, point by point.
type Panel [][PanelLanes]complex128

// Complexes views pairs of numbers as complex ones.
func Complexes(values []float64) []complex128 {
	return unsafe.Slice((*complex128)(unsafe.Pointer(unsafe.SliceData(values))), len(values)/2)
}

// NewPanel returns one of n points, each a cache line.
func NewPanel(n int) Panel {
	values := Complexes(Aligned(2 * PanelLanes * n))
	return unsafe.Slice((*[PanelLanes]complex128)(values), n)
}

// Transform is the discrete Fourier transform of a Panel, for one thread. A line's bits do not depend on the other lines.
type Transform struct {
	stages []stage

	portable *fourier.CmplxFFT // where there are no stages
	line     []complex128
}

// stageRoutine takes groups × radix × span points.
type stageRoutine func(out, in *[PanelLanes]complex128, twiddles *complex128, groups, span int)

type stage struct {
	run          stageRoutine
	twiddles     []complex128
	groups, span int
}

// NewTransform returns that of a length whose prime factors are 2, 3 and 5.
func (set Set) NewTransform(length int) *Transform {
	routines := stageRoutines(set)
	if routines == nil {
		return &Transform{portable: fourier.NewCmplxFFT(length), line: make([]complex128, length)}
	}
	t, rest := &Transform{}, length
	for _, radix := range [...]int{5, 3, 4, 2} {
		for ; rest%radix == 0; rest /= radix {
			t.stages = append(t.stages, stage{run: routines[radix], twiddles: twiddles(rest, radix), groups: rest / radix, span: length / rest})
		}
	}
	if rest != 1 {
		panic("a transform's length has a prime factor above 5")
	}
	return t
}

func twiddles(length, radix int) (factors []complex128) {
	for group := range length / radix {
		for j := 1; j < radix; j++ {
			sine, cosine := math.Sincos(-2 * math.Pi * float64(group*j) / float64(length))
			factors = append(factors, complex(cosine, sine))
		}
	}
	return factors
}

// Run overwrites both panels, and says which of them has the transform of the first.
func (t *Transform) Run(panel, spare Panel) (transformed, other Panel) {
	for _, s := range t.stages {
		s.run(&spare[0], &panel[0], &s.twiddles[0], s.groups, s.span)
		panel, spare = spare, panel
	}
	for lane := 0; lane < PanelLanes && t.portable != nil; lane++ {
		for k := range t.line {
			t.line[k] = panel[k][lane]
		}
		for k, coefficient := range t.portable.Coefficients(t.line, t.line) {
			panel[k][lane] = coefficient
		}
	}
	return panel, spare
}

// Lines says where a Panel's lines lie among some values: point k of a lane is at Starts[lane] + k × Step.
type Lines struct {
	Starts [PanelLanes]int
	Step   int
}

// Shifted is the lines from their point k on.
func (l Lines) Shifted(k int) Lines {
	for lane := range l.Starts {
		l.Starts[lane] += k * l.Step
	}
	return l
}

// Reversed is the lines from their point k back to their first.
func (l Lines) Reversed(k int) Lines {
	return Lines{Starts: l.Shifted(k).Starts, Step: -l.Step}
}

// Gather fills a panel from the lines.
func (set Set) Gather(panel Panel, values []complex128, lines Lines) {
	gather(set, panel, values, lines)
}

// Scatter is the inverse of Gather.
func (set Set) Scatter(panel Panel, values []complex128, lines Lines) {
	scatter(set, panel, values, lines)
}

// Scale multiplies a panel by lines of real numbers.
func (set Set) Scale(panel Panel, factors []float64, lines Lines) { scale(set, panel, factors, lines) }

func gatherGeneric(panel Panel, values []complex128, lines Lines) {
	for k := range panel {
		for lane, start := range lines.Starts {
			panel[k][lane] = values[start+k*lines.Step]
		}
	}
}

func scatterGeneric(panel Panel, values []complex128, lines Lines) {
	for k := range panel {
		for lane, start := range lines.Starts {
			values[start+k*lines.Step] = panel[k][lane]
		}
	}
}

func scaleGeneric(panel Panel, factors []float64, lines Lines) {
	for k := range panel {
		for lane, start := range lines.Starts {
			value, factor := panel[k][lane], factors[start+k*lines.Step]
			panel[k][lane] = complex(real(value)*factor, imag(value)*factor)
		}
	}
}
