package kernel

import (
	"math"
	"slices"
	"sync"
)

// Power is the Law of Cucker and Smale: P = (1 + (r/ℓ)²)^−κ.
type Power struct {
	kappa, length float64
	constants     []float64
	singleLaw     func() *singleLaw
}

// NewPower returns the law for an exponent from 0, and a length from 1e-20 to 1e20.
func NewPower(kappa, length float64) Power {
	p := Power{kappa: kappa, length: length, constants: newConstants(kappa, length*length)}
	p.singleLaw = sync.OnceValue(p.findSingleLaw)
	return p
}

func (p Power) area() float64 { return p.length * p.length }

// Traits implements Law.
func (p Power) Traits() LawTraits {
	traits := LawTraits{WithinUnit: true, Unit: p.length, PairTime: slowPair, HasSingles: p.singleLaw() != nil}
	if p.kappa == 1 {
		traits.PairTime = 1
	}
	return traits
}

// Weight implements Law.
func (p Power) Weight(square float64) float64 { return math.Pow(1+square/p.area(), -p.kappa) }

// Own implements Law.
func (Power) Own() float64 { return 1 }

// Sharpness implements Law: P narrows as κ grows. A constant counts as changing over a million lengths.
func (p Power) Sharpness() float64 {
	if p.kappa == 0 {
		return 1e-6 / p.length
	}
	return math.Sqrt(max(p.kappa, 0.5)+0.5) / p.length
}

// Slope implements Law. The adjoint sums have P/(1 + (r/ℓ)²) for −P′(r)/r.
func (p Power) Slope() float64 { return 2 * p.kappa / p.area() }

// NewPairs implements Law.
func (p Power) NewPairs(set Set, dim int) Pairs {
	if p.kappa > steepestPower {
		set = Generic
	}
	pairs := newPairs(set, dim, lawOf(p.kappa), p.constants, p.singleLaw)
	// This keeps the product of two separations, which share one division, far from overflow.
	pairs.reach = 1e30 * min(1, p.length)
	pairs.forward = func(out, own []float64, i int, partners []float64) { p.forwardGeneric(out, own, i, partners, dim) }
	pairs.adjoint = func(out, own []float64, i int, partners []float64) { p.adjointGeneric(out, own, i, partners, dim) }
	return pairs
}

func (p Power) findSingleLaw() *singleLaw {
	if p.kappa > steepestPower {
		return nil
	}
	if form := lawOf(p.kappa); form != lawPower {
		return &singleLaw{form: form, constants: slices.Repeat([]float32{1}, 16), length: p.length, unit: p.length, value: 1, slope: 1}
	}
	law := newOctaves(func(s float64) (value, slope float64) {
		value = math.Pow(1+s, -p.kappa)
		return value, -p.kappa * value / (1 + s)
	}, p.length, false)
	if law != nil && p.kappa > 0 {
		law.slope /= -p.kappa // which Slope has
	}
	return law
}

func lawOf(kappa float64) form {
	switch kappa {
	case 0.5:
		return lawHalf
	case 1:
		return lawOne
	case 1.5:
		return lawThreeHalves
	case 2:
		return lawTwo
	}
	return lawPower
}

// The conversions to float64 stop the compiler from fusing a·b + c, which it
// does on some architectures and not on others.

func (p Power) weightOf(inverse float64) float64 {
	switch p.kappa {
	case 1:
		return inverse
	case 0.5:
		return math.Sqrt(inverse)
	case 1.5:
		return inverse * math.Sqrt(inverse)
	case 2:
		return inverse * inverse
	}
	return math.Exp(p.kappa * math.Log(inverse))
}

// forwardGeneric is Pairs.Forward for particle i.
func (p Power) forwardGeneric(out, own []float64, i int, partners []float64, dim int) {
	var sum [3]float64
	for ; len(partners) > 0; partners = partners[Inputs(dim, false):] {
		w := p.weightOf(p.area() / separation(own, i, partners[:dim], p.area()))
		for axis, v := range partners[dim:firstQ(dim)] {
			sum[axis] += float64(w * (v - own[(dim+axis)*Block+i]))
		}
	}
	storeSums(out, i, sum[:])
}

// adjointGeneric is Pairs.Adjoint for particle i.
func (p Power) adjointGeneric(out, own []float64, i int, partners []float64, dim int) {
	var sums [MaxOutputs]float64
	for ; len(partners) > 0; partners = partners[Inputs(dim, true):] {
		inverse := p.area() / separation(own, i, partners[:dim], p.area())
		w, dot := p.weightOf(inverse), 0.0
		for axis := range dim {
			dq := float64(w * (partners[firstQ(dim)+axis] - own[(firstQ(dim)+axis)*Block+i]))
			sums[axis] += dq
			dot += float64(dq * (partners[dim+axis] - own[(dim+axis)*Block+i]))
		}
		dot *= inverse
		for axis := range dim {
			sums[dim+axis] += float64(dot * (own[axis*Block+i] - partners[axis]))
		}
		sums[WeightRow(dim)] += w
	}
	storeSums(out, i, sums[:])
}
