package mesh

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/interp"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

// A law that the lattice cannot resolve is convolved, in the flock's d dimensions, with
//
//	φ(ρ) = (1 + d/2 − ρ²/2σ²) exp(−ρ²/2σ²) / (2πσ²)^(d/2)
//
// φ has no second moment. So the mean force of a smooth density changes with σ⁴ only, and so does
// the law where it is smooth itself. It is left as it is, therefore, away from r = 0 and its breaks.
// For a potential it is the force, P(r) x, that is convolved.
const (
	smoothingWidth = 0.8 // σ, in node spacings
	// These are in units of σ.
	smoothingReach = 6.5 // of φ
	smoothedWithin = 10  // of a rough place
	knotSpacing    = 0.125
	widestPanel    = 1.5
)

// weightFunc is P at r² = square.
type weightFunc func(square float64) float64

// latticeWeight is the law as a lattice of some spacing takes it.
func latticeWeight(term dynamics.Term, dim int, spacing float64) weightFunc {
	if spacing*term.Law.Sharpness() <= 1 {
		return term.Law.Weight
	}
	s := smoother{term: term, dim: dim, width: smoothingWidth * spacing, radial: newRule(6), angular: newRule(20)}
	zones := s.zones()
	return func(square float64) float64 {
		r := math.Sqrt(square)
		for _, z := range zones {
			if r >= z.low && r <= z.high {
				return z.weight.Predict(r)
			}
		}
		return term.Law.Weight(square)
	}
}

// rule is Gauss and Legendre's, from 0 to 1.
type rule struct{ places, weights []float64 }

func newRule(points int) rule {
	r := rule{make([]float64, points), make([]float64, points)}
	quad.Legendre{}.FixedLocations(r.places, r.weights, 0, 1)
	return r
}

func (r rule) integrate(f func(float64) float64, from, to float64) (sum float64) {
	for k, place := range r.places {
		sum += float64(r.weights[k] * f(from+float64(place*(to-from))))
	}
	return sum * (to - from)
}

type smoother struct {
	term            dynamics.Term
	dim             int
	width           float64 // σ
	radial, angular rule
}

// zone is some distances over which the smoothed law is tabulated.
type zone struct {
	span
	weight *interp.AkimaSpline
}

func (s smoother) zones() (zones []zone) {
	reach := smoothedWithin * s.width
	spans := []span{{0, reach}}
	for _, at := range s.term.Law.Traits().Breaks {
		if last := &spans[len(spans)-1]; at-reach <= last.high {
			last.high = at + reach
		} else {
			spans = append(spans, span{at - reach, at + reach})
		}
	}
	for _, over := range spans {
		zones = append(zones, s.tabulate(over))
	}
	return zones
}

// tabulate puts no knot at r = 0, where a potential's weight is only a limit.
func (s smoother) tabulate(over span) zone {
	const margin = 2.5 // knots
	step := knotSpacing * s.width
	count := int((over.high-over.low)/step + 2*margin + 1)
	knots, weights := make([]float64, count), make([]float64, count)
	for k := range knots {
		knots[k] = over.low + float64((float64(k)-margin)*step)
		weights[k] = s.at(math.Abs(knots[k]))
	}
	z := zone{over, &interp.AkimaSpline{}}
	_ = z.weight.Fit(knots, weights) // it has no error to give
	return z
}

// at integrates over shells around the origin.
func (s smoother) at(r float64) (weight float64) {
	onShell := func(radius float64) float64 {
		return profile(s.term, radius) * s.overShell(r, radius)
	}
	cuts := s.cuts(max(0, r-smoothingReach*s.width), r+smoothingReach*s.width)
	for k := range len(cuts) - 1 {
		weight += s.radial.integrate(onShell, cuts[k], cuts[k+1])
	}
	if s.term.Of == dynamics.Position {
		return weight / r
	}
	return weight
}

// cuts divides some radii into panels on which the law is smooth. They halve towards the origin, where it may be infinite.
func (s smoother) cuts(low, high float64) []float64 {
	cuts := []float64{low, high}
	for at := low + widestPanel*s.width; at < high; at += widestPanel * s.width {
		cuts = append(cuts, at)
	}
	for at := s.width; at > max(low, 1e-11*s.term.Law.Traits().Unit); at /= 2 {
		cuts = append(cuts, at)
	}
	for _, at := range s.term.Law.Traits().Breaks {
		if at > low && at < high {
			cuts = append(cuts, at)
		}
	}
	slices.Sort(cuts)
	return cuts
}

// overShell integrates φ about a point at r over a shell. For a potential it takes the part of the shell's force along that point.
func (s smoother) overShell(r, radius float64) float64 {
	atAngle := func(angle float64) float64 {
		halfSine := math.Sin(angle / 2)
		value := s.bell(float64((r-radius)*(r-radius)) + float64(4*r*radius*halfSine*halfSine))
		if s.term.Of == dynamics.Position {
			return value * math.Cos(angle)
		}
		return value
	}
	widest := 2 * math.Asin(min(1, smoothingReach*s.width/2/math.Sqrt(r*radius)))
	switch s.dim {
	case 1:
		return atAngle(0) + atAngle(math.Pi)
	case 2:
		return 2 * radius * s.angular.integrate(atAngle, 0, widest)
	}
	onRing := func(angle float64) float64 { return math.Sin(angle) * atAngle(angle) }
	return 2 * math.Pi * radius * radius * s.angular.integrate(onRing, 0, widest)
}

// bell is φ at ρ² = square.
func (s smoother) bell(square float64) float64 {
	exponent := square / (2 * s.width * s.width)
	value := (1 + float64(s.dim)/2 - exponent) * math.Exp(-exponent)
	for range s.dim {
		value /= math.Sqrt(2*math.Pi) * s.width
	}
	return value
}
