// Package formula reads a user's function of r, and differentiates it. Only its parser
// comes from the expr language: nothing but the arithmetic listed here can be reached.
package formula

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/drover-hpc/drover/internal/base/usererr"
)

// MaxLength limits a formula, in bytes.
const MaxLength = 500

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

// Parse checks and compiles a formula.
func Parse(text string) (*Formula, error) {
	if len(text) > MaxLength {
		return nil, fmt.Errorf("has %d characters, and the limit is %d", len(text), MaxLength)
	}
	tree, err := parse(text)
	f := &Formula{}
	if err == nil {
		f.root, err = compile(tree.Node)
	}
	if err != nil {
		return nil, fmt.Errorf("%s is no formula in r: %w", usererr.Quote(text), err)
	}
	return f, nil
}

func refuse(n ast.Node, format string, name string) error {
	return fmt.Errorf("at character %d: "+format, n.Location().From+1, usererr.Quote(name))
}

var constants = map[string]float64{"pi": math.Pi, "e": math.E}

func constant(x float64) node {
	return func(*evaluation) hyperdual.Number { return hyperdual.Number{Real: x} }
}

func compile(n ast.Node) (node, error) {
	switch n := n.(type) {
	case *ast.IntegerNode:
		return constant(float64(n.Value)), nil
	case *ast.FloatNode:
		return constant(n.Value), nil
	case *ast.IdentifierNode:
		if x, found := constants[n.Value]; found {
			return constant(x), nil
		} else if n.Value != "r" {
			return nil, refuse(n, "%s is not r, pi or e", n.Value)
		}
		return func(e *evaluation) hyperdual.Number { return e.r }, nil
	case *ast.UnaryNode:
		return apply(n, n.Operator, n.Node)
	case *ast.BinaryNode:
		return apply(n, n.Operator, n.Left, n.Right)
	case *ast.BuiltinNode:
		return apply(n, n.Name, n.Arguments...)
	case *ast.CallNode:
		return apply(n.Callee, n.Callee.String(), n.Arguments...)
	case *ast.ConditionalNode:
		parts, err := compileAll([]ast.Node{n.Cond, n.Exp1, n.Exp2})
		return func(e *evaluation) hyperdual.Number {
			if e.choose(parts[0](e).Real != 0) {
				return parts[1](e)
			}
			return parts[2](e)
		}, err
	}
	return nil, refuse(n, "%s is not arithmetic", n.String())
}

func compileAll(nodes []ast.Node) (parts []node, err error) {
	parts = make([]node, len(nodes))
	for i := 0; i < len(nodes) && err == nil; i++ {
		parts[i], err = compile(nodes[i])
	}
	return parts, err
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func apply(n ast.Node, name string, arguments ...ast.Node) (node, error) {
	parts, err := compileAll(arguments)
	ofOne := unary[name]
	ofTwo := binary[name]
	place := n.Location().From + 1
	switch {
	case ofOne == nil && ofTwo == nil:
		known := slices.DeleteFunc(slices.Concat(slices.Collect(maps.Keys(unary)), slices.Collect(maps.Keys(binary))), func(name string) bool { return name < "a" || name > "z" })
		return nil, refuse(n, "%s is not arithmetic, nor one of "+strings.Join(slices.Sorted(slices.Values(known)), ", "), name)
	case err != nil:
		return nil, err
	case len(parts) == 1 && ofOne != nil:
		return func(e *evaluation) hyperdual.Number {
			x := parts[0](e)
			return e.watch(place, ofOne(e, x), x, x)
		}, nil
	case len(parts) == 2 && ofTwo != nil:
		return func(e *evaluation) hyperdual.Number {
			x, y := parts[0](e), parts[1](e)
			return e.watch(place, ofTwo(e, x, y), x, y)
		}, nil
	}
	return nil, refuse(n, "%s takes another number of arguments", name)
}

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
