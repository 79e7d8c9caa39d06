package newton

import (
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// column is one axis of one block through time: the problems of model.go, side by side.
type column struct {
	*passes
	*workshop
	model
	species            method.Species
	block, axis, lanes int
	// horizon is the step from which no sign and no u has been other than zero.
	horizon int
	// The rows of q have been asked for up to the first of these steps, and the active ones back to the second.
	fetched, unfetched int
}

// workshop is a thread's room to solve a column in.
type workshop struct {
	stride int
	// These have a row for each step. w is copied to the trial once it is found, since most of its guesses are dropped.
	c, r, s, b, w []float64
	usedRows      int // of r, after which it is zero
	// active says that a step has a sign or a u, and peaks has the largest |q| from each step on.
	active                            []bool
	peaks                             []float64
	z, dr, delta, dDelta, kept, limit []float64
	wrong, fewest, idle, allowed      []float64
	y, bigA, rho, dRho                []float64
}

// couplingsAhead is how many steps early their short rows are asked for.
const couplingsAhead = 8

func newWorkshop(steps, particles int) *workshop {
	w := &workshop{stride: min(kernel.Block, (particles+simd.Width-1)/simd.Width*simd.Width), active: make([]bool, steps), peaks: make([]float64, steps+1)}
	for _, rows := range []*[]float64{&w.c, &w.r, &w.s, &w.b, &w.w} {
		*rows = kernel.Aligned((steps + 1) * w.stride)
	}
	for _, row := range []*[]float64{&w.z, &w.dr, &w.wrong, &w.fewest, &w.idle, &w.allowed, &w.delta, &w.dDelta, &w.kept, &w.limit, &w.y, &w.bigA, &w.rho, &w.dRho} {
		*row = kernel.Aligned(w.stride)
	}
	return w
}

// at returns the row of a step, from −1.
func (c *column) at(rows []float64, step int) []float64 { return rows[(step+1)*c.stride:][:c.lanes] }

func (c *column) row(step int) int { return step*c.shard.Goal.Dim + c.axis }

func (c *column) part(array []float64, step int) []float64 {
	return c.shard.Part(array, c.row(step), c.block)
}

func (c *column) coupling(step int) []uint8 {
	return c.now.coupling[step*c.shard.Range.Count+c.block*kernel.Block:][:c.lanes]
}

func (c *column) seesPositions() bool {
	return c.species.PositionWeight+c.species.FinalPositionWeight != 0
}

// node is what the model charges for the square of a state's change at a step.
func (c *column) node(step int, weight float64) float64 {
	return c.sigma * c.shard.Goal.Nodes[step] * weight
}

// solve writes the minimum to the trial. It guesses the signs from guess, and returns Σ|w| and its slope in τ.
func (c *column) solve(guess *point) (spent, slope float64) {
	steps := c.shard.Goal.Steps
	c.begin(guess)
	mayPush := (c.horizon > 0 || c.peaks[0] > c.tau.Common) && !kernel.IsZero(c.limit[:c.lanes])
	if mayPush {
		rowwise.Fill(c.shard.Set, c.at(c.c, steps-1), c.node(steps, c.species.VelocityWeight)+float64(c.sigma*c.species.FinalVelocityWeight))
		from := c.sweepBackToHorizon()
		c.unfetched = from
		for pass, wrong, forgiven := 0, 1.0, 0.0; wrong > forgiven && pass < c.mostGuesses; pass++ {
			slope = c.sweepBack(from)
			spent, wrong = c.sweepForth()
			if wrong > float64(c.lanes) { // in a sparse control every sign counts
				forgiven = max(forgiven, c.lenience*wrong)
			}
			if !c.seesPositions() {
				from = c.horizon
			}
		}
	}
	for step := range steps {
		facts, isLive := &c.next.facts(c.block)[c.row(step)], mayPush && c.active[step] && !kernel.IsZero(c.at(c.w, step))
		if isLive {
			copy(c.part(c.next.control, step), c.at(c.w, step))
		} else if facts.live {
			clear(c.part(c.next.control, step))
		}
		facts.live = isLive
	}
	return spent, slope
}

func (c *column) begin(guess *point) {
	set, now := c.shard.Set, c.now.facts(c.block)
	c.setLimits(c.limit[:c.lanes], c.block)
	for step := c.shard.Goal.Steps - 1; step >= 0; step-- {
		row := c.row(step)
		// With no threshold every push is free, whatever its sign.
		isFree := c.tau.At(step) == 0
		c.peaks[step] = max(c.peaks[step+1], now[row].peak)
		c.active[step] = now[row].live || guess.facts(c.block)[row].live || isFree && !kernel.IsZero(c.limit[:c.lanes])
		if c.active[step] {
			kernel.Prefetch(c.part(guess.control, max(0, step-1)))
			signsOn(set, c.at(c.s, step), c.part(guess.control, step), c.limit, simd.Pick(isFree, 1, 0))
			c.horizon = max(c.horizon, step+1)
		}
	}
	clear(c.idle)
	rowwise.Fill(set, c.fewest, 1e9)
	rowwise.Fill(set, c.allowed, 1e9)
}

// sweepBackToHorizon returns the step whose C and r are then known.
func (c *column) sweepBackToHorizon() int {
	from := c.shard.Goal.Steps
	for ; from > c.horizon && !c.seesPositions(); from-- {
		n := from - 1
		kernel.PrefetchBytes(c.coupling(max(0, n-couplingsAhead)))
		backwardBeyondOn(c.shard.Set, c.at(c.c, n), c.at(c.c, n-1), c.coupling(n), c.node(n, c.species.VelocityWeight))
	}
	clear(c.r[from*c.stride : max(from, c.usedRows)*c.stride])
	c.usedRows = from
	return from
}

// sweepBack runs from a step whose C and r are known.
func (c *column) sweepBack(from int) float64 {
	var slope simd.Partial
	set := c.shard.Set
	goal := &c.shard.Goal
	delta := c.delta[:c.lanes]
	clear(c.dr)
	c.usedRows = max(c.usedRows, from)
	if c.seesPositions() {
		rowwise.Fill(set, c.bigA, c.node(from, c.species.PositionWeight)+float64(c.sigma*c.species.FinalPositionWeight))
		clear(c.at(c.b, from-1))
		clear(c.rho)
		clear(c.dRho)
	}
	for n := from - 1; n >= 0; n-- {
		dt, node := goal.Grid.Dt(n), c.node(n, c.species.VelocityWeight)
		cAfter := c.at(c.c, n)
		rAfter := c.at(c.r, n)
		cBefore := c.at(c.c, n-1)
		rBefore := c.at(c.r, n-1)
		if n > 0 && n <= c.unfetched && c.active[n-1] {
			kernel.Prefetch(c.part(c.now.q, n-1))
			kernel.Prefetch(c.part(c.now.control, n-1))
			c.unfetched = n - 1
		}
		if c.active[n] {
			eliminateOn(set, delta, c.dDelta, c.kept, cAfter, rAfter, c.dr, c.at(c.s, n), c.part(c.now.control, n), c.part(c.now.q, n), c.limit,
				&slope, dt, 2*c.alpha, c.gamma, c.tau.At(n), c.shard.Weight(n, c.block))
			backwardOn(set, cAfter, rAfter, cBefore, rBefore, c.dr, delta, c.dDelta, c.kept, c.coupling(n), dt, node)
		} else {
			backwardIdleOn(set, cAfter, rAfter, cBefore, rBefore, c.dr, c.coupling(n), node)
		}
		if !c.seesPositions() {
			continue
		}
		if c.active[n] {
			eliminatePositionsOn(set, c.bigA[:c.lanes], c.rho, c.dRho, c.at(c.b, n), cAfter, delta, c.dDelta, c.kept, dt, c.gamma)
		} else {
			rowwise.Fill(set, c.kept, 1)
		}
		backwardPositionsOn(set, c.bigA[:c.lanes], c.rho, c.dRho, c.at(c.b, n), c.at(c.b, n-1), cBefore, rBefore, c.dr, c.kept, c.coupling(n),
			dt, c.node(n, c.species.PositionWeight))
	}
	return slope.Sum()
}

func (c *column) sweepForth() (spent, wrong float64) {
	var total, mistakes simd.Partial
	set := c.shard.Set
	goal := &c.shard.Goal
	z := c.z[:c.lanes]
	clear(z)
	clear(c.y)
	for n := range goal.Steps {
		s := c.at(c.s, n)
		q := c.part(c.now.q, n)
		r := c.at(c.r, n)
		if n >= c.fetched && n+1 < goal.Steps {
			kernel.Prefetch(c.part(c.now.q, n+1))
			c.fetched = n + 1
		}
		dt := goal.Grid.Dt(n)
		tau := c.tau.At(n)
		// Rounding must not flip a sign back and forth.
		beaten := tau * (1 + 1e-12)
		if c.seesPositions() {
			forwardPositionsOn(set, c.y[:c.lanes], z, c.at(c.b, n), r, c.delta, dt)
			r = c.delta
		}
		if c.active[n] {
			forwardOn(set, z, c.at(c.w, n), s, c.wrong, c.allowed, c.at(c.c, n), r, c.part(c.now.control, n), q, c.limit,
				c.coupling(n), &total, dt, 2*c.alpha, c.gamma, tau, beaten, c.shard.Weight(n, c.block))
			continue
		}
		var largest simd.Partial
		forwardIdleOn(set, z, s, c.wrong, c.allowed, c.at(c.c, n), r, q, c.limit, c.coupling(n), &largest, beaten)
		if !kernel.IsZero(s) {
			c.active[n], c.horizon = true, max(c.horizon, n+1)
			clear(c.at(c.w, n))
		}
		// Beyond the horizon r is zero, C is at most the sum of the nodes left, and |z| cannot grow.
		left := c.sigma * c.species.VelocityWeight * (goal.Grid.Horizon() - goal.Grid.Time(n) + goal.Nodes[goal.Steps])
		left = float64(left) + float64(c.sigma*c.species.FinalVelocityWeight)
		if n >= c.horizon && !c.seesPositions() && c.peaks[n+1]+float64(2*left*largest.Max()) <= c.tau.Common {
			break
		}
	}
	rationOn(set, c.wrong[:c.lanes], c.fewest, c.idle, c.allowed, &mistakes)
	return total.Sum(), mistakes.Sum()
}
