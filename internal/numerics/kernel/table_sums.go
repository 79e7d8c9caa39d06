package kernel

import "math"

// Traits implements Law.
func (t *Table) Traits() LawTraits {
	return LawTraits{Unit: t.Unit, PairTime: slowPair, Breaks: t.Breaks, HasSingles: t.singleLaw() != nil}
}

// NewPairs implements Law.
func (t *Table) NewPairs(set Set, dim int) Pairs {
	law, aligned := lawTable, dim
	if t.OnPositions {
		law, aligned = lawPositionTable, 0
	}
	p := newPairs(set, dim, law, t.constants, t.singleLaw)
	p.reach = math.Inf(1)
	p.forward = func(out, own []float64, i int, partners []float64) {
		t.forwardGeneric(out, own, i, partners, dim, aligned)
	}
	p.adjoint = func(out, own []float64, i int, partners []float64) {
		t.adjointGeneric(out, own, i, partners, dim, aligned)
	}
	return p
}

func (t *Table) findSingleLaw() *singleLaw {
	if len(t.Breaks) > 0 {
		return nil
	}
	return newOctaves(t.exactly, t.Unit, t.OnPositions)
}

// forwardGeneric is Pairs.Forward for particle i. aligned is the first row of v, or of what stands for it.
func (t *Table) forwardGeneric(out, own []float64, i int, partners []float64, dim, aligned int) {
	var sum [3]float64
	for ; len(partners) > 0; partners = partners[Inputs(dim, false):] {
		w, _ := t.lookUp(separation(own, i, partners[:dim], 0))
		for axis := range dim {
			sum[axis] += float64(w * (partners[aligned+axis] - own[(aligned+axis)*Block+i]))
		}
	}
	storeSums(out, i, sum[:])
}

func (t *Table) adjointGeneric(out, own []float64, i int, partners []float64, dim, aligned int) {
	var sums [MaxOutputs]float64
	for ; len(partners) > 0; partners = partners[Inputs(dim, true):] {
		w, slope := t.lookUp(separation(own, i, partners[:dim], 0))
		dot := 0.0
		for axis := range dim {
			dq := partners[firstQ(dim)+axis] - own[(firstQ(dim)+axis)*Block+i]
			sums[axis] += float64(w * dq)
			dot += float64(dq * (partners[aligned+axis] - own[(aligned+axis)*Block+i]))
		}
		for axis := range dim {
			sums[dim+axis] += float64(dot * slope * (own[axis*Block+i] - partners[axis]))
		}
		sums[WeightRow(dim)] += w
	}
	storeSums(out, i, sums[:])
}
