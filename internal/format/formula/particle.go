package formula

import (
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
)

// Time is the name of that variable.
const Time = "t"

// widest is the shape that has every name.
var widest = state.Shape{Dim: state.MaxDim}

func particleNames(shape state.Shape) (names []string) {
	for column := range shape.Width() {
		names = append(names, shape.ColumnName(column))
	}
	return append(names, Time)
}

// ParseParticle checks a formula in the time and in the state of a particle, whose columns go by their names.
func ParseParticle(text string, shape state.Shape) (*Expression, error) {
	hint := func(name string) string {
		switch column := slices.Index(particleNames(widest), name); {
		case name == "r":
			return "; r is the distance within a pair, and that from the origin is such as sqrt(x^2 + y^2)"
		case column < 0:
			return ""
		case shape.IsFirstOrder && column >= widest.Dim:
			return "; under model.order = 1 there are no velocities"
		}
		return "; the flock has no such axis"
	}
	return grammar{subject: "of a particle", variables: particleNames(shape), hint: hint}.read(text)
}
