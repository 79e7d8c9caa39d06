package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A point of a panel is four complex numbers, each its real and then its imaginary part.
const (
	complexBytes = 16
	panelLanes   = 4
	pointBytes   = panelLanes * complexBytes
)

func emitFourier() {
	for _, set := range []instructionSet{avx2, avx512} {
		for radix := 2; radix <= 5; radix++ {
			emitStage(set, radix)
		}
	}
	emitLanes("gather", "complex128", func(line, point Mem) {
		VMOVUPD(line, reg.X0)
		VMOVUPD(reg.X0, point)
	})
	emitLanes("scatter", "complex128", func(line, point Mem) {
		VMOVUPD(point, reg.X0)
		VMOVUPD(reg.X0, line)
	})
	emitLanes("scale", "float64", func(line, point Mem) {
		VMOVDDUP(line, reg.X0)
		VMULPD(point, reg.X0, reg.X0)
		VMOVUPD(reg.X0, point)
	})
}

// emitLanes emits a routine that calls body for each point of a panel, with each of four lines.
func emitLanes(name, element string, body func(line, point Mem)) {
	TEXT(name+"AVX2", NOSPLIT, "func(panel *[4]complex128, lines *[4]*"+element+", stepBytes, n int)")
	Doc(fmt.Sprintf("%sAVX2 is %sGeneric; n is positive.", name, name))
	Pragma("noescape")
	panel := Load(Param("panel"), GP64())
	lines := Load(Param("lines"), GP64())
	step := Load(Param("stepBytes"), GP64())
	n := Load(Param("n"), GP64())
	var starts [panelLanes]reg.Register
	for lane := range starts {
		starts[lane] = GP64()
		MOVQ(Mem{Base: lines, Disp: 8 * lane}, starts[lane])
	}
	offset := GP64()
	XORQ(offset, offset)
	Label("next")
	for lane, start := range starts {
		body(Mem{Base: start, Index: offset, Scale: 1}, Mem{Base: panel, Disp: lane * complexBytes})
	}
	ADDQ(step, offset)
	ADDQ(U8(pointBytes), panel)
	DECQ(n)
	JG(LabelRef("next"))
	RET()
}

var pairConstants = map[[2]float64]Mem{}

// pairConstant is a vector in memory that has one value in the real parts, and another in the imaginary ones.
func pairConstant(inReal, inImaginary float64) Mem {
	key := [2]float64{inReal, inImaginary}
	if _, known := pairConstants[key]; !known {
		pairConstants[key] = GLOBL(fmt.Sprintf("pair%d", len(pairConstants)), RODATA|NOPTR)
		for i := range pointBytes / 8 {
			DATA(8*i, F64(key[i%2]))
		}
	}
	return pairConstants[key]
}

func swapParts(from, to Op) { VPERMILPD(U8(0x55), from, to) }

// emitStage emits one of Stockham's stages. With ω the root of unity of the radix,
//
//	out[p][j][q] = twiddles[p][j − 1] Σ_k ω^jk in[k][p][q]
func emitStage(set instructionSet, radix int) {
	name := fmt.Sprintf("radix%d%s", radix, set.name)
	TEXT(name, NOSPLIT, "func(out, in *[4]complex128, twiddles *complex128, groups, span int)")
	Doc(name + " is a stage of a Transform.")
	Pragma("noescape")
	out := Load(Param("out"), GP64())
	in := Load(Param("in"), GP64())
	twiddles := Load(Param("twiddles"), GP64())
	groups := Load(Param("groups"), GP64())
	span := Load(Param("span"), GP64())
	IMUL3Q(U8(pointBytes), span, span)
	part := GP64()
	MOVQ(span, part)
	IMULQ(groups, part)
	inputs, outputs := strided(in, part), strided(out, span)
	file := newRegisterFile(set)
	values := file.takeN(radix)
	twiddle, swapped := file.take(), file.take()
	left := GP64()

	Label("group")
	MOVQ(span, left)
	Label("next")
	for k, value := range values {
		VMOVUPD(inputs[k], value)
	}
	for j, value := range butterfly(file, values) {
		if j > 0 {
			swapParts(value, swapped)
			VBROADCASTSD(Mem{Base: twiddles, Disp: (j-1)*complexBytes + 8}, twiddle)
			VMULPD(twiddle, swapped, swapped)
			VBROADCASTSD(Mem{Base: twiddles, Disp: (j - 1) * complexBytes}, twiddle)
			VFMADDSUB213PD(swapped, twiddle, value)
		}
		VMOVUPD(value, outputs[j])
	}
	ADDQ(U8(8*set.lanes), in)
	ADDQ(U8(8*set.lanes), out)
	SUBQ(U8(8*set.lanes), left)
	JG(LabelRef("next"))
	LEAQ(outputs[radix-1], out)
	ADDQ(U8((radix-1)*complexBytes), twiddles)
	DECQ(groups)
	JG(LabelRef("group"))
	VZEROUPPER()
	RET()
}

// strided returns the five places that are 0 to 4 strides from base.
func strided(base, stride reg.Register) []Mem {
	triple := GP64()
	LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, triple)
	return []Mem{
		{Base: base},
		{Base: base, Index: stride, Scale: 1},
		{Base: base, Index: stride, Scale: 2},
		{Base: base, Index: triple, Scale: 1},
		{Base: base, Index: stride, Scale: 4},
	}
}

// sumAndDifference uses up a and b.
func sumAndDifference(file *registerFile, a, b Op) (sum, difference Op) {
	difference = file.take()
	VSUBPD(b, a, difference)
	VADDPD(b, a, a)
	file.release(b)
	return a, difference
}

// timesMinusI is what swapped parts are multiplied by, to make −i × factor of a number.
func timesMinusI(factor float64) Mem { return pairConstant(factor, -factor) }

// butterfly returns the transform of a few values, and uses them up.
func butterfly(file *registerFile, values []Op) []Op {
	out := make([]Op, len(values))
	switch len(values) {
	case 2:
		out[0], out[1] = sumAndDifference(file, values[0], values[1])
	case 4:
		evenSum, evenDifference := sumAndDifference(file, values[0], values[2])
		oddSum, oddDifference := sumAndDifference(file, values[1], values[3])
		swapParts(oddDifference, oddDifference)
		VMULPD(timesMinusI(1), oddDifference, oddDifference)
		out[0], out[2] = sumAndDifference(file, evenSum, oddSum)
		out[1], out[3] = sumAndDifference(file, evenDifference, oddDifference)
	default:
		return oddButterfly(file, values)
	}
	return out
}

// oddButterfly pairs each value with its mirror image: their sum meets a cosine, and their difference a sine.
func oddButterfly(file *registerFile, values []Op) []Op {
	radix := len(values)
	half := radix / 2
	sums, differences := make([]Op, half), make([]Op, half)
	for k := range half {
		sums[k], differences[k] = sumAndDifference(file, values[k+1], values[radix-1-k])
		swapParts(differences[k], differences[k])
	}
	out := make([]Op, radix)
	for j := 1; j <= half; j++ {
		even, odd := file.take(), file.take()
		VMOVAPD(values[0], even)
		for k := range half {
			sine, cosine := math.Sincos(2 * math.Pi * float64(j*(k+1)%radix) / float64(radix))
			VFMADD231PD(pairConstant(cosine, cosine), sums[k], even)
			if k == 0 {
				VMULPD(timesMinusI(sine), differences[k], odd)
			} else {
				VFMADD231PD(timesMinusI(sine), differences[k], odd)
			}
		}
		out[j], out[radix-j] = sumAndDifference(file, even, odd)
	}
	for _, sum := range sums {
		VADDPD(sum, values[0], values[0])
	}
	out[0] = values[0]
	return out
}
