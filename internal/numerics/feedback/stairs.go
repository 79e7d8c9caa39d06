package feedback

import (
	"math"
)

// With a rate, what is spent is a staircase in τ: flat wherever each step is either at the limit or idle. From there
// Newton's step for the budget would leap. So the plan reports a tangent for each step, and τ moves along their sum.

// stair is what a step spends at a price, and how fast that falls as the price rises.
type stair struct{ price, spent, slope float64 }

// stairNumbers is how many Maxima one takes in a tally. Every shard knows the same.
const stairNumbers = 3

func (p *passes) withStairs(maxima []float64) []float64 {
	for _, s := range p.stairs {
		maxima = append(maxima, s.price, s.spent, s.slope)
	}
	return maxima
}

// footing is what the earlier moves of τ have shown. It stays zero without both a rate and a budget.
type footing struct {
	// Over is what the last plan overspent, at the price Tau. Across is the last price at which that had the other sign.
	Over   float64 `json:"over"`
	Tau    float64 `json:"tau"`
	Across float64 `json:"across"`
	// Caution is the share by which the slope is steepened, since it leaves out how the steps at the limit respond.
	Caution float64 `json:"caution"`
	// Stays keeps τ as it is, until a trial is accepted.
	Stays bool `json:"stays"`
}

// nextFooting grows cautious when τ has overshot, and bolder when it has fallen short.
func (s *solver) nextFooting() footing {
	f, over := s.Footing, s.overspending()
	if !s.goal.HasRate || !s.hasBudget() || !(math.Abs(over) < math.MaxFloat64) {
		return f
	}
	switch left := over / f.Over; {
	case f.Over == 0:
	case left < -0.5:
		f.Caution = min(3, 2*f.Caution+1)
	case left > 0.3:
		f.Caution = max(0, (1+f.Caution)/1.3-1)
	}
	if over*f.Over < 0 {
		f.Across = f.Tau
	}
	f.Over, f.Tau = over, s.Tau
	return f
}

// slope is how fast the plan's spending falls as τ rises, on its present stair.
func (s *solver) slope(f footing) float64 { return (1 + f.Caution) * math.Abs(s.planned.Sum(sumSlope)) }

// ramp is a stair within 0 and the most that it may spend, weighed by the grid.
type ramp struct {
	stair
	most float64
}

func (r ramp) at(tau float64) float64 {
	return max(0, min(r.most, r.spent-float64(r.slope*(tau-r.price))))
}

// ramps returns the plan's. The steps whose price is τ make up for each other, so they are one.
func (s *solver) ramps(f footing) (ramps []ramp) {
	common := ramp{stair: stair{price: s.Tau, slope: s.slope(f)}}
	for n := range s.goal.Steps {
		numbers, weight := s.planned.Maxima[maxima+stairNumbers*n:], s.goal.Grid.Weight(n)
		own := ramp{stair{numbers[0], float64(weight * numbers[1]), weight * numbers[2]}, float64(weight * s.goal.StepRadius())}
		if own.price != s.Tau {
			ramps = append(ramps, own)
			continue
		}
		common.spent += own.spent
		common.most += own.most
	}
	return append(ramps, common)
}

// climb bisects for the shift of τ, at most so far as reach, that takes off what the plan overspends.
func (s *solver) climb(f footing, reach float64) float64 {
	// A budget of whole steps at the rate is met along a whole flat.
	if math.Abs(f.Over) <= 1e-12*s.goal.Radius {
		return 0
	}
	ramps, short, long := s.ramps(f), 0.0, reach
	for range 60 {
		shift, saved := (short+long)/2, 0.0
		for _, r := range ramps {
			saved += r.at(s.Tau) - r.at(s.Tau+shift)
		}
		if saved/f.Over < 1-1e-9 {
			short = shift
		} else {
			long = shift
		}
	}
	// Pushes at control.max make flats with no tangent in sight. Across may be out of date, so τ must be able to pass it.
	if share := (f.Across - s.Tau) / reach; long == reach && f.Across > 0 && share > 0 {
		return reach * max(0.01, min(share/2, 1))
	}
	return long
}

// leaps reports whether a new price lies on another stair, so that the earlier iterations tell little of the next.
func (s *solver) leaps(p proposal) bool {
	if !s.goal.HasRate || p.tau == s.Tau {
		return false
	}
	saved := (p.tau - s.Tau) * s.slope(p.footing)
	return math.Abs(saved/p.footing.Over-1) > 0.1
}
