package initial

import (
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/problem"
)

// source is a flock's file with the keys that say how to read it, and what the model needs of it.
type source struct {
	problem.File
	isFirstOrder bool // the positions are all
	membership   Membership
}

func sourceOf(p *problem.Problem) source {
	return source{p.Initial.File, p.Model.IsFirstOrder(), MembershipOf(p)}
}

func (f source) shape(dim int) state.Shape {
	return state.Shape{Dim: dim, IsFirstOrder: f.isFirstOrder}
}

func (f source) positionArrays() []string {
	if f.isFirstOrder {
		return slices.Concat(positionArrays, opinionNames)
	}
	return positionArrays
}

// orFirstOrder adds a way out to the error of a second-order flock that may have positions alone.
func orFirstOrder(err error) error {
	return fmt.Errorf("%w; positions alone are enough for model.order = 1", err)
}

// orFirstOrderWith adds it if so many columns could be a position.
func orFirstOrderWith(columns int, err error) error {
	if columns > state.MaxDim {
		return err
	}
	return orFirstOrder(err)
}

// ifVelocities is a part of a message that a first-order flock does without.
func (f source) ifVelocities(text string) string {
	if f.isFirstOrder {
		return ""
	}
	return text
}

// columnKeys are those that say where the state is.
func (f source) columnKeys() string {
	return "initial.position" + f.ifVelocities(" and initial.velocity")
}
