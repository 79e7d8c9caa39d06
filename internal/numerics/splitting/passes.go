package splitting

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// The sums of the curvature: a is u′ − u, and b is g′ − g where a is not zero.
const (
	sumAA = method.SharedSums + iota
	sumAB
	sumBB
	sums
)

// keptArray is the stored array of a control that is better than the iterate's.
const keptArray = 1

// passes implements method.Passes. y is the shard's Control, and u − g its first Spare.
type passes struct {
	shard  *method.Shard
	pieces []piece // one for each thread
}

// piece is one block at one step of each array, and a thread's room to work on it.
type piece struct {
	y, uLessG, third, kept constraint.Piece
	at                     constraint.Place
	constraint             constraint.Constraint
	beta                   float64

	u, w, trial method.Buffer
	views       [4][3][]float64
	excess      constraint.Excess
	tally       method.Tally
}

func (p *piece) shrink(out, values constraint.Piece, thresholds constraint.Thresholds) {
	p.constraint.Shrink(p.at, out, values, thresholds.At(p.at.Step))
}

func copyPiece(to, from constraint.Piece) {
	for axis := range to {
		copy(to[axis], from[axis])
	}
}

// Passes implements method.Method.
func (Method) Passes(shard *method.Shard) method.Passes {
	return &passes{shard, slices.Repeat([]piece{{constraint: shard.Constraint, beta: shard.Goal.Beta}}, shard.Pool.Threads())}
}

// each runs a pass over all pieces, and fetches ahead the arrays that it reads.
func (a *passes) each(pass func(*piece), reads ...[]float64) {
	s := a.shard
	s.Pool.Run(s.Goal.Steps*s.Blocks(), func(thread, item int) {
		p := &a.pieces[thread]
		step := item / s.Blocks()
		block := item % s.Blocks()
		p.y = s.Piece(&p.views[0], s.Control, step, block)
		p.uLessG = s.Piece(&p.views[1], s.Spare[0], step, block)
		p.third = s.Piece(&p.views[2], s.Work, step, block)
		p.kept = s.Piece(&p.views[3], s.Spare[1], step, block)
		p.at = s.Place(thread, step, block)
		for axis := 0; axis < s.Goal.Dim && block+1 < s.Blocks(); axis++ {
			for _, array := range reads {
				kernel.Prefetch(s.Part(array, step*s.Goal.Dim+axis, block+1))
			}
		}
		pass(p)
	})
}

// Apply implements method.Space.
func (a *passes) Apply(message method.Message) (tally method.Tally, err error) {
	s := a.shard
	tally = method.NewTally(sums, 1)
	for thread := range a.pieces {
		a.pieces[thread].tally = method.NewTally(sums, 1)
	}
	switch m := message.(type) {
	case propose:
		a.each(func(p *piece) { p.propose(m) }, s.Control, s.Spare[0], s.Work)
	case measure:
		if m.Steps != nil {
			return s.MeasureSteps(m.Steps, s.Work)
		}
		a.each(func(p *piece) { p.measure(m.Level) }, s.Work)
	case sweepTrial:
		tally.Sums[method.SumState], err = a.sweep(m)
	case judgeTrial:
		a.judge(m)
	case keep:
		a.each(func(p *piece) { p.keep(m.Theta) })
	case settle:
		a.each(func(p *piece) { p.shrink(p.y, p.y, m.Theta) })
	case recall:
		a.each(func(p *piece) { copyPiece(p.y, p.kept) })
	default:
		err = method.ErrMessage
	}
	for thread := range a.pieces {
		tally.Merge(a.pieces[thread].tally)
		tally.AddExcess(&a.pieces[thread].excess)
	}
	return tally, err
}

func (p *piece) propose(m propose) {
	for axis := 0; axis < len(p.y) && m.Move.Length == 0; axis++ {
		clear(p.uLessG[axis]) // there is no gradient yet
	}
	p.nextY(p.third, m.Move)
	p.measure(constraint.Thresholds{Common: m.Level})
}

func (p *piece) measure(level constraint.Thresholds) {
	p.constraint.Measure(p.at, &p.excess, p.third, level)
}

func (a *passes) sweep(m sweepTrial) (cost exact.Sum, err error) {
	s := a.shard
	a.each(func(p *piece) { p.shrink(p.third, p.third, m.Trial.Theta) }, s.Work)
	cost, err = s.Sweep(method.Sweep{Control: s.Work, Work: s.Work})
	if err == nil {
		a.each(func(p *piece) { a.assess(p, m) }, s.Control, s.Spare[0], s.Work)
	}
	return cost, err
}

func (a *passes) judge(m judgeTrial) {
	s := a.shard
	if !m.Accept {
		a.each(func(p *piece) { p.distance(p.nextU(m.Trial), m.Price) }, s.Control, s.Spare[0], s.Work)
		return
	}
	a.each(func(p *piece) { p.accept(m) }, s.Control, s.Spare[0], s.Work)
	s.Spare[0], s.Work = s.Work, s.Spare[0]
}

// nextU recomputes the trial control, which the sweeps overwrite.
func (p *piece) nextU(trial candidate) constraint.Piece {
	next := p.trial.Like(p.y)
	p.nextY(next, trial.Move)
	p.shrink(next, next, trial.Theta)
	return next
}

func (a *passes) assess(p *piece, m sweepTrial) {
	next := p.nextU(m.Trial)
	u := p.u.Like(p.y)
	p.shrink(u, p.y, m.Trial.Move.Theta)
	spends := false
	for axis, q := range p.third {
		method.Descend(p.at.Set, q, next[axis], q, a.shard.Goal.Alpha)
		if !kernel.IsZero(next[axis]) || !kernel.IsZero(u[axis]) {
			p.curvature(u[axis], next[axis], p.uLessG[axis], p.third[axis])
			spends = true
		}
	}
	if spends {
		p.constraint.Spend(p.at, &p.tally.Sums[method.SumSpent], next)
	}
	p.measure(constraint.Thresholds{Common: m.Level})
}

func (p *piece) curvature(u, nextU, uLessG, nextULessG []float64) {
	var square, aa, ab, bb float64
	for i := range u {
		square += float64(nextU[i] * nextU[i])
		if a := nextU[i] - u[i]; a != 0 {
			b := a - (nextULessG[i] - uLessG[i])
			aa += float64(a * a)
			ab += float64(a * b)
			bb += float64(b * b)
		}
	}
	p.tally.Sums[method.SumSquare].Add(p.at.Weight * square)
	p.tally.Sums[sumAA].Add(p.at.Weight * aa)
	p.tally.Sums[sumAB].Add(p.at.Weight * ab)
	p.tally.Sums[sumBB].Add(p.at.Weight * bb)
}

func (p *piece) accept(m judgeTrial) {
	next := p.trial.Like(p.y)
	p.nextY(next, m.Trial.Move)
	copyPiece(p.y, next)
	p.shrink(next, next, m.Trial.Theta)
	p.distance(next, m.Price)
}

func (p *piece) distance(u constraint.Piece, price constraint.Thresholds) {
	target := p.w.Like(u)
	p.shrink(target, p.third, price)
	for axis := range u {
		method.AddDistance(&p.tally.Sums[method.SumDistance], p.at.Weight, u[axis], target[axis])
	}
}

func (p *piece) keep(theta constraint.Thresholds) {
	u := p.u.Like(p.y)
	p.shrink(u, p.y, theta)
	for axis := range u {
		setSparsely(p.kept[axis], u[axis])
	}
}

// setSparsely leaves zeros unwritten, so that they take no memory.
func setSparsely(row, values []float64) {
	if !kernel.IsZero(values) || !kernel.IsZero(row) {
		copy(row, values)
	}
}

// Row implements method.Stored.
func (a *passes) Row(array method.Array, row, block int, _ []float64) []float64 {
	if array.Number == keptArray {
		return a.shard.Part(a.shard.Spare[1], row, block)
	}
	return a.shard.Part(a.shard.Control, row, block)
}

// SetRow implements method.Stored.
func (a *passes) SetRow(array method.Array, row, block int, values []float64) error {
	switch array.Number {
	case method.ControlArray:
		copy(a.Row(array, row, block, nil), values)
	case keptArray:
		setSparsely(a.Row(array, row, block, nil), values)
	default:
		return method.ErrArray
	}
	return nil
}
