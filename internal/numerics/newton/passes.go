package newton

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/anderson"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// The places in a Tally.
const (
	sumSlope = method.SharedSums + iota
	sumProducts
	sums = sumProducts + anderson.MaxDepth + 1

	maxHorizon = method.MaxLargest + 1
	maxSlots   = maxHorizon + 1
	maxima     = maxSlots + anderson.MaxDepth + 1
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
	history   *anderson.History
	threads   []thread
	// mostGuesses cuts a column's search for its signs short. Its last guesses would mend only what the next iteration does.
	mostGuesses int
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
func (Method) Passes(s *method.Shard) method.Passes {
	newPoint := func() *point {
		return &point{coupling: arena.Make[uint8](s.Memory, s.Goal.Steps*s.Range.Count), rows: s.Goal.Rows(), known: make([]facts, s.Blocks()*s.Goal.Rows())}
	}
	return &passes{
		shard: s, now: newPoint(), next: newPoint(),
		history: anderson.NewHistory(s, roomOf(s.Goal.Size)), threads: make([]thread, s.Pool.Threads()),
		mostGuesses: 50 + 2*s.Goal.Steps,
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

// Apply implements method.Space.
func (p *passes) Apply(message method.Message) (method.Tally, error) {
	// Another method may have swapped the shard's arrays.
	s := p.shard
	p.now.control, p.now.q = s.Control, s.Spare[0]
	p.next.control, p.next.q = s.Spare[1], s.Work
	switch m := message.(type) {
	case measureStart:
		if m.Steps != nil {
			return s.MeasureSteps(m.Steps, p.now.control)
		}
		return p.each(sums, maxima, func(t *thread, block int) { p.measureStart(t, block, m.Level) }), nil
	case projectStart:
		p.claimMemory()
		return p.each(sums, maxima, func(t *thread, block int) { p.start(t, block, m.Theta) }), nil
	case solveModel:
		model := newModel(&s.Goal, m.Sigma, m.Tau)
		return p.each(sums, maxima, func(t *thread, block int) { p.solve(t, block, model, m.IsFirst) }), nil
	case spendSteps:
		return p.spendSteps(m.Steps)
	case scaleSteps:
		return method.Tally{}, p.scaleSteps(m.Factors)
	case sumRows:
		return p.rowSums(m.Gamma, m.First, m.Count)
	case probeShifts:
		return p.probe(m.Probes)
	case addShifts:
		return p.shift(m.Shifts)
	case recordStep:
		return p.record(m.Scale, m.Unit, m.Depth)
	case mixSteps:
		return p.mix(m.Coefficients)
	case sweepTrial:
		return p.evaluate(m.Scale, m.Level)
	case measureTrial:
		if m.Steps != nil {
			return p.measureSteps(m.Steps)
		}
		return p.each(sums, maxima, func(t *thread, block int) { p.measure(t, block, m.Level) }), nil
	case judgeTrial:
		if m.Accept {
			return p.accept(m.Price), nil
		}
		return p.each(sums, maxima, func(t *thread, block int) { p.judge(t, block, m.Price) }), nil
	}
	return method.Tally{}, method.ErrMessage
}

// claimMemory takes it all at the start, so that a solve's peak does not depend on how
// dense its control becomes, and a job that cannot have it fails at once.
func (p *passes) claimMemory() {
	for _, array := range [][]float64{p.now.control, p.next.control, p.now.q, p.next.q} {
		arena.Claim(array, p.shard.Pool)
	}
	p.history.Claim()
}

// weight is that of a block's part of a row in sums.
func (p *passes) weight(row, block int) float64 { return p.shard.Weight(row/p.shard.Goal.Dim, block) }

func (p *passes) measureStart(t *thread, block int, level constraint.Thresholds) {
	s := p.shard
	for step := 0; step < s.Goal.Steps && !math.IsInf(s.Goal.Radius, 1); step++ {
		s.Constraint.Measure(s.Place(t.number, step, block), &t.excess, s.Piece(&t.views[0], p.now.control, step, block), level)
	}
}

func (p *passes) start(t *thread, block int, theta constraint.Thresholds) {
	s := p.shard
	for step := range s.Goal.Steps {
		u := s.Piece(&t.views[0], p.now.control, step, block)
		w := s.Piece(&t.views[1], p.next.control, step, block)
		s.Constraint.Shrink(s.Place(t.number, step, block), w, u, theta.At(step))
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
		c := column{passes: p, workshop: t.workshop, model: m, species: s.Species(block), block: block, axis: axis, lanes: s.Lanes(block)}
		spent, slope := c.solve(guess)
		t.tally.Sums[method.SumSpent].Add(spent)
		t.tally.Sums[sumSlope].Add(slope)
		t.tally.Maxima[maxHorizon] = max(t.tally.Maxima[maxHorizon], float64(c.horizon))
	}
}

func (p *passes) accept(price constraint.Thresholds) method.Tally {
	tally := p.each(sums, maxima, func(t *thread, block int) {
		p.judge(t, block, price)
		p.remember(block)
	})
	s := p.shard
	p.history.Accept()
	p.now, p.next = p.next, p.now
	s.Control, s.Spare[0] = p.now.control, p.now.q
	s.Spare[1], s.Work = p.next.control, p.next.q
	return tally
}
