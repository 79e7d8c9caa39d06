// Package formula reads a user's function of r or of a particle, and differentiates the first kind. Only its parser
// comes from the expr language: nothing but the arithmetic listed here can be reached.
package formula

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/num/hyperdual"
)

// Formula is a function of r.
type Formula struct{ root node }

// node evaluates a part of a formula.
type node func(*evaluation) hyperdual.Number

// evaluation is one at some r.
type evaluation struct {
	r hyperdual.Number
	// branches digests the comparisons made, and changes only where the formula may have a break.
	branches uint64
	// culprit is where the last value that was not finite arose, from 1.
	culprit int
}

func (e *evaluation) choose(condition bool) bool {
	// No digit is 0, or comparisons that fail at the start would leave no trace.
	e.branches = 3*e.branches + 1
	if condition {
		e.branches++
	}
	return condition
}

var ofPair = grammar{subject: "in r", variables: []string{"r"}, hint: func(name string) string {
	if slices.Contains(particleNames(widest), name) {
		return "; a particle's state and the time are for model.force, cost.running and cost.final"
	}
	return ""
}}

// Parse checks and compiles a formula in r.
func Parse(text string) (*Formula, error) {
	root, err := ofPair.read(text)
	if err != nil {
		return nil, err
	}
	return &Formula{compile(root)}, nil
}

func compile(x *Expression) node {
	parts := make([]node, len(x.Operands))
	for i, operand := range x.Operands {
		parts[i] = compile(operand)
	}
	ofOne, ofTwo := unary[x.Name], binary[x.Name]
	switch {
	case x.Name == "":
		return func(*evaluation) hyperdual.Number { return hyperdual.Number{Real: x.Number} }
	case len(parts) == 0:
		return func(e *evaluation) hyperdual.Number { return e.r }
	case len(parts) == 1:
		return func(e *evaluation) hyperdual.Number {
			a := parts[0](e)
			return e.watch(x.place, ofOne(e, a), a, a)
		}
	case len(parts) == 2:
		return func(e *evaluation) hyperdual.Number {
			a, b := parts[0](e), parts[1](e)
			return e.watch(x.place, ofTwo(e, a, b), a, b)
		}
	}
	return func(e *evaluation) hyperdual.Number {
		if e.choose(parts[0](e).Real != 0) {
			return parts[1](e)
		}
		return parts[2](e)
	}
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func (e *evaluation) watch(place int, result, x, y hyperdual.Number) hyperdual.Number {
	if !isFinite(result.Real) && isFinite(x.Real) && isFinite(y.Real) {
		e.culprit = place
	}
	return result
}

func (f *Formula) evaluate(r float64) (hyperdual.Number, evaluation) {
	e := evaluation{r: hyperdual.Number{Real: r, E1mag: 1, E2mag: 1}}
	return f.root(&e), e
}

// At returns the value at r, and its first two derivatives. Where the value is finite
// only as a limit, as that of 1/exp(r) is far out, the derivatives are 0.
func (f *Formula) At(r float64) (value, first, second float64) {
	x, _ := f.evaluate(r)
	if isFinite(x.Real) && !isFinite(x.E1mag+x.E1E2mag) {
		return x.Real, 0, 0
	}
	return x.Real, x.E1mag, x.E1E2mag
}

// Fault says why the value at r is not finite, or is nil.
func (f *Formula) Fault(r float64) error {
	x, e := f.evaluate(r)
	if isFinite(x.Real) {
		return nil
	}
	return fmt.Errorf("is %v at r = %.4g, from the operation at character %d", x.Real, r, e.culprit)
}

// Break is where a formula changes from one branch to another.
type Break struct {
	R      float64
	IsJump bool // of the value
	IsKink bool // a jump of the slope
}

// maxBreaks bounds the search, for a formula such as abs(sin(r)).
const maxBreaks = 16

// Breaks lists those from low to high.
func (f *Formula) Breaks(low, high float64) (breaks []Break) {
	const ratio = 1.005
	branches := func(r float64) uint64 {
		_, e := f.evaluate(r)
		return e.branches
	}
	for r, here := low, branches(low); r < high && len(breaks) < maxBreaks; r *= ratio {
		next := branches(r * ratio)
		if next == here {
			continue
		}
		left, right := r, r*ratio
		for right-left > 1e-15*right {
			if middle := (left + right) / 2; branches(middle) == here {
				left = middle
			} else {
				right = middle
			}
		}
		breaks, here = append(breaks, f.breakBetween(left, right)), next
	}
	return breaks
}

func (f *Formula) breakBetween(left, right float64) Break {
	before, slopeBefore, _ := f.At(left)
	after, slopeAfter, _ := f.At(right)
	nearby, _, _ := f.At(right / 2)
	rounding := 1e-9 * (math.Abs(nearby) + right*(math.Abs(slopeBefore)+math.Abs(slopeAfter)))
	return Break{R: right, IsJump: math.Abs(after-before) > rounding, IsKink: right*math.Abs(slopeAfter-slopeBefore) > rounding}
}
