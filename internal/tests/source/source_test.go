package source_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// hidesAnEffect reports an if or a switch whose header does more than declare.
func hidesAnEffect(node ast.Node) bool {
	var header ast.Stmt
	switch node := node.(type) {
	case *ast.IfStmt:
		header = node.Init
	case *ast.SwitchStmt:
		header = node.Init
	case *ast.TypeSwitchStmt:
		header = node.Init
	}
	assignment, assigns := header.(*ast.AssignStmt)
	return header != nil && (!assigns || assignment.Tok != token.DEFINE)
}

// doublesTheDimension reports a product of 2 and the dimension, which takes a state to be x and v.
func doublesTheDimension(node ast.Node) bool {
	hasTwo, hasDimension := false, false
	for _, factor := range factors(node) {
		switch factor := factor.(type) {
		case *ast.BasicLit:
			hasTwo = hasTwo || factor.Value == "2"
		case *ast.Ident:
			hasDimension = hasDimension || namesTheDimension(factor)
		case *ast.SelectorExpr:
			hasDimension = hasDimension || namesTheDimension(factor.Sel)
		}
	}
	return hasTwo && hasDimension
}

func factors(node ast.Node) []ast.Node {
	if product, isBinary := node.(*ast.BinaryExpr); isBinary && product.Op == token.MUL {
		return append(factors(product.X), factors(product.Y)...)
	}
	return []ast.Node{node}
}

func namesTheDimension(name *ast.Ident) bool {
	return strings.EqualFold(name.Name, "dim") || strings.EqualFold(name.Name, "dimension")
}

// mayMistakeText reports a message in which text comes before an option, and not as usererr.Text.
func mayMistakeText(node ast.Node) bool {
	call, isCall := node.(*ast.CallExpr)
	if !isCall || types.ExprString(call.Fun) != "fmt.Errorf" {
		return false
	}
	verbs, hasText := regexp.MustCompile(`%[a-z]`).FindAllString(types.ExprString(call.Args[0]), -1), false
	for k, argument := range call.Args[1:min(len(call.Args), len(verbs)+1)] {
		if hasText && strings.HasPrefix(types.ExprString(argument), "option.") {
			return true
		}
		hasText = hasText || verbs[k] == "%s"
	}
	return false
}

// breaches lists where a rule is broken in a file, whose text is read if it is nil.
func breaches(t *testing.T, path string, text any, breaks func(ast.Node) bool) (places []token.Position) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, text, parser.ParseComments)
	flocktest.Must(t, err)
	if ast.IsGenerated(file) {
		return nil
	}
	ast.Inspect(file, func(node ast.Node) bool {
		if node != nil && breaks(node) {
			places = append(places, files.Position(node.Pos()))
		}
		return true
	})
	return places
}

func goFiles(t *testing.T) (paths []string) {
	flocktest.Must(t, filepath.WalkDir(flocktest.Path(), func(path string, _ fs.DirEntry, err error) error {
		if filepath.Ext(path) == ".go" {
			paths = append(paths, path)
		}
		return err
	}))
	if len(paths) < 100 {
		t.Fatalf("only %d files were found", len(paths))
	}
	return paths
}

func TestNoHeaderHidesAnEffect(t *testing.T) {
	for _, path := range goFiles(t) {
		for _, place := range breaches(t, path, nil, hidesAnEffect) {
			t.Errorf("%s: only := may come before a condition; give this statement a line of its own", place)
		}
	}
}

func TestOnlyTheShapeKnowsAStatesWidth(t *testing.T) {
	for _, path := range goFiles(t) {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		for _, place := range breaches(t, path, nil, doublesTheDimension) {
			t.Errorf("%s: ask state.Shape for the width", place)
		}
	}
}

func TestNoTextIsTakenForAnOption(t *testing.T) {
	for _, path := range goFiles(t) {
		for _, place := range breaches(t, path, nil, mayMistakeText) {
			t.Errorf("%s: wrap the text before the option as usererr.Text", place)
		}
	}
}

func TestTheRulesTellGoodFromBad(t *testing.T) {
	for statement, isBad := range map[string]bool{
		`_ = fmt.Errorf("%s: %w", dir, option.Dir)`: true,
		`_ = fmt.Errorf("%w %s", option.Dir, dir)`:  false,
		"if r.flock = nil; ok {}":                   true,
		"if err = f(); err != nil {}":               true,
		"if a {} else if n++; n > 1 {}":             true,
		"switch f(); {}":                            true,
		"switch f(); x.(type) {}":                   true,
		"if err := f(); err != nil {}":              false,
		"for i = 0; i < n; i++ {}":                  false,
		"_ = make([]float64, 2*s.Dim)":              true,
		"_ = make([]float64, dim*n*2)":              true,
		"_ = make([]float64, 2*n+shape.Dim)":        false,
	} {
		breaksAny := func(node ast.Node) bool {
			return hidesAnEffect(node) || doublesTheDimension(node) || mayMistakeText(node)
		}
		if found := breaches(t, "example.go", "package p\nfunc _() { "+statement+" }", breaksAny); (found != nil) != isBad {
			t.Errorf("%s: %d breaches", statement, len(found))
		}
	}
}
