package main

import (
	"go/ast"
	"go/constant"
	"go/importer"
	"go/types"
)

// ofSIMD mirrors that package's constants, since it lies in another module.
var ofSIMD = map[string]float64{"simd.PackedLeast": 0x1p-14, "simd.PackedMost": 0x1.fp1}

var checked = types.Info{Types: map[ast.Expr]types.TypeAndValue{}}

// findConstants has Go's type checker evaluate them. It cannot import Drover's packages, and its errors are the compiler's to report.
func findConstants(files []*ast.File) {
	config := types.Config{Importer: importer.Default(), Error: func(error) {}}
	_, _ = config.Check("", positions, files, &checked)
}

func constantOf(expression ast.Expr) (x float64, found bool) {
	if value := checked.Types[expression].Value; value != nil {
		x, _ = constant.Float64Val(value)
		return x, true
	}
	x, found = ofSIMD[types.ExprString(expression)]
	return x, found
}
