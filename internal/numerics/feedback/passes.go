package feedback

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/anderson"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// The places in a Tally.
const (
	sumPlanned = method.SharedSums + iota
	sumSlope
	sumProducts
	sums = sumProducts + anderson.MaxDepth + 1

	maxSlots = method.MaxLargest + 1
	maxima   = maxSlots + anderson.MaxDepth + 1
)

// keptArray is the stored array of the best control that kept the budget.
const keptArray = 1

// passes implements method.Passes. The shard's Control is u, and its Work the velocities of u's path.
// Its first Spare is the plan, which the forward sweep turns into the trial, and its second the kept control.
type passes struct {
	shard *method.Shard
	// A group is the axes that make one size of the Norm, and share their curvature.
	groups, axes int
	gains        []float32 // at each step, gainRows for each group
	changes      []float32 // of control size: the plan's slope d, and then what mixing and the price add to the plan
	coupling     []uint8
	limits       []float64 // on each particle's sizes
	carried      []float64 // from step to step, carriedRows for each axis
	live         []bool    // for each block, step and group: u or the plan has a push, or is about to
	ownPrices    []float64 // of the plan at each step, if there is a rate
	stairs       []stair   // likewise, if there is a budget too
	history      *anderson.History
	threads      []thread
}

// thread is one thread's room.
type thread struct {
	number int
	shrinkage
	w, z    method.Buffer
	views   [3][3][]float64
	excess  constraint.Excess
	pricing [priceSums]exact.Sum
	tally   method.Tally
}

// Passes implements method.Method.
func (m Method) Passes(s *method.Shard) method.Passes {
	count, size := s.Range.Count, s.Goal.Size
	p := &passes{shard: s, axes: s.Constraint.Norm.AxesInSize(size.Dim)}
	p.groups = size.Dim / p.axes
	p.live = make([]bool, s.Blocks()*size.Steps*p.groups)
	p.gains = arena.Make[float32](s.Memory, size.Steps*p.groups*gainRows*count)
	p.changes = arena.Make[float32](s.Memory, size.Rows()*count)
	p.coupling = arena.Make[uint8](s.Memory, size.Steps*count)
	p.limits = s.Memory.Floats(count)
	p.carried = s.Memory.Floats(carriedRows * size.Dim * count)
	if s.Goal.HasRate {
		p.ownPrices = make([]float64, size.Steps)
	}
	if s.Goal.HasRate && !math.IsInf(s.Goal.Radius, 1) {
		p.stairs = make([]stair, size.Steps)
	}
	p.history = anderson.NewHistory(s, m.room(size))
	p.threads = make([]thread, s.Pool.Threads())
	for number := range p.threads {
		t := &p.threads[number]
		t.number = number
		t.shrinkage = newShrinkage()
	}
	return p
}

func (p *passes) plan() []float64 { return p.shard.Spare[0] }

// prices are those of the plan that was made at τ.
func (p *passes) prices(tau float64) constraint.Thresholds {
	return constraint.Thresholds{Common: tau, Own: p.ownPrices}
}

func (p *passes) kept() []float64 { return p.shard.Spare[1] }

func (p *passes) liveOf(block int) []bool {
	items := p.shard.Goal.Steps * p.groups
	return p.live[block*items:][:items]
}

// singles returns a block's part of a row.
func (p *passes) singles(array []float32, row, block int) []float32 {
	return array[row*p.shard.Range.Count+block*kernel.Block:][:p.shard.Lanes(block)]
}

// tallied merges what the threads tally in some work.
func (p *passes) tallied(work func()) method.Tally {
	for number := range p.threads {
		p.threads[number].tally = method.NewTally(sums, maxima)
	}
	work()
	total := method.NewTally(sums, maxima)
	for number := range p.threads {
		total.Merge(p.threads[number].tally)
		total.AddExcess(&p.threads[number].excess)
	}
	return total
}

// each runs a pass over the blocks.
func (p *passes) each(pass func(t *thread, block int)) method.Tally {
	return p.tallied(func() {
		p.shard.Pool.Run(p.shard.Blocks(), func(number, block int) { pass(&p.threads[number], block) })
	})
}

// Apply implements method.Space.
func (p *passes) Apply(message method.Message) (method.Tally, error) {
	s := p.shard
	switch m := message.(type) {
	case measureStart:
		return p.measure(m.Gauge, s.Control)
	case projectStart:
		p.start(m)
	case sweepIterate:
		return p.sweepIterate(m.IsSingle)
	case sweepPlan:
		return p.sweepPlan(m)
	case recordStep:
		return p.record(m)
	case mixSteps:
		return method.Tally{}, p.mix(m)
	case sweepTrial:
		return p.sweepTrial(m)
	case acceptTrial:
		p.accept(m.Keep)
	case spendAnswer:
		return p.spending(m.Candidate), nil
	case sweepAnswer:
		return p.sweepAnswer(m)
	case measureAnswer:
		return p.measure(m.Gauge, s.Work)
	case judgeAnswer:
		return p.eachStep(m.Candidate, func(t *thread, at constraint.Place, u, descent constraint.Piece) {
			p.addDistance(t, at, u, descent, m.Price.At(at.Step))
		}), nil
	case settle:
		p.copyToWork(m.Candidate)
		s.Control, s.Work = s.Work, s.Control
	default:
		return method.Tally{}, method.ErrMessage
	}
	return method.Tally{}, nil
}

func (p *passes) measure(gauge method.Gauge, array []float64) (method.Tally, error) {
	s := p.shard
	if gauge.Steps != nil {
		return s.MeasureSteps(gauge.Steps, array)
	}
	return p.each(func(t *thread, block int) {
		for step := range s.Goal.Steps {
			s.Constraint.Measure(s.Place(t.number, step, block), &t.excess, s.Piece(&t.views[0], array, step, block), gauge.Level)
		}
	}), nil
}

// start takes the memory at once, so that a job that cannot have it fails early.
func (p *passes) start(m projectStart) {
	s := p.shard
	for _, array := range [][]float64{s.Control, s.Work, p.plan(), p.kept()} {
		arena.Claim(array, s.Pool)
	}
	arena.Claim(p.gains, s.Pool)
	arena.Claim(p.changes, s.Pool)
	p.history.Claim()
	for block := range s.Blocks() {
		p.setLimits(block)
	}
	if m.IsResumed {
		return
	}
	p.eachStep(candidate{Scale: 1}, func(_ *thread, at constraint.Place, u, work constraint.Piece) {
		s.Constraint.Shrink(at, work, u, m.Theta.At(at.Step))
	})
	s.Control, s.Work = s.Work, s.Control
	s.Work, s.Spare[1] = s.Spare[1], s.Work
}

func (p *passes) setLimits(block int) {
	s := p.shard
	limits, bound := s.Part(p.limits, 0, block), s.Species(block).Bound
	for i := range limits {
		isFollower := s.Constraint.Leaders != nil && s.Constraint.Leaders[block*kernel.Block+i] == 0
		limits[i] = simd.Pick(isFollower, 0, bound)
	}
}

func (p *passes) sweepIterate(isSingle bool) (method.Tally, error) {
	s := p.shard
	cost, err := s.Sweep(method.Sweep{Control: s.Control, Work: s.Work, Coupling: p.coupling, Halves: method.ForwardAlone, IsSingle: isSingle})
	tally := p.spending(candidate{Scale: 1})
	tally.Sums[method.SumState] = cost
	return tally, err
}

func (p *passes) spending(c candidate) method.Tally {
	return p.eachStep(c, func(t *thread, at constraint.Place, u, _ constraint.Piece) { t.spend(p.shard.Constraint, at, u) })
}

// spend tallies ‖u‖ and |u|².
func (t *thread) spend(c constraint.Constraint, at constraint.Place, u constraint.Piece) {
	spent, square := c.Totals(at, u)
	t.tally.Sums[method.SumSpent].Add(spent)
	t.tally.Sums[method.SumSquare].Add(square)
}

func (p *passes) accept(keep bool) {
	s := p.shard
	s.Control, s.Spare[0] = s.Spare[0], s.Control
	if keep {
		s.Spare[0], s.Spare[1] = s.Spare[1], s.Spare[0]
	}
	p.history.Accept()
}

// Release implements method.Releaser.
func (p *passes) Release() {
	arena.Release(p.shard.Memory, p.gains)
	arena.Release(p.shard.Memory, p.changes)
	arena.Release(p.shard.Memory, p.coupling)
	p.history.Release()
}

// Row implements method.Stored.
func (p *passes) Row(array method.Array, row, block int, scratch []float64) []float64 {
	switch {
	case p.history.Has(array):
		return p.history.Row(array, row, block, scratch)
	case array.Number == keptArray:
		return p.shard.Part(p.kept(), row, block)
	}
	return p.shard.Part(p.shard.Control, row, block)
}

// SetRow implements method.Stored.
func (p *passes) SetRow(array method.Array, row, block int, values []float64) error {
	if array.Number != keptArray {
		return p.history.SetRow(array, row, block, values)
	}
	copy(p.shard.Part(p.kept(), row, block), values)
	return nil
}
