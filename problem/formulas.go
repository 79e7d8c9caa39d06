package problem

import (
	"github.com/pelletier/go-toml/v2/unstable"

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

// pairFormulaKey is for a formula in r.
func pairFormulaKey(name string, target *string) key {
	k := bind(name, target, value.formula, formatString).omitting(`""`)
	k.check = func() (err error) {
		if *target != "" {
			_, err = formula.Parse(*target)
		}
		return err
	}
	return k
}

// particleFormulaKey is for a formula in a particle's state and the time.
func particleFormulaKey(name string, target *string) key {
	return bind(name, target, value.formula, formatString).omitting(`""`)
}

func (m *Model) forceKey() key {
	return key{
		name: "model.force",
		read: func(v value) error {
			list, err := listOf(value.formula)(v)
			m.Force = nil
			if list != nil {
				m.Force = new(Formulas(list))
			}
			return err
		},
		write: func() string { return formatList(formatString)(m.Force.List()) },
		axes:  func() int { return len(m.Force.List()) },
	}
}
