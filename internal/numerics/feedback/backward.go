package feedback

import (
	"cmp"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Each particle carries A, B and C, the curvature in xx, xv and vv of what the later steps cost. In the model its own
// changes follow
//
//	δv ← a δv + Δt δu,   δx ← δx + Δt δv + m Δt δu,   a = 1 − Δt mean_j P,   m = Δt × the scheme's EndShare
//
// With σ = 1 + λ, a step's push has the curvature H, and is coupled to δx and δv by b_x and b_v:
//
//	H = 2σα + 0.01 λ² + Δt (C + 2mB + m²A)      b_x = B + mA      b_v = Δt b_x + a (C + mB)
//
// The plan w of shrink.go then changes the adjoint and the curvature. With e the slope of the shrinkage, and c = Δt e/H,
//
//	p += Δt b_x (w − u)       q += Δt b_v (w − u)
//	A ← A                      − c b_x²    + 2σ node w_x + 0.6 λ Δt
//	B ← Δt A + a B             − c b_x b_v
//	C ← Δt² A + 2Δt a B + a² C − c b_v²    + 2σ node w_v

// The rows of a group's gains.
const (
	rowH = iota
	rowBX
	rowBV
	gainRows
)

// The rows that an axis carries. A group has the curvature of its first.
const (
	rowA = iota
	rowB
	rowC
	rowRX
	rowRV
	carriedRows
)

// The planner's Arrays.
const (
	plannerLimits = iota
	plannerCarried
	plannerControl
	plannerPlan
	plannerGains
)

// planner is the dynamics.Participant of the adjoint sweep.
type planner struct {
	*passes
	lambda, tau float64
	// least is what H has without the later steps, and tether what λ adds to the weight of δx.
	least, tether float64
	// isAtRate says that the present step spends all that the rate allows, at a tau of its own.
	isAtRate bool
}

// newPlanner scales the constants of H and A, which suit a horizon of 2 to 30 and weights of 0.01 to 10, to a problem in other units.
func newPlanner(p *passes, m sweepPlan) *planner {
	goal, lambda := &p.shard.Goal, m.Lambda
	time := goal.Grid.Span() / max(2, min(goal.Grid.Span(), 30))
	weight := max(goal.VelocityWeight, goal.PositionWeight*time*time)
	weight = cmp.Or(weight/max(0.01, min(weight, 10)), 1)
	ofPush := weight * time * time
	// Without α the last step would have no curvature.
	least := float64(2*(1+lambda)*max(goal.Alpha, 1e-6*ofPush)) + float64(0.01*lambda*lambda*ofPush)
	return &planner{passes: p, lambda: lambda, tau: m.Tau, least: least, tether: 0.6 * lambda * weight / (time * time)}
}

func (p *passes) sweepPlan(m sweepPlan) (tally method.Tally, err error) {
	s, plain := p.shard, newPlanner(p, m)
	var participant dynamics.Participant = plain
	if s.Goal.HasRate {
		participant = &ratedPlanner{plain, m.Tau}
	}
	tally = p.tallied(func() {
		_, err = s.Sweep(method.Sweep{Work: s.Work, Coupling: p.coupling, Participant: participant, Halves: method.AdjointAlone, IsSingle: m.IsSingle})
	})
	for block := range s.Blocks() {
		moved := 0
		for _, isLive := range p.liveOf(block) {
			if isLive {
				moved += p.axes
			}
		}
		p.history.Need(tally.Maxima[maxSlots:], block, moved)
	}
	tally.Maxima = p.withStairs(tally.Maxima)
	return tally, err
}

// Arrays implements dynamics.Participant.
func (p *planner) Arrays() []dynamics.Array {
	dim := p.shard.Goal.Dim
	return []dynamics.Array{
		plannerLimits:  {Values: p.limits, Rows: 1},
		plannerCarried: {Values: p.carried, Rows: carriedRows * dim},
		plannerControl: {Values: p.shard.Control, Rows: dim, IsStepwise: true},
		plannerPlan:    {Values: p.plan(), Rows: dim, IsStepwise: true, IsOutput: true},
		plannerGains:   {Singles: p.gains, Rows: p.groups * gainRows, IsStepwise: true, IsOutput: true},
	}
}

// Forward implements dynamics.Participant.
func (*planner) Forward(dynamics.Visit) {}

func carried(at dynamics.Visit, axis, row int) []float64 {
	return at.Own(plannerCarried, axis*carriedRows+row)
}

// node is twice what the model charges for the square of a state's change at a step.
func (p *planner) node(step int, weight float64) float64 {
	return 2 * (1 + p.lambda) * p.shard.Goal.Nodes[step] * weight
}

// Backward implements dynamics.Participant.
func (p *planner) Backward(at dynamics.Visit) {
	p.aim(at)
	p.planStep(at)
}

// aim finds a step's gains and y.
func (p *planner) aim(at dynamics.Visit) {
	goal, set := &p.shard.Goal, p.shard.Set
	if at.Step == goal.Steps-1 {
		p.begin(at)
	}
	dt := goal.Grid.Dt(at.Step)
	for number := range p.groups {
		first := number * p.axes
		y, gains := p.outputs(at, number)
		a, b, c := carried(at, first, rowA), carried(at, first, rowB), carried(at, first, rowC)
		findGainsOn(set, a, b, c, gains[rowH], gains[rowBX], gains[rowBV], at.Coupling(), dt, goal.EndShare*dt, p.least)
		for axis := range y {
			aimOn(set, y[axis], at.Own(plannerControl, first+axis), at.Slope(first+axis), gains[rowH], 2*goal.Alpha)
		}
	}
}

// planStep shrinks that y, and takes the adjoint and the curvature through the plan.
func (p *planner) planStep(at dynamics.Visit) {
	s, t := p.shard, &p.threads[at.Thread]
	u := constraint.Piece(t.views[0][:s.Goal.Dim])
	for axis := range u {
		u[axis] = at.Own(plannerControl, axis)
	}
	place := s.Place(at.Thread, at.Step, at.Slot())
	for number := range p.groups {
		p.planGroup(at, place, number, u[number*p.axes:][:p.axes])
	}
	p.addBends(at, false)
	if at.IsReplica() {
		return
	}
	if slices.Contains(p.liveOf(at.Slot())[at.Step*p.groups:][:p.groups], true) {
		descent := t.z.Like(u)
		for axis := range u {
			method.Descend(s.Set, descent[axis], u[axis], at.Slope(axis), s.Goal.Alpha)
		}
		p.addDistance(t, place, u, descent, p.tau)
	}
	// The forward sweep measures its distance from this path.
	for axis := range u {
		copy(at.Slope(axis), at.Row(dynamics.Velocity, axis))
	}
}

func (p *planner) begin(at dynamics.Visit) {
	goal, species := &p.shard.Goal, p.shard.Species(at.Slot())
	for axis := range goal.Dim {
		for row := range carriedRows {
			clear(carried(at, axis, row))
		}
		rowwise.Fill(p.shard.Set, carried(at, axis, rowA), p.node(goal.Steps, species.PositionWeight)+float64(2*(1+p.lambda)*species.FinalPositionWeight))
		rowwise.Fill(p.shard.Set, carried(at, axis, rowC), p.node(goal.Steps, species.VelocityWeight)+float64(2*(1+p.lambda)*species.FinalVelocityWeight))
	}
	p.addBends(at, true)
}

// outputs returns where a group's y and gains go.
func (p *planner) outputs(at dynamics.Visit, number int) (y constraint.Piece, gains [gainRows][]float32) {
	y = p.threads[at.Thread].views[1][:p.axes]
	for axis := range y {
		y[axis] = at.Own(plannerPlan, number*p.axes+axis)
	}
	for row := range gains {
		gains[row] = at.OwnSingles(plannerGains, number*gainRows+row)
	}
	return y, gains
}

func (p *planner) planGroup(at dynamics.Visit, place constraint.Place, number int, u constraint.Piece) {
	goal, set, first := &p.shard.Goal, place.Set, number*p.axes
	dt := goal.Grid.Dt(at.Step)
	y, gains := p.outputs(at, number)
	a, b, c := carried(at, first, rowA), carried(at, first, rowB), carried(at, first, rowC)
	g := group{&p.threads[at.Thread], place, p.shard.Constraint.Norm, gains[rowH], at.Own(plannerLimits, 0), p.tau}
	w := g.w.Like(u)
	g.shrink(w, y)
	for axis := range u {
		closeLoopOn(set, at.Row(dynamics.PositionAdjoint, first+axis), at.Row(dynamics.VelocityAdjoint, first+axis), w[axis], u[axis], gains[rowBX], gains[rowBV], dt)
	}
	if !at.IsReplica() {
		isLive := !g.isIdle() || slices.ContainsFunc(u, func(row []float64) bool { return !kernel.IsZero(row) })
		p.liveOf(at.Slot())[at.Step*p.groups+number] = isLive
		p.planSpending(at, &g, isLive, first, gains, y, w, u)
	}
	give := g.spare[0][:at.Lanes]
	findGiveOn(set, give, g.lengths, g.size, g.inverse, g.free, float64(p.axes-1), dt/float64(p.axes))
	species := p.shard.Species(at.Slot())
	nodeX := p.node(at.Step, species.PositionWeight) + float64(p.tether*dt)
	carryCurvatureOn(set, a, b, c, give, gains[rowBX], gains[rowBV], at.Coupling(), dt, nodeX, p.node(at.Step, species.VelocityWeight))
}

var noSlopes [kernel.Block]float32

// planSpending follows budget.go. It changes neither p nor q, so a replica can do without.
func (p *planner) planSpending(at dynamics.Visit, g *group, isLive bool, first int, gains [gainRows][]float32, y, w, u constraint.Piece) {
	var planned, slope simd.Partial
	set, goal := g.at.Set, &p.shard.Goal
	if math.IsInf(goal.Radius, 1) {
		return
	}
	responsive := g.free
	if p.isAtRate {
		responsive = kernel.Zeros(at.Lanes)
	}
	for axis := range u {
		d := noSlopes[:at.Lanes]
		rx, rv := carried(at, first+axis, rowRX), carried(at, first+axis, rowRV)
		if isLive {
			d = p.singles(p.changes, at.Step*goal.Dim+first+axis, at.Slot())
			respondOn(set, d, y[axis], g.lengths, w[axis], u[axis], g.inverse, responsive, rv, &planned, &slope)
		}
		carrySpendingOn(set, rx, rv, d, gains[rowBX], gains[rowBV], at.Coupling(), goal.Grid.Dt(at.Step))
	}
	g.tally.Sums[sumPlanned].Add(g.at.Weight * planned.Sum())
	g.tally.Sums[sumSlope].Add(g.at.Weight * slope.Sum())
}

//drover:vectorise
func findGains(a, b, c []float64, h, bx, bv []float32, coupling []uint8, dt, m, least float64) {
	for i := range a {
		onX := b[i] + float64(m*a[i])
		onV := c[i] + float64(m*b[i])
		h[i] = float32(least + float64(dt*simd.Max(0, onV+float64(m*onX))))
		bx[i] = float32(onX)
		bv[i] = float32(float64(dt*onX) + float64(simd.Max(1-simd.Unpack(coupling[i]), -1)*onV))
	}
}

// aim is y = H u − g.
//
//drover:vectorise
func aim(y, u, q []float64, h []float32, twoAlpha float64) {
	for i := range y {
		y[i] = float64((float64(h[i])-twoAlpha)*u[i]) - q[i]
	}
}

//drover:vectorise
func closeLoop(p, q, w, u []float64, bx, bv []float32, dt float64) {
	for i := range p {
		change := dt * (w[i] - u[i])
		p[i] += float64(float64(bx[i]) * change)
		q[i] += float64(float64(bv[i]) * change)
	}
}

// findGive is c. Its e is the mean over the axes: 1 along a free push, and |w| H/|y| across any.
//
//drover:vectorise
func findGive(give, lengths, size, inverse, free []float64, across, dtOverAxes float64) {
	for i := range give {
		along := float64(free[i] * inverse[i])
		sideways := simd.Pick(lengths[i] == 0, along, size[i]/math.Abs(lengths[i]))
		give[i] = dtOverAxes * (along + float64(across*sideways))
	}
}

//drover:vectorise
func carryCurvature(a, b, c, give []float64, bx, bv []float32, coupling []uint8, dt, nodeX, nodeV float64) {
	for i := range a {
		damping := simd.Max(1-simd.Unpack(coupling[i]), -1)
		dampedB := float64(damping * b[i])
		nextB := float64(dt*a[i]) + dampedB
		c[i] = float64(dt*(nextB+dampedB)) + float64(damping*damping*c[i]) - float64(give[i]*float64(bv[i])*float64(bv[i])) + nodeV
		b[i] = nextB - float64(give[i]*float64(bx[i])*float64(bv[i]))
		a[i] = a[i] - float64(give[i]*float64(bx[i])*float64(bx[i])) + nodeX
	}
}
