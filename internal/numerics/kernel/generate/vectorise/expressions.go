package main

import (
	"go/ast"
	"go/token"
	"go/types"
	"strconv"
	"strings"
)

// These mirror package simd.
const (
	packedShift  = 48
	packedBias   = (1023 - 14) << 4
	mantissaBits = 52
)

var (
	arithmetic = map[token.Token]string{
		token.ADD: "VADDPD", token.SUB: "VSUBPD", token.MUL: "VMULPD", token.QUO: "VDIVPD", token.LAND: "VANDPD", token.LOR: "VORPD",
	}
	compound = map[token.Token]token.Token{token.ADD_ASSIGN: token.ADD, token.SUB_ASSIGN: token.SUB, token.MUL_ASSIGN: token.MUL}
	// The predicates treat NaN as Go does.
	predicates = map[token.Token]string{
		token.EQL: "$0x00", token.NEQ: "$0x04", token.LSS: "$0x11", token.LEQ: "$0x12", token.GEQ: "$0x1d", token.GTR: "$0x1e",
	}
)

func (r *routine) statement(statement ast.Stmt) {
	assignment, ok := statement.(*ast.AssignStmt)
	if !ok || len(assignment.Lhs) != 1 {
		refuse(statement, "only single assignments can be vectorised")
	}
	target, source := assignment.Lhs[0], assignment.Rhs[0]
	if operator, found := compound[assignment.Tok]; found {
		source = &ast.BinaryExpr{X: target, Op: operator, Y: source}
	}
	value := r.inRegister(r.value(source))
	switch target := target.(type) {
	case *ast.Ident:
		old, known := r.locals[target.Name]
		r.locals[target.Name] = value
		if known {
			r.release(old)
		}
	case *ast.IndexExpr:
		r.store(types.ExprString(target.X), value)
	}
}

func narrowed(register, prefix string) string { return prefix + register[1:] }

// store narrows as the slice's type asks; the conversion in the source only says so.
func (r *routine) store(name, value string) {
	to := r.element(name)
	switch r.kinds[name] {
	case "[]float32":
		singles := r.result(value)
		if r.set == avx512 {
			r.emit("VCVTPD2PS", value, narrowed(singles, "Y"))
			r.emit("VMOVUPS", narrowed(singles, "Y"), to)
		} else {
			r.emit("VCVTPD2PSY", value, narrowed(singles, "X"))
			r.emit("VMOVUPS", narrowed(singles, "X"), to)
		}
		value = singles
	case "[]uint8":
		if r.set == avx512 {
			r.emit("VPMOVQB", value, to)
			break
		}
		high := narrowed(r.take(), "X")
		r.emit("VEXTRACTI128", "$1", value, high)
		r.emit("VPEXTRB", "$0", narrowed(value, "X"), to)
		for i, from := range []string{narrowed(value, "X"), high, high} {
			offset, rest, _ := strings.Cut(to, "(")
			first, _ := strconv.Atoi(offset)
			r.emit("VPEXTRB", []string{"$8", "$0", "$8"}[i], from, strconv.Itoa(first+1+i)+"("+rest)
		}
		r.release(narrowed(high, "Y"))
	default:
		r.emit("VMOVUPD", value, to)
	}
	r.release(value)
}

// value returns an operand that holds the expression. A condition is all ones or all zeros.
func (r *routine) value(expression ast.Expr) string {
	if x, found := constantOf(expression); found {
		return r.constant(x)
	}
	switch e := expression.(type) {
	case *ast.ParenExpr:
		return r.value(e.X)
	case *ast.Ident:
		if operand := r.locals[e.Name] + r.invariants[e.Name]; operand != "" {
			return operand
		}
	case *ast.IndexExpr:
		return r.load(types.ExprString(e.X))
	case *ast.UnaryExpr:
		if e.Op == token.SUB {
			return r.apply("VXORPD", r.value(e.X), r.bits(1<<63))
		}
	case *ast.BinaryExpr:
		return r.binary(e)
	case *ast.CallExpr:
		return r.call(e)
	}
	refuse(expression, "cannot vectorise "+types.ExprString(expression))
	return ""
}

func (r *routine) load(name string) string {
	widen := map[string]string{"[]float32": "VCVTPS2PD", "[]uint8": "VPMOVZXBQ"}[r.kinds[name]]
	if widen == "" {
		return r.element(name)
	}
	register := r.take()
	r.emit(widen, r.element(name), register)
	return register
}

// apply emits a two-operand instruction, in the order a op b.
func (r *routine) apply(instruction, a, b string) string {
	a = r.inRegister(a)
	out := r.result(a, b)
	r.emit(instruction, b, a, out)
	return out
}

func (r *routine) shift(instruction string, places int, a string) string {
	a = r.inRegister(a)
	out := r.result(a)
	r.emit(instruction, "$"+strconv.Itoa(places), a, out)
	return out
}

func (r *routine) binary(e *ast.BinaryExpr) string {
	for _, operand := range []ast.Expr{e.X, e.Y} {
		if product, ok := ast.Unparen(operand).(*ast.BinaryExpr); ok && product.Op == token.MUL && (e.Op == token.ADD || e.Op == token.SUB) {
			refuse(operand, "convert this product with float64(), so that Go does not fuse it")
		}
	}
	a, b := r.inRegister(r.value(e.X)), r.value(e.Y)
	if instruction, found := arithmetic[e.Op]; found {
		return r.apply(instruction, a, b)
	}
	predicate, found := predicates[e.Op]
	if !found {
		refuse(e, "cannot vectorise the operator "+e.Op.String())
	}
	out := r.result(a, b)
	if r.set == avx512 {
		r.emit("VCMPPD", predicate, b, a, "K1")
		r.emit("VPMOVM2Q", "K1", out)
	} else {
		r.emit("VCMPPD", predicate, b, a, out)
	}
	return out
}

func (r *routine) call(e *ast.CallExpr) string {
	if types.ExprString(e.Fun) == "simd.Pick" && r.set == avx512 {
		return r.pickByMask(e.Args[0], r.value(e.Args[1]), r.inRegister(r.value(e.Args[2])))
	}
	var arguments []string
	for _, argument := range e.Args {
		arguments = append(arguments, r.value(argument))
	}
	switch types.ExprString(e.Fun) {
	case "float64", "float32":
		return arguments[0]
	case "math.Abs":
		return r.apply("VANDPD", arguments[0], r.bits(1<<63-1))
	case "math.Sqrt":
		out := r.result(arguments[0])
		r.emit("VSQRTPD", arguments[0], out)
		return out
	case "math.Floor":
		return r.floor(arguments[0])
	case "math.FMA":
		return r.fuse(arguments[0], arguments[1], arguments[2])
	case "simd.Product":
		return r.product(r.inRegister(arguments[0]), r.inRegister(arguments[1]))
	case "simd.PowerOfTwo":
		return r.shift("VPSLLQ", mantissaBits, arguments[0])
	case "simd.Exponent":
		return r.apply("VSUBPD", r.apply("VORPD", r.shift("VPSRLQ", mantissaBits, arguments[0]), r.constant(0x1p52)), r.constant(0x1p52+1023))
	case "simd.Mantissa":
		return r.apply("VORPD", r.apply("VANDPD", arguments[0], r.bits(1<<mantissaBits-1)), r.constant(1))
	case "simd.Word":
		return r.word(arguments[0], arguments[1])
	case "simd.Upper":
		return r.toFloat(r.shift("VPSRLQ", 32, arguments[0]))
	case "simd.Lower":
		return r.toFloat(r.apply("VANDPD", arguments[0], r.bits(1<<32-1)))
	case "simd.Max":
		return r.apply("VMAXPD", arguments[0], arguments[1])
	case "simd.Min":
		return r.apply("VMINPD", arguments[0], arguments[1])
	case "simd.Pick":
		return r.pick(arguments[0], arguments[1], r.inRegister(arguments[2]))
	case "simd.Pack":
		return r.apply("VPSUBQ", r.shift("VPSRLQ", packedShift, r.apply("VPADDQ", arguments[0], r.bits(1<<(packedShift-1)))), r.bits(packedBias))
	case "simd.Unpack":
		return r.shift("VPSLLQ", packedShift, r.apply("VPADDQ", arguments[0], r.bits(packedBias)))
	}
	refuse(e, "cannot vectorise a call of "+types.ExprString(e.Fun))
	return ""
}

func (r *routine) floor(a string) string {
	const downwardsAndQuietly = "$9"
	instruction := "VROUNDPD"
	if r.set == avx512 {
		instruction = "VRNDSCALEPD"
	}
	out := r.result(a)
	r.emit(instruction, downwardsAndQuietly, a, out)
	return out
}

// fuse is a × b + c. The instruction overwrites a, so that is copied unless it is of no further use.
func (r *routine) fuse(a, b, c string) string {
	b = r.inRegister(b)
	out := r.result(a)
	if out != a {
		r.emit("VMOVUPD", a, out)
	}
	r.emit("VFMADD213PD", c, b, out)
	r.release(b, c)
	return out
}

// product takes two registers.
func (r *routine) product(a, b string) string {
	zero, differs := r.constant(0), predicates[token.NEQ]
	if r.set == avx512 {
		r.emit("VCMPPD", differs, zero, a, "K1")
		r.emit("VCMPPD", differs, zero, b, "K1", "K1")
		out := r.result(a, b)
		r.emit("VMULPD.Z", b, a, "K1", out)
		return out
	}
	first, second := r.take(), r.take()
	r.emit("VCMPPD", differs, zero, a, first)
	r.emit("VCMPPD", differs, zero, b, second)
	neither := r.apply("VANDPD", first, second)
	return r.apply("VANDPD", r.apply("VMULPD", a, b), neither)
}

func (r *routine) pick(condition, yes, no string) string {
	out := r.result(condition, yes, no)
	r.emit("VBLENDVPD", condition, yes, no, out)
	return out
}

func (r *routine) pickByMask(condition ast.Expr, yes, no string) string {
	mask := r.mask(condition)
	r.masksInUse--
	out := r.result(yes, no)
	r.emit("VBLENDMPD", yes, no, mask, out)
	return out
}

// mask returns a mask register that holds a condition. They are taken as from a stack, and K1 is left for passing use.
func (r *routine) mask(condition ast.Expr) string {
	e, isBinary := ast.Unparen(condition).(*ast.BinaryExpr)
	if isBinary && (e.Op == token.LAND || e.Op == token.LOR) {
		a, b := r.mask(e.X), r.mask(e.Y)
		r.emit(map[token.Token]string{token.LAND: "KANDB", token.LOR: "KORB"}[e.Op], b, a, a)
		r.masksInUse--
		return a
	}
	instruction := "VPMOVQ2M"
	var operands []string
	if isBinary {
		a, b := r.inRegister(r.value(e.X)), r.value(e.Y)
		instruction, operands = "VCMPPD", []string{predicates[e.Op], b, a}
		r.release(a, b)
	} else {
		operands = []string{r.value(condition)}
	}
	r.masksInUse++
	mask := "K" + strconv.Itoa(1+r.masksInUse)
	r.emit(instruction, append(operands, mask)...)
	return mask
}
