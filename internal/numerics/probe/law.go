package probe

import (
	"errors"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// The plain law with the gain k is
//
//	u = clip(−k (v − v*) − k² (x − x*)/4)
//
// for the leaders, scaled down to the rate, until the budget is spent. The last term is there only if positions cost.
// Without a target, x* and v* are the means of the particle's species at that step; but v* is 0 if the target is a place alone.

var triedGains = []float64{0.25, 1, 4}

// BestLaw returns the cheapest of the laws, and of no control at a given cost.
func BestLaw(space method.Space, goal method.Goal, uncontrolled float64) (method.Law, error) {
	// The strongest is mostly the best, and then the others can be given up early.
	laws, least := make([]method.Law, len(triedGains)), uncontrolled
	for k, gain := range slices.Backward(triedGains) {
		tally, err := space.Apply(steer{Gain: gain, ToBeat: method.Raised(least, method.RoundingSlack)})
		if err != nil {
			return method.Law{Cost: uncontrolled}, err
		}
		laws[k].Gain = gain
		laws[k].Cost, laws[k].Used = goal.Cost(tally)
		least = min(least, laws[k].Cost)
	}
	best := method.Law{Cost: uncontrolled}
	for _, law := range laws {
		// The margin keeps rounding from preferring a law that does nothing.
		if law.Cost < goal.Yardstick(best.Used).Raised(best.Cost, 1-1e-12) {
			best = law
		}
	}
	return best, nil
}

// TakeLaw makes a law's pushes Shard.Control, or else leaves that as it was. No method may be at work.
func TakeLaw(space method.Space, law method.Law) error {
	if _, err := space.Apply(steer{Gain: law.Gain, IsKept: true}); err != nil {
		return err
	}
	// A stop may reach some workers within the sweep, and others after it. This is done by all or none.
	_, err := space.Apply(adopt{})
	return err
}

// steer runs the plain law, and tallies its cost.
type steer struct {
	Gain float64
	// ToBeat, if above 0, is a cost beyond which the sweep may be given up. The tally is then not finite.
	ToBeat float64
	// IsKept leaves its pushes in the first of Shard.Spare.
	IsKept bool
}

// adopt makes those Shard.Control.
type adopt struct{}

func (steer) Name() string { return "probe.steer" }
func (adopt) Name() string { return "probe.adopt" }

func (steer) NeedsWorkers() {}
func (adopt) NeedsWorkers() {}

func (adopt) follow(p *Passes) error { //nolint:unparam // Message has an error for those that sweep
	p.Shard.Control, p.Shard.Spare[0] = p.Shard.Spare[0], p.Shard.Control
	return nil
}

// steering is a law at work.
type steering struct {
	*Passes
	control []float64
	aims    []aim   // for each pushed species
	left    float64 // of the budget's radius
	toBeat  float64
	sums    [][2]exact.Sum // for each thread, ‖u‖ and |u|² in the step
	views   [][3][]float64
}

func (m steer) follow(p *Passes) error {
	threads := p.Shard.Pool.Threads()
	s := &steering{Passes: p, control: p.Shard.Work, left: p.Shard.Goal.Radius, sums: make([][2]exact.Sum, threads), views: make([][3][]float64, threads)}
	if !p.Shard.Goal.CanBeNegative {
		s.toBeat = m.ToBeat
	}
	if m.IsKept {
		s.control = p.Shard.Spare[0]
	}
	for _, sweeper := range p.Flock.Pushed {
		s.aims = append(s.aims, aimOf(sweeper, m.Gain))
	}
	return p.sweep(s.steer, s.control)
}

// errBeaten ends the sweep of a law that has cost too much already.
var errBeaten = errors.New("another law is cheaper")

// giveUpIfBeaten looks at the steps 4, 8, 16 and so on, in the first half of the horizon.
func (s *steering) giveUpIfBeaten(step int) error {
	goal := &s.Shard.Goal
	if !(s.toBeat > 0) || step < 4 || step&(step-1) != 0 || 2*step > goal.Steps {
		return nil
	}
	cost, err := s.Flock.CostBefore(step)
	if err != nil {
		return err
	}
	soFar := method.Tally{Sums: slices.Clone(s.tally.Sums)}
	soFar.Sums[method.SumState] = cost
	if err := s.Flock.Group.SumExact(soFar.Sums); err != nil {
		return err
	}
	if cost, _ := goal.Cost(soFar); cost > s.toBeat {
		return errBeaten
	}
	return nil
}

func (s *steering) steer(step int) (err error) {
	if err := s.giveUpIfBeaten(step); err != nil {
		return err
	}
	if s.left <= 0 || s.aims[0].gains[dynamics.Velocity] == 0 {
		s.each(step, func(_ constraint.Place, _ *aim, _ dynamics.Block, u constraint.Piece) {
			for _, row := range u {
				clear(row)
			}
		})
		return nil
	}
	for k := range s.aims {
		if err := s.aims[k].findCentre(); err != nil {
			return err
		}
	}
	sums := s.each(step, func(at constraint.Place, a *aim, block dynamics.Block, u constraint.Piece) {
		for axis := range u {
			pullOn(at.Set, u[axis], block.Row(dynamics.Position, axis), block.Row(dynamics.Velocity, axis),
				a.centre[dynamics.Position][axis], a.centre[dynamics.Velocity][axis], a.gains[dynamics.Position], a.gains[dynamics.Velocity])
		}
		s.Shard.Constraint.Shrink(at, u, u, 0)
	})
	if !math.IsInf(min(s.left, s.Shard.Goal.StepRadius()), 1) {
		sums, err = s.keepLimits(step, sums)
	}
	s.tally.Sums[method.SumSpent].Merge(&sums[0])
	s.tally.Sums[method.SumSquare].Merge(&sums[1])
	return err
}

// keepLimits scales down a step that would exceed the rate, or what is left of the budget.
func (s *steering) keepLimits(step int, sums [2]exact.Sum) ([2]exact.Sum, error) {
	whole := []exact.Sum{sums[0]}
	if err := s.Flock.Group.SumExact(whole); err != nil {
		return sums, err
	}
	goal := &s.Shard.Goal
	wanted := whole[0].Value()
	allowed := float64(goal.Grid.Weight(step) * goal.StepRadius())
	share := min(s.left, allowed) / wanted
	s.left -= min(wanted, allowed)
	if !(share < 1) {
		return sums, nil
	}
	return s.each(step, func(at constraint.Place, _ *aim, _ dynamics.Block, u constraint.Piece) {
		for _, row := range u {
			scaleOn(at.Set, row, share)
		}
	}), nil
}

// each lets a function write the step's control, and returns the shard's ‖u‖ and |u|².
func (s *steering) each(step int, write func(at constraint.Place, a *aim, block dynamics.Block, u constraint.Piece)) (total [2]exact.Sum) {
	shard := s.Shard
	for k := range s.aims {
		a := &s.aims[k]
		shard.Pool.Run(a.sweeper.Blocks(), func(thread, index int) {
			block := a.sweeper.Block(index)
			at, u := shard.Place(thread, step, block.Slot()), shard.Piece(&s.views[thread], s.control, step, block.Slot())
			write(at, a, block, u)
			spent, square := shard.Constraint.Totals(at, u)
			s.sums[thread][0].Add(spent)
			s.sums[thread][1].Add(square)
		})
	}
	for thread := range s.sums {
		total[0].Merge(&s.sums[thread][0])
		total[1].Merge(&s.sums[thread][1])
	}
	clear(s.sums)
	return total
}

//drover:vectorise
func pull(u, x, v []float64, targetX, targetV, gainX, gainV float64) {
	for i := range u {
		u[i] = float64(gainV*(targetV-v[i])) + float64(gainX*(targetX-x[i]))
	}
}

//drover:vectorise
func scale(u []float64, factor float64) {
	for i := range u {
		u[i] = float64(factor*u[i]) + 0
	}
}
