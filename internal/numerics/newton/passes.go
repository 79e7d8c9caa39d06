package newton

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// ownNumbers is where the numbers of this method's operations and arrays begin.
const ownNumbers = 100

// The passes, with their values. Each skips the rows that are zero.
const (
	opMeasureStart = ownNumbers + iota // level: tallies the excess of the starting control
	opStart                            // θ: makes its projection the trial
	opSolve                            // τ, σ, and which try this is: writes the model's minimum to the trial
	opRowSums                          // γ, first row, rows: tallies what a shift depends on
	opProbe                            // row, sign, size of each shift to try
	opShift                            // row, shift of each; tallies what is spent, and the slots for each depth
	opRecord                           // scale, unit, depth: stages the step; tallies its inner products
	opMix                              // a coefficient for each remembered array; tallies what is spent
	opEvaluate                         // scale, level: sweeps the trial; tallies its cost, and the excess of u − g
	opMeasure                          // level: that excess again
	opJudge                            // price: tallies the residual
	opAccept                           // price: judges, and makes the trial the iterate
)

// The places in a Tally.
const (
	sumSlope = method.SharedSums + iota
	sumProducts
	sums = sumProducts + maxDepth + 1

	maxHorizon = method.MaxLargest + 1
	maxSlots   = maxHorizon + 1
	maxima     = maxSlots + maxDepth + 1
)

// point is a control, and what its sweep gave.
type point struct {
	control, q []float64
	coupling   []uint8
	rows       int
	known      []facts // block × row
}

// facts is what is known of a block's part of a row, without reading it.
type facts struct {
	live bool    // the control is not zero
	peak float64 // of |u − g|
	sumQ float64
}

func (p *point) facts(block int) []facts { return p.known[block*p.rows:][:p.rows] }

// passes implements method.Passes.
type passes struct {
	shard     *method.Shard
	now, next *point // the iterate and the trial
	history   history
	fallback  method.Passes
	threads   []thread
}

// thread is one thread's room.
type thread struct {
	number   int
	workshop *workshop // made when it is first needed
	descent  method.Buffer
	views    [2][3][]float64
	excess   constraint.Excess
	tally    method.Tally
}

// Passes implements method.Method.
func (m Method) Passes(s *method.Shard) method.Passes {
	newPoint := func(control, q []float64) *point {
		return &point{control, q, arena.Make[uint8](s.Memory, s.Goal.Steps*s.Range.Count), s.Goal.Rows(), make([]facts, s.Blocks()*s.Goal.Rows())}
	}
	return &passes{
		shard: s, now: newPoint(s.Control, s.Spare[0]), next: newPoint(s.Spare[1], s.Work),
		history: newHistory(s), fallback: m.Fallback.Passes(s), threads: make([]thread, s.Pool.Threads()),
	}
}

// each runs a pass over the blocks, and merges what the threads tallied.
func (p *passes) each(sums, maxima int, pass func(t *thread, block int)) method.Tally {
	total := method.NewTally(sums, maxima)
	p.shard.Pool.Run(p.shard.Blocks(), func(number, block int) {
		t := &p.threads[number]
		if t.tally.Sums == nil {
			t.number, t.tally = number, method.NewTally(sums, maxima)
		}
		pass(t, block)
	})
	for number := range p.threads {
		if t := &p.threads[number]; t.tally.Sums != nil {
			total.Merge(t.tally)
			if t.excess.Largest != 0 {
				total.AddExcess(&t.excess)
			}
			t.tally = method.Tally{}
		}
	}
	return total
}

// valueCounts has the number of values of the operations where that is fixed.
var valueCounts = map[int]int{opMeasureStart: 1, opStart: 1, opSolve: 3, opRowSums: 3, opRecord: 3, opEvaluate: 2, opMeasure: 1, opJudge: 1, opAccept: 1}

// Apply implements method.Space.
func (p *passes) Apply(op method.Op) (method.Tally, error) {
	v := op.Values
	if count, fixed := valueCounts[op.Kind]; fixed && len(v) != count {
		return method.Tally{}, method.ErrOp
	}
	switch op.Kind {
	case opMeasureStart:
		return p.each(sums, maxima, func(t *thread, block int) { p.measureStart(t, block, v[0]) }), nil
	case opStart:
		p.claimMemory()
		return p.each(sums, maxima, func(t *thread, block int) { p.start(t, block, v[0]) }), nil
	case opSolve:
		m := newModel(&p.shard.Goal, v[1], v[0])
		return p.each(sums, maxima, func(t *thread, block int) { p.solve(t, block, m, v[2] == 0) }), nil
	case opRowSums:
		return p.rowSums(v[0], int(v[1]), int(v[2]))
	case opProbe:
		return p.probe(v)
	case opShift:
		return p.shift(v)
	case opRecord:
		return p.record(v[0], v[1], int(v[2]))
	case opMix:
		return p.mix(v)
	case opEvaluate:
		return p.evaluate(v[0], v[1])
	case opMeasure:
		return p.each(sums, maxima, func(t *thread, block int) { p.measure(t, block, v[0]) }), nil
	case opJudge:
		return p.each(sums, maxima, func(t *thread, block int) { p.judge(t, block, v[0]) }), nil
	case opAccept:
		return p.accept(v[0]), nil
	}
	return p.fallback.Apply(op)
}

// claimMemory takes it all at the start, so that a solve's peak does not depend on how
// dense its control becomes, and a job that cannot have it fails at once.
func (p *passes) claimMemory() {
	for _, array := range [][]float64{p.now.control, p.next.control, p.now.q, p.next.q} {
		arena.Claim(array, p.shard.Pool)
	}
	arena.Claim(p.history.values, p.shard.Pool)
}

// weight is that of a row in sums.
func (p *passes) weight(row int) float64 { return p.shard.Goal.Grid.Weight(row / p.shard.Goal.Dim) }

func (p *passes) measureStart(t *thread, block int, level float64) {
	s := p.shard
	for step := 0; step < s.Goal.Steps && !math.IsInf(s.Goal.Radius, 1); step++ {
		s.Constraint.Measure(s.Place(t.number, step, block), &t.excess, s.Piece(&t.views[0], p.now.control, step, block), level)
	}
}

func (p *passes) start(t *thread, block int, theta float64) {
	s := p.shard
	for step := range s.Goal.Steps {
		u := s.Piece(&t.views[0], p.now.control, step, block)
		w := s.Piece(&t.views[1], p.next.control, step, block)
		s.Constraint.Shrink(s.Place(t.number, step, block), w, u, theta)
		for axis := range w {
			row := step*s.Goal.Dim + axis
			p.now.facts(block)[row].live = !kernel.IsZero(u[axis])
			p.next.facts(block)[row].live = !kernel.IsZero(w[axis])
		}
	}
}

func (p *passes) solve(t *thread, block int, m model, first bool) {
	s, guess := p.shard, p.next
	if t.workshop == nil {
		t.workshop = newWorkshop(s.Goal.Steps, s.Range.Count)
	}
	if first {
		guess = p.now
	}
	for axis := range s.Goal.Dim {
		c := column{passes: p, workshop: t.workshop, model: m, block: block, axis: axis, lanes: s.Lanes(block)}
		spent, slope := c.solve(guess)
		t.tally.Sums[method.SumSpent].Add(spent)
		t.tally.Sums[sumSlope].Add(slope)
		t.tally.Maxima[maxHorizon] = max(t.tally.Maxima[maxHorizon], float64(c.horizon))
	}
}

func (p *passes) accept(price float64) method.Tally {
	tally := p.each(sums, maxima, func(t *thread, block int) {
		p.judge(t, block, price)
		p.remember(block)
	})
	s := p.shard
	p.history.accept()
	p.now, p.next = p.next, p.now
	s.Control, s.Spare[0] = p.now.control, p.now.q
	s.Spare[1], s.Work = p.next.control, p.next.q
	return tally
}
