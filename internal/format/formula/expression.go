package formula

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/drover-hpc/drover/internal/base/usererr"
)

// MaxLength limits a formula, in bytes.
const MaxLength = 500

// Expression is a formula that has been checked, or a part of one.
type Expression struct {
	// Name is a variable's if there are no Operands, and else an operator's or a function's. It is "" for a Number.
	Name     string
	Number   float64
	Operands []*Expression
	place    int // in the text, from 1
}

// Conditional is the Name of c ? a : b.
const Conditional = "?"

var constants = map[string]float64{"pi": math.Pi, "e": math.E}

// grammar is a kind of formula.
type grammar struct {
	subject   string
	variables []string
	// hint says more about a name that is not among those, or is "".
	hint func(name string) string
}

func (g grammar) read(text string) (*Expression, error) {
	if len(text) > MaxLength {
		return nil, fmt.Errorf("has %d characters, and the limit is %d", len(text), MaxLength)
	}
	var root *Expression
	tree, err := g.parse(text)
	if err == nil {
		root, err = g.check(tree.Node)
	}
	if err != nil {
		return nil, fmt.Errorf("%s is no formula %s: %w", usererr.Quote(text), g.subject, err)
	}
	return root, nil
}

func placeOf(n ast.Node) int { return n.Location().From + 1 }

func refuse(place int, name, complaint string) error {
	return fmt.Errorf("at character %d: %s %s", place, usererr.Quote(name), complaint)
}

func (g grammar) check(n ast.Node) (*Expression, error) {
	switch n := n.(type) {
	case *ast.IntegerNode:
		return &Expression{Number: float64(n.Value)}, nil
	case *ast.FloatNode:
		return &Expression{Number: n.Value}, nil
	case *ast.IdentifierNode:
		return g.checkName(placeOf(n), n.Value)
	case *ast.UnaryNode:
		return g.checkCall(n, n.Operator, n.Node)
	case *ast.BinaryNode:
		return g.checkCall(n, n.Operator, n.Left, n.Right)
	case *ast.BuiltinNode:
		return g.checkCall(n, n.Name, n.Arguments...)
	case *ast.CallNode:
		return g.checkCall(n.Callee, n.Callee.String(), n.Arguments...)
	case *ast.ConditionalNode:
		operands, err := g.checkAll([]ast.Node{n.Cond, n.Exp1, n.Exp2})
		return &Expression{Name: Conditional, Operands: operands}, err
	}
	return nil, refuse(placeOf(n), n.String(), "is not arithmetic")
}

func (g grammar) checkName(place int, name string) (*Expression, error) {
	if x, found := constants[name]; found {
		return &Expression{Number: x}, nil
	}
	if !slices.Contains(g.variables, name) {
		return nil, refuse(place, name, "is not "+strings.Join(g.variables, ", ")+", pi or e"+g.hint(name))
	}
	return &Expression{Name: name, place: place}, nil
}

func (g grammar) checkAll(nodes []ast.Node) (operands []*Expression, err error) {
	operands = make([]*Expression, len(nodes))
	for i := 0; i < len(nodes) && err == nil; i++ {
		operands[i], err = g.check(nodes[i])
	}
	return operands, err
}

func (g grammar) checkCall(n ast.Node, name string, arguments ...ast.Node) (*Expression, error) {
	operands, err := g.checkAll(arguments)
	takesOne, takesTwo := unary[name] != nil, binary[name] != nil
	switch {
	case !takesOne && !takesTwo:
		return nil, refuse(placeOf(n), name, "is not arithmetic, nor one of "+strings.Join(functionNames(), ", "))
	case err != nil:
		return nil, err
	case len(operands) == 1 && takesOne, len(operands) == 2 && takesTwo:
		return &Expression{Name: name, Operands: operands, place: placeOf(n)}, nil
	}
	return nil, refuse(placeOf(n), name, "takes another number of arguments")
}

func functionNames() []string {
	names := slices.Concat(slices.Collect(maps.Keys(unary)), slices.Collect(maps.Keys(binary)))
	slices.Sort(names)
	return slices.DeleteFunc(names, func(name string) bool { return name < "a" || name > "z" })
}
