package kernel

import "math"

// The conversions to float64 stop the compiler from fusing a·b + c, which it
// does on some architectures and not on others.

func weightOf(inverse, kappa float64) float64 {
	switch kappa {
	case 1:
		return inverse
	case 0.5:
		return math.Sqrt(inverse)
	case 1.5:
		return inverse * math.Sqrt(inverse)
	case 2:
		return inverse * inverse
	}
	return math.Exp(kappa * math.Log(inverse))
}

func inverseSeparation(own []float64, i int, partner []float64) float64 {
	r := 1.0
	for axis, x := range partner {
		d := x - own[axis*Block+i]
		r += float64(d * d)
	}
	return 1 / r
}

// forwardGeneric is Pairs.Forward for particle i.
func forwardGeneric(out, own []float64, i int, partners []float64, dim int, kappa float64) {
	var sum [3]float64
	for ; len(partners) > 0; partners = partners[2*dim:] {
		w := weightOf(inverseSeparation(own, i, partners[:dim]), kappa)
		for axis, v := range partners[dim : 2*dim] {
			sum[axis] += float64(w * (v - own[(dim+axis)*Block+i]))
		}
	}
	for axis := range dim {
		out[axis*Block+i] = sum[axis]
	}
}

// adjointGeneric is Pairs.Adjoint for particle i.
func adjointGeneric(out, own []float64, i int, partners []float64, dim int, kappa float64) {
	var sumQ, sumP [3]float64
	weights := 0.0
	for ; len(partners) > 0; partners = partners[3*dim:] {
		inverse := inverseSeparation(own, i, partners[:dim])
		w := weightOf(inverse, kappa)
		weights += w
		dot := 0.0
		for axis := range dim {
			dq := float64(w * (partners[2*dim+axis] - own[(2*dim+axis)*Block+i]))
			sumQ[axis] += dq
			dot += float64(dq * (partners[dim+axis] - own[(dim+axis)*Block+i]))
		}
		dot *= inverse
		for axis := range dim {
			sumP[axis] += float64(dot * (own[axis*Block+i] - partners[axis]))
		}
	}
	for axis := range dim {
		out[axis*Block+i], out[(dim+axis)*Block+i] = sumQ[axis], sumP[axis]
	}
	if len(out) > 2*dim*Block {
		out[2*dim*Block+i] = weights
	}
}
