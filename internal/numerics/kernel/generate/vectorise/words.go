package main

// This file compiles the random words of package simd.

// word mirrors stream.Key.Word.
func (r *routine) word(key, index string) string {
	const goldenRatio, first, second = 0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9, 0x94d049bb133111eb
	z := r.times(r.apply("VPADDQ", index, r.bits(1)), goldenRatio)
	z = r.apply("VPADDQ", z, key)
	z = r.times(r.fold(z, "$30"), first)
	z = r.times(r.fold(z, "$27"), second)
	return r.fold(z, "$31")
}

// fold is z ^ z>>places, for a register.
func (r *routine) fold(z, places string) string {
	shifted := r.take()
	r.emit("VPSRLQ", places, z, shifted)
	return r.apply("VXORPD", z, shifted)
}

// times takes a register. AVX2 multiplies only halves.
func (r *routine) times(z string, factor uint64) string {
	if r.set == avx512 {
		return r.apply("VPMULLQ", z, r.bits(factor))
	}
	upper, lower := r.take(), r.take()
	r.emit("VPSRLQ", "$32", z, upper)
	r.emit("VPMULUDQ", r.bits(factor), upper, upper)
	r.emit("VPMULUDQ", r.bits(factor>>32), z, lower)
	carried := r.shift("VPSLLQ", 32, r.apply("VPADDQ", upper, lower))
	return r.apply("VPADDQ", r.apply("VPMULUDQ", z, r.bits(factor)), carried)
}

// toFloat converts a whole number below 2⁵².
func (r *routine) toFloat(n string) string {
	return r.apply("VSUBPD", r.apply("VORPD", n, r.constant(0x1p52)), r.constant(0x1p52))
}
