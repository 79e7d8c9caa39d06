package setup

import (
	"math"

	"github.com/drover-hpc/drover/internal/format/formula"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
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

func spacingCurve(p *problem.Problem) curve { return newCurve("cost.spacing", p.Cost.Spacing, 1) }

// The distances, in a curve's unit, within which it is searched.
const nearest, farthest = 1e-6, 1e6

// firstNegative is the least distance up to a limit at which it is below 0, or +Inf.
func (c curve) firstNegative(limit float64) float64 {
	for r := nearest; r*c.unit < limit; r *= 1.01 {
		if value, _, _ := c.At(r); value < 0 {
			return r * c.unit
		}
	}
	return math.Inf(1)
}

func (c curve) breaks() []formula.Break { return c.Breaks(nearest, farthest) }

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
	return c.table(kernel.Function{Unit: m.Length, At: c.inSquare, CountsCoincident: m.Normalise || m.IsFirstOrder()})
}

// inSquare returns the value at a distance, and its derivative in the square of that.
func (c curve) inSquare(r float64) (value, slope float64) {
	value, first, _ := c.At(r / c.unit)
	return value, first / (2 * r * c.unit)
}

// potentialLaw is W′/r, the weight with which a potential aligns positions.
func potentialLaw(m problem.Model) kernel.Law {
	c := potentialCurve(m)
	return c.table(kernel.Function{Unit: m.Length, OnPositions: true, CountsCoincident: m.IsFirstOrder(), At: func(r float64) (value, slope float64) {
		_, first, second := c.At(r)
		return first / r, (second - first/r) / (2 * r * r)
	}})
}

func spacingCost(p *problem.Problem) dynamics.Spacing {
	c := spacingCurve(p)
	law := c.table(kernel.Function{Unit: p.Model.Length, At: c.inSquare, CountsCoincident: true})
	return dynamics.Spacing{Law: law, NeverNegative: c.firstNegative(farthest) > farthest}
}
