package feedback

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// A limit on the rate gives each step a price of its own, of at least τ. Both sweeps stop at every step, and find the least
// price at which the whole flock keeps the limit there. So the plan of a step knows what the later ones may spend,
// and every trial keeps the rate.

// The sums of a search for a price.
const (
	priceSpent   = iota
	priceSlope   // Σ 1/H over the free pushes
	priceLargest // the sum of each block's largest |y|, which no price need exceed
	priceSums
)

// findPrice returns that price for the y in the plan, and what is spent there.
func (p *passes) findPrice(at dynamics.Conference, floor, guess float64) (found stair, err error) {
	goal := &p.shard.Goal
	search := method.NewSearch(goal.StepRadius(), floor, guess, !goal.HasBound())
	for !search.IsDone {
		found.price = search.Level
		at.Each(func(block dynamics.Visit) { p.spendAt(block, found.price) })
		var sums [priceSums]exact.Sum
		for number := range p.threads {
			for k := range sums {
				sums[k].Merge(&p.threads[number].pricing[k])
			}
			clear(p.threads[number].pricing[:])
		}
		if err := at.Sum(sums[:]); err != nil {
			return found, err
		}
		found.spent, found.slope = sums[priceSpent].Value(), sums[priceSlope].Value()
		search.Learn(found.spent+float64(found.price*found.slope), found.slope, sums[priceLargest].Value())
	}
	// The search may end at another level, which is known to keep the limit.
	if search.Level != found.price {
		found.price, found.spent = search.Level, min(found.spent, goal.StepRadius())
	}
	return found, nil
}

func (p *passes) spendAt(at dynamics.Visit, price float64) {
	var spent, slope, largest simd.Partial
	s, t := p.shard, &p.threads[at.Thread]
	y := s.Piece(&t.views[0], p.plan(), at.Step, at.Slot())
	for number := range p.groups {
		lengths := s.Constraint.Norm.Sizes(s.Place(at.Thread, at.Step, at.Slot()), y[number*p.axes:][:p.axes])[0]
		h := p.singles(p.gains, (at.Step*p.groups+number)*gainRows+rowH, at.Slot())
		addSpendingOn(s.Set, lengths, s.Part(p.limits, 0, at.Slot()), h, &spent, &slope, &largest, price)
	}
	t.pricing[priceSpent].Add(s.Share(at.Slot()) * spent.Sum())
	t.pricing[priceSlope].Add(s.Share(at.Slot()) * slope.Sum())
	t.pricing[priceLargest].Add(largest.Max())
}

// addSpending has the sizes of measure.
//
//drover:vectorise
func addSpending(lengths, limits []float64, h []float32, spent, slope, largest *simd.Partial, tau float64) {
	for i := range lengths {
		flatness := 1 / float64(h[i])
		wanted := (math.Abs(lengths[i]) - tau) * flatness
		spent[i&7] += simd.Min(limits[i], simd.Max(0, wanted))
		slope[i&7] += simd.Pick(wanted > 0 && wanted < limits[i], flatness, 0)
		largest[i&7] = simd.Max(largest[i&7], math.Abs(lengths[i]))
	}
}

// ratedPlanner is the planner as a dynamics.Conferrer.
type ratedPlanner struct {
	*planner
	floor float64
}

// Confer implements dynamics.Conferrer. The search begins at the price of the step after.
func (p *ratedPlanner) Confer(at dynamics.Conference) error {
	at.Each(p.aim)
	found, err := p.findPrice(at, p.floor, p.tau)
	p.tau = found.price
	p.isAtRate = p.tau > p.floor
	p.ownPrices[at.Step] = p.tau
	if err != nil || p.stairs == nil {
		return err
	}
	// An idle step has its stair at a lower price.
	if beta := p.shard.Goal.Beta; found.spent == 0 && p.floor > beta {
		found, err = p.findPrice(at, beta, beta)
	}
	p.stairs[at.Step] = found
	return err
}

// Backward implements dynamics.Participant.
func (p *ratedPlanner) Backward(at dynamics.Visit) { p.planStep(at) }

// ratedFollower is the follower as a dynamics.Conferrer.
type ratedFollower struct {
	*follower
	// planned has the plan's prices, and floor is what τ has moved to since.
	planned       constraint.Thresholds
	floor         float64
	price, factor float64 // at the present step
}

// Confer implements dynamics.Conferrer. It leaves in the control the y that the step's price is to shrink.
func (f *ratedFollower) Confer(at dynamics.Conference) error {
	f.tau = f.planned.At(at.Step)
	expected := simd.Pick(f.planned.IsOwn(at.Step), f.tau, f.floor)
	at.Each(func(block dynamics.Visit) { f.aim(block, expected) })
	found, err := f.findPrice(at, f.floor, expected)
	f.price, f.factor = found.price, 1
	// Where H is small, the price's last bit is much of a push.
	if limit := f.shard.Goal.StepRadius(); found.spent > limit {
		f.factor = limit / found.spent
	}
	return err
}

func (f *ratedFollower) aim(at dynamics.Visit, price float64) {
	for number := range f.groups {
		g := f.group(at, number, f.tau)
		y, z := f.deviate(at, number)
		if f.isHeld {
			g.followHeld(y, z, f.changesOf(at, number))
		}
		for axis := range y {
			if f.isHeld {
				unshrinkOn(g.at.Set, y[axis], g.size, g.free, g.h, price)
			} else {
				copy(y[axis], z[axis])
			}
		}
	}
}

// unshrink turns a push into the y that gives it at a price. One at its limit stays there until that has doubled.
//
//drover:vectorise
func unshrink(push, size, free []float64, h []float32, price float64) {
	for i := range push {
		length := (float64(size[i]*float64(h[i])) + price) * (2 - free[i])
		push[i] = simd.Pick(size[i] > 0, push[i]/size[i]*length, 0)
	}
}

// Forward implements dynamics.Participant.
func (f *ratedFollower) Forward(at dynamics.Visit) {
	for number := range f.groups {
		g, y := f.group(at, number, f.price), f.controlOf(at, number)
		g.measure(y)
		size := g.size[:at.Lanes]
		scaleOn(g.at.Set, size, size, size, f.factor, math.Inf(1))
		g.point(y, y)
		g.spendSizes(at.Lanes)
	}
}
