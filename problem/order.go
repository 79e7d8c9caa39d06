package problem

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// This file has what differs for a first-order flock, which has no velocities.

// IsFirstOrder reports whether the forces and the control move the positions themselves.
func (m Model) IsFirstOrder() bool { return m.Order == 1 }

func (m *Model) orderKey() key {
	k := count("model.order", &m.Order, 1, 2).omitting("2")
	k.check = func() error {
		if m.Order != 1 && m.Order != 2 {
			return fmt.Errorf("must be 1 or 2, not %d", m.Order)
		}
		return nil
	}
	return k
}

// PositionWeight is w_x, whose default is 1 in a first-order flock.
func (p *Problem) PositionWeight() float64 {
	if p.Model.IsFirstOrder() && !p.Cost.PositionWeightIsZero {
		return cmp.Or(p.Cost.PositionWeight, 1)
	}
	return p.Cost.PositionWeight
}

func (p *Problem) positionWeightKey() key {
	k := number("cost.position_weight", &p.Cost.PositionWeight, nonNegative)
	readNumber := k.read
	k.read = func(v value) error {
		err := readNumber(v)
		p.Cost.PositionWeightIsZero = p.Cost.PositionWeight == 0
		return err
	}
	k.write = func() string { return formatNumber(p.PositionWeight()) }
	if p.Model.IsFirstOrder() {
		return k.omitting("1.0")
	}
	return k.omitting("0.0")
}

// velocityKeys are those that only a flock with velocities can have, but for its clusters'.
var velocityKeys = []string{
	"model.propulsion", "model.friction", "cost.velocity_weight", "cost.target_velocity", "initial.velocity", "initial.velocity_file",
	"species.propulsion", "species.friction", "species.velocity_weight", "species.target_velocity",
}

var errNoVelocities = errors.New("does not go with model.order = 1, whose particles have no velocities; remove it")

// orderFault takes the problem's keys.
func (p *Problem) orderFault(keys []key) *keyError {
	if !p.Model.IsFirstOrder() {
		return nil
	}
	for _, k := range keys {
		name := k.name
		if it := itemOf(name); it.number > 0 {
			name = it.array + "." + it.name
		}
		if slices.Contains(velocityKeys, name) && k.write() != "" {
			return &keyError{k.name, errNoVelocities}
		}
	}
	for i := range p.Initial.Clusters {
		for _, k := range p.Initial.Clusters[i].velocityKeys(i) {
			if text := k.write(); text != "" && text != formatString(string(Normal)) {
				return &keyError{k.name, errNoVelocities}
			}
		}
	}
	return nil
}
