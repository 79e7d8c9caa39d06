package newton

import (
	"math"
	"slices"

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

	maxPeak    = method.MaxLargest + 1 // of |u − g|, whatever the price and whoever leads
	maxHorizon = maxPeak + 1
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
	limits   []float64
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
	p.now.control, p.now.q = s.Control, s.Work
	p.next.control, p.next.q = s.Spare[1], s.Spare[0]
	switch m := message.(type) {
	case measureStart:
		if m.Steps != nil {
			return s.MeasureSteps(m.Steps, p.now.control)
		}
		return p.each(sums, maxima, func(t *thread, block int) { p.measureStart(t, block, m.Level) }), nil
	case projectStart:
		return p.each(sums, maxima, func(t *thread, block int) { p.start(t, block, m.Theta) }), nil
	case solveModel:
		return p.solve(m)
	case spendSteps:
		return p.spendSteps(m.Steps)
	case scaleSteps:
		return method.Tally{}, p.scaleSteps(m.Factors)
	case sumRows:
		if !p.hasRows(m.First, m.Count) {
			return method.Tally{}, method.ErrMessage
		}
		return p.each(sums+3*m.Count, 0, func(t *thread, block int) { p.sumRows(t, block, m) }), nil
	case probeShifts:
		return p.probe(m.Probes)
	case addShifts:
		if err := p.checkShifts(m.Shifts); err != nil {
			return method.Tally{}, err
		}
		return p.each(0, 0, func(_ *thread, block int) { p.shift(block, m.Shifts) }), nil
	case recordStep:
		return p.record(m)
	case mixSteps:
		return p.mix(m.Coefficients)
	case sweepTrial:
		return p.evaluate(m)
	case measureSteps:
		return p.measureSteps(m.Steps)
	case judgeTrial:
		return p.judgeTrial(m)
	}
	return method.Tally{}, method.ErrMessage
}

// weight is that of a block's part of a row in sums.
func (p *passes) weight(row, block int) float64 { return p.shard.Weight(row/p.shard.Goal.Dim, block) }

func (p *passes) measureStart(t *thread, block int, level constraint.Thresholds) {
	s := p.shard
	for step := 0; step < s.Goal.Steps && !math.IsInf(s.Goal.Radius, 1); step++ {
		s.Constraint.Measure(s.Place(t.number, step, block), &t.excess, s.Piece(&t.views[0], p.now.control, step, block), level)
	}
}

// start writes no zeros over zeros, so that the rows without a push take no memory.
func (p *passes) start(t *thread, block int, theta constraint.Thresholds) {
	s := p.shard
	for step := range s.Goal.Steps {
		u := s.Piece(&t.views[0], p.now.control, step, block)
		w := s.Piece(&t.views[1], p.next.control, step, block)
		if isZero(u) && isZero(w) {
			clear(p.now.facts(block)[step*s.Goal.Dim:][:s.Goal.Dim])
			clear(p.next.facts(block)[step*s.Goal.Dim:][:s.Goal.Dim])
			continue
		}
		s.Constraint.Shrink(s.Place(t.number, step, block), w, u, theta.At(step))
		for axis := range w {
			row := step*s.Goal.Dim + axis
			p.now.facts(block)[row].live = !kernel.IsZero(u[axis])
			p.next.facts(block)[row].live = !kernel.IsZero(w[axis])
		}
	}
}

func isZero(piece constraint.Piece) bool {
	return !slices.ContainsFunc(piece, func(row []float64) bool { return !kernel.IsZero(row) })
}

func (p *passes) solve(m solveModel) (method.Tally, error) {
	if !p.hasRows(0, m.Rows) {
		return method.Tally{}, method.ErrMessage
	}
	model, guess := newModel(&p.shard.Goal, m.Sigma, m.Tau), p.next
	model.lenience = m.Lenience
	if m.IsFirst {
		guess = p.now
	}
	return p.each(sums+3*m.Rows, maxima, func(t *thread, block int) {
		p.solveBlock(t, block, model, guess)
		p.sumRows(t, block, sumRows{Gamma: model.gamma, Count: m.Rows})
		moved := 0
		for row, facts := range p.next.facts(block) {
			if facts.live || p.now.facts(block)[row].live {
				moved++
			}
		}
		p.history.Need(t.tally.Maxima[maxSlots:], block, moved)
	}), nil
}

func (p *passes) solveBlock(t *thread, block int, m model, guess *point) {
	s := p.shard
	if t.workshop == nil {
		t.workshop = newWorkshop(s.Goal.Steps, s.Range.Count)
	}
	for axis := range s.Goal.Dim {
		c := column{passes: p, workshop: t.workshop, model: m, species: s.Species(block), block: block, axis: axis, lanes: s.Lanes(block)}
		spent, slope := c.solve(guess)
		t.tally.Sums[method.SumSpent].Add(spent)
		t.tally.Sums[sumSlope].Add(slope)
		t.tally.Maxima[maxHorizon] = max(t.tally.Maxima[maxHorizon], float64(c.horizon))
	}
}

// judgeTrial has the solve's tally, if there is one, with its own added: they use different places.
func (p *passes) judgeTrial(m judgeTrial) (method.Tally, error) {
	judged := p.next
	if m.IsIterate {
		judged = p.now
	}
	tally := p.each(sums, maxima, func(t *thread, block int) {
		if !m.IsKnown {
			p.judge(t, judged, block, m.Price)
		}
		if m.Accept {
			p.remember(block)
		}
	})
	if m.Accept {
		p.accept()
	}
	if m.Solve == nil {
		return tally, nil
	}
	solved, err := p.solve(*m.Solve)
	if err == nil {
		method.Tally{Sums: solved.Sums[:sums], Maxima: solved.Maxima}.Merge(tally)
	}
	return solved, err
}

func (p *passes) accept() {
	p.history.Accept()
	p.now, p.next = p.next, p.now
	p.tellShard()
}

// tellShard follows any swap of the arrays.
func (p *passes) tellShard() {
	s := p.shard
	s.Control, s.Work = p.now.control, p.now.q
	s.Spare[1], s.Spare[0] = p.next.control, p.next.q
}
