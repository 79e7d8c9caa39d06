package feedback

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// The budget acts as a price τ ≥ β on every push. A change of the plan at one step changes, through the feedback, what the later
// steps spend: by r_x for each unit of δx, and r_v for each of δv. With s = w/|w| + r_v, the plan's slope in τ is d = −s/H
// where w is free, and else 0. Backwards,
//
//	r_v ← Δt r_x + a r_v + Δt b_v d        r_x ← r_x + Δt b_x d
//
// The plan will spend Σ Δt mean(|w| + r_v (w − u)), whose slope in τ is Σ Δt mean(s d). One Newton step moves τ.

func (s *solver) hasBudget() bool { return !math.IsInf(s.goal.Radius, 1) }

// guessPrice sets τ by the plain gradient where the budget is likely to bind: the start or the best plain law spends it all.
// From β the first iterates would overspend severalfold.
func (s *solver) guessPrice(first outcome) error {
	if max(first.Used, s.goal.Plain.Used) < 0.999*s.goal.Budget() {
		return nil
	}
	a, err := s.appraise(candidate{Scale: 1})
	s.Tau = a.Price
	s.Halves += 2
	return err
}

// nextPrice is the τ at which the plan would keep the budget.
func (s *solver) nextPrice(f footing) float64 {
	if !s.hasBudget() || f.Stays {
		return s.Tau
	}
	over := s.overspending()
	least, most := -s.Tau/2, float64(2*s.Tau)+float64(0.1*math.Sqrt(s.goal.Scale))
	shift := over / math.Abs(s.planned.Sum(sumSlope))
	if s.goal.HasRate && !math.IsNaN(over) {
		shift = s.climb(f, simd.Pick(over > 0, most, least))
	}
	if math.IsNaN(shift) {
		return s.Tau
	}
	return max(s.goal.Beta, s.Tau+max(least, min(shift, most)))
}

// overspending is the plan's.
func (s *solver) overspending() float64 { return s.planned.Sum(sumPlanned) - s.goal.Radius }

// merit is J + (τ − β)(used − B), by which controls that spend differently are compared.
func (s *solver) merit(o outcome, tau float64) float64 {
	if tau == s.goal.Beta {
		return o.Cost
	}
	return o.Cost + float64((tau-s.goal.Beta)*(o.Used-s.goal.Budget()))
}

// budgetResidual is about what a missed budget adds to the residual.
func (s *solver) budgetResidual(o outcome) float64 {
	if !s.hasBudget() || s.goal.Scale == 0 {
		return 0
	}
	over := (o.Used - s.goal.Budget()) / (s.goal.Grid.Span() * float64(s.goal.Dim))
	return max(over, min(-over, s.Tau-s.goal.Beta)) / math.Sqrt(s.goal.Scale)
}

// respond finds d for one axis, and adds up what the plan spends, and its slope.
//
//drover:vectorise
func respond(d []float32, y, lengths, w, u, inverse, free, rv []float64, planned, slope *simd.Partial) {
	for i := range d {
		direction := simd.Pick(lengths[i] != 0, y[i]/math.Abs(lengths[i]), 0)
		s := direction + rv[i]
		response := -s * inverse[i] * free[i]
		d[i] = float32(response)
		planned[i&7] += float64(direction*w[i]) + float64(rv[i]*(w[i]-u[i]))
		slope[i&7] += float64(s * response)
	}
}

// carrySpending takes r_x and r_v back through a step.
//
//drover:vectorise
func carrySpending(rx, rv []float64, d, bx, bv []float32, coupling []uint8, dt float64) {
	for i := range rx {
		a := simd.Max(1-simd.Unpack(coupling[i]), -1)
		rv[i] = float64(dt*(rx[i]+float64(float64(bv[i])*float64(d[i])))) + float64(a*rv[i])
		rx[i] += float64(dt * float64(bx[i]) * float64(d[i]))
	}
}
