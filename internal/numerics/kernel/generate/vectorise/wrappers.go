package main

import (
	"fmt"
	"slices"
	"strings"
)

const module = "github.com/drover-hpc/drover/internal/"

// list joins what each parameter turns into.
func (l loop) list(each func(parameter) string) string {
	var items []string
	for _, p := range l.parameters {
		items = append(items, each(p))
	}
	return strings.Join(items, ", ")
}

// arguments names the parameters, with the slices put through a format.
func (l loop) arguments(sliceFormat string) string {
	return l.list(func(p parameter) string {
		if p.isSlice() {
			return fmt.Sprintf(sliceFormat, p.name)
		}
		return p.name
	})
}

func takesPartial(l loop) bool {
	return slices.ContainsFunc(l.parameters, func(p parameter) bool { return p.kind == kindPartial })
}

// dispatchers writes the On twins, which leave the last few elements to the Go loop.
func dispatchers(packageName string, loops []loop, vector bool) string {
	var out strings.Builder
	out.WriteString(header)
	if !vector {
		out.WriteString("//go:build !amd64\n\n")
	}
	fmt.Fprintf(&out, "package %s\n\nimport (\n%q\n", packageName, module+"numerics/kernel")
	if vector || slices.ContainsFunc(loops, takesPartial) {
		fmt.Fprintf(&out, "%q\n", module+"numerics/simd")
	}
	out.WriteString(")\n")
	for _, l := range loops {
		signature := l.list(func(p parameter) string { return p.name + " " + p.kind })
		if !vector {
			fmt.Fprintf(&out, "\nfunc %sOn(_ kernel.Set, %s) {\n%[1]s(%[3]s)\n}\n", l.name, signature, l.arguments("%s"))
			continue
		}
		fmt.Fprintf(&out, "\nfunc %sOn(set kernel.Set, %s) {\nvectored := len(%s) &^ (simd.Width - 1)\n", l.name, signature, l.parameters[0].name)
		fmt.Fprintf(&out, "switch {\ncase vectored == 0 || set == kernel.Generic:\nvectored = 0\n")
		fmt.Fprintf(&out, "case set == kernel.AVX512:\n%sAVX512(vectored, %s)\ndefault:\n%[1]sAVX2(vectored, %[2]s)\n}\n", l.name, l.arguments("&%s[:vectored][0]"))
		fmt.Fprintf(&out, "if vectored < len(%s) {\n%s(%s)\n}\n}\n", l.parameters[0].name, l.name, l.arguments("%s[vectored:]"))
		// The assembler takes some names, such as g, for registers.
		pointers := l.list(func(p parameter) string { return argumentName(p) + " " + strings.Replace(p.kind, "[]", "*", 1) })
		for _, set := range []instructionSet{avx2, avx512} {
			fmt.Fprintf(&out, "\n//go:noescape\nfunc %s%s(n int, %s)\n", l.name, set.name, pointers)
		}
	}
	return out.String()
}

func argumentName(p parameter) string { return p.name + "Arg" }

func tests(packageName string, loops []loop) string {
	var out strings.Builder
	fmt.Fprintf(&out, "%spackage %s\n\nimport (\n\"testing\"\n\n%q\n%q\n)\n\n", header, packageName, module+"numerics/kernel", module+"tests/simdtest")
	out.WriteString("func TestVectorisedLoopsGiveTheBitsOfGo(t *testing.T) {\n")
	draws := map[string]string{
		"[]float64": "Float64s", "[]float32": "Float32s", "[]int": "Indices", "[]uint8": "Bytes", kindScalar: "Scalar", kindKey: "Key", kindPartial: "Partial",
	}
	for _, l := range loops {
		fmt.Fprintf(&out, "simdtest.Check(t, %q, func(set kernel.Set, in *simdtest.Inputs) {\n%[1]sOn(set, %s)\n})\n",
			l.name, l.list(func(p parameter) string { return "in." + draws[p.kind] + "()" }))
	}
	return out.String() + "}\n"
}
