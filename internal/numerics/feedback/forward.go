package feedback

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// With δx and δv a particle's distance from the iterate's path, its push is the shrinkage of
//
//	z = y − b_x δx − b_v δv
//
// δx is added up from δv, so that the path's positions need not be stored.

// The follower's Arrays.
const (
	followerLimits = iota
	followerOffsets
	followerPath
	followerGains
	followerChanges
)

// follower is the dynamics.Participant of the forward sweep. It finds y in the control, and leaves the push there.
type follower struct {
	*passes
	tau    float64
	isHeld bool
}

func (p *passes) sweepTrial(m sweepTrial) (method.Tally, error) {
	s := p.shard
	sweep := method.Sweep{Control: p.plan(), Work: s.Work, Coupling: p.coupling, Halves: method.ForwardAlone, IsSingle: m.IsSingle}
	plain := &follower{p, m.Tau, m.IsHeld}
	sweep.Participant = plain
	if s.Goal.HasRate {
		sweep.Participant = &ratedFollower{follower: plain, planned: p.prices(m.Tau), floor: m.NextTau}
	}
	var cost exact.Sum
	var err error
	tally := p.tallied(func() { cost, err = s.Sweep(sweep) })
	tally.Sums[method.SumState] = cost
	return tally, err
}

// Arrays implements dynamics.Participant.
func (f *follower) Arrays() []dynamics.Array {
	dim := f.shard.Goal.Dim
	return []dynamics.Array{
		followerLimits:  {Values: f.limits, Rows: 1},
		followerOffsets: {Values: f.carried, Rows: dim},
		followerPath:    {Values: f.shard.Work, Rows: dim, IsStepwise: true},
		followerGains:   {Singles: f.gains, Rows: f.groups * gainRows, IsStepwise: true},
		followerChanges: {Singles: f.changes, Rows: dim, IsStepwise: true},
	}
}

// Backward implements dynamics.Participant.
func (*follower) Backward(dynamics.Visit) {}

// Forward implements dynamics.Participant.
func (f *follower) Forward(at dynamics.Visit) {
	for number := range f.groups {
		g := f.group(at, number, f.tau)
		y, z := f.deviate(at, number)
		if f.isHeld {
			g.followHeld(y, z, f.changesOf(at, number))
		} else {
			g.shrink(y, z)
		}
		if !at.IsReplica() {
			g.spendSizes(at.Lanes)
		}
	}
}

func (f *follower) group(at dynamics.Visit, number int, tau float64) group {
	return group{
		thread: &f.threads[at.Thread], at: f.shard.Place(at.Thread, at.Step, at.Slot()), norm: f.shard.Constraint.Norm,
		h: at.OwnSingles(followerGains, number*gainRows+rowH), limits: at.Own(followerLimits, 0), tau: tau,
	}
}

func (f *follower) controlOf(at dynamics.Visit, number int) constraint.Piece {
	y := f.threads[at.Thread].views[0][:f.axes]
	for axis := range y {
		y[axis] = at.Control(number*f.axes + axis)
	}
	return y
}

func (f *follower) changesOf(at dynamics.Visit, number int) (changes [3][]float32) {
	for axis := range f.axes {
		changes[axis] = at.OwnSingles(followerChanges, number*f.axes+axis)
	}
	return changes
}

// spendSizes tallies the pushes that the group was last given.
func (g *group) spendSizes(lanes int) {
	g.views[1][0] = g.size[:lanes]
	g.spend(constraint.Unbounded, g.at, g.views[1][:1])
}

// deviate returns a group's y and z.
func (f *follower) deviate(at dynamics.Visit, number int) (y, z constraint.Piece) {
	t, goal, first := &f.threads[at.Thread], &f.shard.Goal, number*f.axes
	y = f.controlOf(at, number)
	z = t.z.Like(y)
	bx, bv := at.OwnSingles(followerGains, number*gainRows+rowBX), at.OwnSingles(followerGains, number*gainRows+rowBV)
	before, after := goal.EndShare*goal.Grid.Dt(at.Step-1), (1-goal.EndShare)*goal.Grid.Dt(at.Step)
	for axis := range y {
		offset := at.Own(followerOffsets, first+axis)
		if at.Step == 0 {
			clear(offset)
		}
		deviateOn(f.shard.Set, z[axis], y[axis], offset, at.Row(dynamics.Velocity, first+axis), at.Own(followerPath, first+axis), bx, bv, before, after)
	}
	return y, z
}

// deviate moves δx by the end of the last step, and by the beginning of this one.
//
//drover:vectorise
func deviate(z, y, offset, v, path []float64, bx, bv []float32, before, after float64) {
	for i := range z {
		dv := v[i] - path[i]
		dx := offset[i] + float64(before*dv)
		z[i] = y[i] - float64(float64(bx[i])*dx) - float64(float64(bv[i])*dv)
		offset[i] = dx + float64(after*dv)
	}
}

// followHeld replaces y by the push
//
//	w + change + S′(z − y)
//
// where S′ is the slope of the shrinkage at y. It keeps at zero or at the limit what w has there, and a push that would turn
// against w becomes zero, if zero is a kink of the cost. So the feedback does only what the adjoint foresaw.
func (g *group) followHeld(y, z constraint.Piece, changes [3][]float32) {
	set, lanes := g.at.Set, len(y[0])
	g.measure(y)
	if g.isIdle() {
		for _, row := range y {
			clear(row)
		}
		return
	}
	along, across := g.spare[1][:lanes], g.spare[2][:lanes]
	findSlopesOn(set, along, across, g.agreement(y, z), g.lengths, g.size, g.inverse, g.free)
	for axis := range y {
		combineOn(set, z[axis], y[axis], changes[axis], along, across)
	}
	agreement := g.agreement(y, z)
	for axis := range y {
		holdOn(set, z[axis], y[axis], agreement, g.free, g.size, g.tau)
	}
	g.lengths = g.norm.Sizes(g.at, z)[0]
	clipOn(set, g.lengths, g.size, g.free, g.limits)
	g.point(y, z)
}

// findSlopes writes w + S′(z − y) as along × y + across × z. S′ is 1/H along a free push, and |w|/|y| across any.
//
//drover:vectorise
func findSlopes(along, across, agreement, lengths, size, inverse, free []float64) {
	for i := range along {
		radial := float64(free[i] * inverse[i])
		isZero := lengths[i] == 0
		sideways := simd.Pick(isZero, radial, size[i]/math.Abs(lengths[i]))
		across[i] = sideways
		along[i] = simd.Pick(isZero, 0, (radial-sideways)*(agreement[i]/lengths[i]/lengths[i]-1))
	}
}

//drover:vectorise
func combine(z, y []float64, change []float32, along, across []float64) {
	for i := range z {
		z[i] = float64(along[i]*y[i]) + float64(across[i]*z[i]) + float64(change[i])
	}
}

//drover:vectorise
func hold(push, y, agreement, free, size []float64, tau float64) {
	for i := range push {
		ifFree := simd.Pick(agreement[i] < 0 && tau > 0, 0, push[i])
		ifAtLimit := simd.Pick(agreement[i] > 0, push[i], y[i])
		push[i] = simd.Pick(free[i] > 0, ifFree, simd.Pick(size[i] > 0, ifAtLimit, 0))
	}
}

// clip gives a free push its length for a size, within the limit.
//
//drover:vectorise
func clip(lengths, size, free, limits []float64) {
	for i := range lengths {
		size[i] = simd.Pick(free[i] > 0, simd.Min(limits[i], math.Abs(lengths[i])), size[i])
	}
}
