package setup

import (
	"github.com/drover-hpc/drover/internal/format/formula"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/problem"
)

// curve is a formula of a valid problem, whose r is in some unit.
type curve struct {
	*formula.Formula
	key  string
	unit float64
}

func newCurve(key, text string, unit float64) curve {
	f, err := formula.Parse(text)
	if err != nil {
		panic(err) // Validate has parsed it
	}
	return curve{f, key, unit}
}

func weightCurve(m problem.Model) curve { return newCurve("model.weight", m.Weight, m.Length) }

func potentialCurve(m problem.Model) curve { return newCurve("model.potential", m.Potential, 1) }

func (c curve) breaks() []formula.Break { return c.Breaks(1e-6, 1e6) }

func (c curve) table(f kernel.Function) *kernel.Table {
	for _, b := range c.breaks() {
		f.Breaks = append(f.Breaks, b.R*c.unit)
	}
	return kernel.NewTable(f)
}

// weightLaw is P without its strength.
func weightLaw(m problem.Model) kernel.Law {
	if m.Weight == "" {
		return kernel.NewPower(m.Kappa, m.Length)
	}
	c := weightCurve(m)
	return c.table(kernel.Function{Unit: m.Length, At: func(r float64) (value, slope float64) {
		value, first, _ := c.At(r / m.Length)
		return value, first / (2 * r * m.Length)
	}})
}

// potentialLaw is W′/r, the weight with which a potential aligns positions.
func potentialLaw(m problem.Model) kernel.Law {
	c := potentialCurve(m)
	return c.table(kernel.Function{Unit: m.Length, OnPositions: true, At: func(r float64) (value, slope float64) {
		_, first, second := c.At(r)
		return first / r, (second - first/r) / (2 * r * r)
	}})
}
