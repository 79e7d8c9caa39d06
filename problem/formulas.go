package problem

import (
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/format/formula"
)

// This file has the keys that are formulas.

// Formulas has one for each axis.
type Formulas []string

// List returns those, or nil for none.
func (f *Formulas) List() []string {
	if f == nil {
		return nil
	}
	return *f
}

// formula takes a number for the formula that it is.
func (v value) formula() (string, error) {
	if v.kind == unstable.Integer || v.kind == unstable.Float {
		return v.text, nil
	}
	return v.string()
}

// formulaKey checks a formula that is given.
func formulaKey(name string, target *string, check func(text string) error) key {
	k := bind(name, target, value.formula, formatString).omitting(`""`)
	k.check = func() error {
		if *target == "" {
			return nil
		}
		return check(*target)
	}
	return k
}

func checkPairFormula(text string) error {
	_, err := formula.Parse(text)
	return err
}

// checkParticleFormula allows every axis, since the flock is not yet known.
func (m *Model) checkParticleFormula(text string) error {
	_, err := formula.ParseParticle(text, state.Shape{Dim: state.MaxDim, IsFirstOrder: m.IsFirstOrder()})
	return err
}

func (m *Model) checkForce(texts []string) error {
	if len(texts) > state.MaxDim {
		return fmt.Errorf("has %d formulas, and needs one for each of up to %d axes", len(texts), state.MaxDim)
	}
	for axis, text := range texts {
		name := state.Position.AxisName(axis)
		if strings.TrimSpace(text) == "" {
			return fmt.Errorf(`along %s is empty; write "0" for no force along an axis`, name)
		}
		if err := m.checkParticleFormula(text); err != nil {
			return fmt.Errorf("along %s %w", name, err)
		}
	}
	return nil
}

func (m *Model) forceKey(name string, target **Formulas) key {
	return key{
		name: name,
		read: func(v value) error {
			list, err := listOf(value.formula)(v)
			*target = nil
			if list != nil {
				*target = new(Formulas(list))
			}
			return err
		},
		write: func() string { return formatList(formatString)((*target).List()) },
		check: func() error { return m.checkForce((*target).List()) },
	}
}
