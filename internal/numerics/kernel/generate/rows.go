package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func emitExtent() {
	TEXT("extentAVX2", NOSPLIT, "func(values *float64, n int, out *[3][4]float64)")
	Doc("extentAVX2 writes each lane's minimum, maximum and sum; n is a positive multiple of 4.")
	Pragma("noescape")
	values := Load(Param("values"), GP64())
	n := Load(Param("n"), GP64())
	out := Load(Param("out"), GP64())
	// Four sets of results hide the latency.
	const sets = 4
	file := newRegisterFile(avx2)
	value := file.take()
	low := file.takeN(sets)
	high := file.takeN(sets)
	sum := file.takeN(sets)
	for set := range sets {
		VMOVUPD(Mem{Base: values}, low[set])
		VMOVAPD(low[set], high[set])
		VXORPD(sum[set], sum[set], sum[set])
	}
	Label("next")
	for set := range sets {
		VMOVUPD(Mem{Base: values, Disp: 32 * set}, value)
		VMINPD(value, low[set], low[set])
		VMAXPD(value, high[set], high[set])
		VADDPD(value, sum[set], sum[set])
		SUBQ(U8(4), n)
		JLE(LabelRef("done"))
	}
	ADDQ(U32(32*sets), values)
	JMP(LabelRef("next"))
	Label("done")
	for set := 1; set < sets; set++ {
		VMINPD(low[set], low[0], low[0])
		VMAXPD(high[set], high[0], high[0])
		VADDPD(sum[set], sum[0], sum[0])
	}
	for i, result := range []Op{low[0], high[0], sum[0]} {
		VMOVUPD(result, Mem{Base: out, Disp: 32 * i})
	}
	VZEROUPPER()
	RET()
}

func emitPrefetch() {
	TEXT("prefetch", NOSPLIT, "func(values *byte, n int)")
	Doc("prefetch asks for the cache lines of n values; n is positive.")
	Pragma("noescape")
	values, n := Load(Param("values"), GP64()), Load(Param("n"), GP64())
	Label("next")
	for line := range 4 {
		PREFETCHT0(Mem{Base: values, Disp: 64 * line})
	}
	ADDQ(U32(256), values)
	SUBQ(U8(32), n)
	JG(LabelRef("next"))
	RET()
}

func emitPrefetchStrips() {
	TEXT("prefetchStrips", NOSPLIT, "func(rows **byte, count, offset int)")
	Doc("prefetchStrips asks for a strip at an offset in each row; count is positive.")
	Pragma("noescape")
	rows := Load(Param("rows"), GP64())
	count := Load(Param("count"), GP64())
	offset := Load(Param("offset"), GP64())
	row := GP64()
	Label("next")
	MOVQ(Mem{Base: rows}, row)
	for line := 0; line < stripBytes; line += 64 {
		PREFETCHT0(Mem{Base: row, Index: offset, Scale: 1, Disp: line})
	}
	ADDQ(U8(8), rows)
	DECQ(count)
	JG(LabelRef("next"))
	RET()
}
