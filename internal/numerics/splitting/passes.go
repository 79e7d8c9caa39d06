package splitting

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// The passes, in the order of an iteration. Each makes one trip through memory.
// Between iterations the arrays hold y and u − g; the trial passes through a third:
//
//	propose    y′
//	evaluate   u′ = Π(y′), which the sweeps turn into q′, and that into u′ − g′
//	accept     changes places with u − g
const (
	opPropose  = iota + 1 // also tallies the excess of y′ over level
	opMeasure             // tallies the excess over level of what the third array holds
	opEvaluate            // also tallies the cost, the curvature and the excess of u′ − g′
	opJudge               // tallies the residual, at a price of level
	opAccept              // judges too
	opKeep                // copies u aside
	opSettle              // replaces y by u
	opRecall              // replaces y by what was kept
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

// order is the values of an Op.
type order struct {
	move
	nextTheta float64 // of the trial's projection
	level     float64
}

func (o order) op(kind int) method.Op {
	return method.Op{Kind: kind, Values: []float64{o.theta, o.s, o.carry, o.relaxation, o.nextTheta, o.level}}
}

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

func (p *piece) shrink(out, values constraint.Piece, threshold float64) {
	p.constraint.Shrink(p.at, out, values, threshold)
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
func (a *passes) each(pass func(*piece, order), o order, reads ...[]float64) {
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
		pass(p, o)
	})
}

// Apply implements method.Space.
func (a *passes) Apply(op method.Op) (tally method.Tally, err error) {
	if len(op.Values) != len(order{}.op(0).Values) {
		return tally, method.ErrOp
	}
	s, v := a.shard, op.Values
	o, tally := order{move{v[0], v[1], v[2], v[3]}, v[4], v[5]}, method.NewTally(sums, 1)
	for thread := range a.pieces {
		a.pieces[thread].tally = method.NewTally(sums, 1)
	}
	switch op.Kind {
	case opPropose:
		a.each((*piece).propose, o, s.Control, s.Spare[0], s.Work)
	case opMeasure:
		a.each((*piece).measure, o, s.Work)
	case opEvaluate:
		a.each((*piece).project, o, s.Work)
		if tally.Sums[method.SumState], err = s.Sweep(method.Sweep{Control: s.Work, Work: s.Work}); err != nil {
			return tally, err
		}
		a.each(a.assess, o, s.Control, s.Spare[0], s.Work)
	case opJudge:
		a.each(func(p *piece, o order) { p.distance(p.nextU(o), o.level) }, o, s.Control, s.Spare[0], s.Work)
	case opAccept:
		a.each((*piece).accept, o, s.Control, s.Spare[0], s.Work)
		s.Spare[0], s.Work = s.Work, s.Spare[0]
	case opKeep:
		a.each((*piece).keep, o)
	case opSettle:
		a.each(func(p *piece, o order) { p.shrink(p.y, p.y, o.theta) }, o)
	case opRecall:
		a.each(func(p *piece, _ order) { copyPiece(p.y, p.kept) }, o)
	default:
		return tally, method.ErrOp
	}
	for thread := range a.pieces {
		tally.Merge(a.pieces[thread].tally)
		tally.AddExcess(&a.pieces[thread].excess)
	}
	return tally, nil
}

func (p *piece) propose(o order) {
	for axis := 0; axis < len(p.y) && o.s == 0; axis++ {
		clear(p.uLessG[axis]) // there is no gradient yet
	}
	p.nextY(p.third, o.move)
	p.measure(o)
}

func (p *piece) measure(o order) { p.constraint.Measure(p.at, &p.excess, p.third, o.level) }

func (p *piece) project(o order) { p.shrink(p.third, p.third, o.nextTheta) }

// nextU recomputes the trial control, which the sweeps overwrite.
func (p *piece) nextU(o order) constraint.Piece {
	next := p.trial.Like(p.y)
	p.nextY(next, o.move)
	p.shrink(next, next, o.nextTheta)
	return next
}

func (a *passes) assess(p *piece, o order) {
	next, u, spends := p.nextU(o), p.u.Like(p.y), false
	p.shrink(u, p.y, o.theta)
	for axis, q := range p.third {
		descendOn(p.at.Set, q, next[axis], q, a.shard.Goal.Alpha)
		if !kernel.IsZero(next[axis]) || !kernel.IsZero(u[axis]) {
			p.curvature(u[axis], next[axis], p.uLessG[axis], p.third[axis])
			spends = true
		}
	}
	if spends {
		p.constraint.Spend(p.at, &p.tally.Sums[method.SumSpent], next)
	}
	p.measure(o)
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

func (p *piece) accept(o order) {
	next := p.trial.Like(p.y)
	p.nextY(next, o.move)
	copyPiece(p.y, next)
	p.shrink(next, next, o.nextTheta)
	p.distance(next, o.level)
}

func (p *piece) distance(u constraint.Piece, price float64) {
	target := p.w.Like(u)
	p.shrink(target, p.third, price)
	for axis := range u {
		method.AddDistance(&p.tally.Sums[method.SumDistance], p.at.Weight, u[axis], target[axis])
	}
}

func (p *piece) keep(o order) {
	u := p.u.Like(p.y)
	p.shrink(u, p.y, o.theta)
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
func (a *passes) Row(array, row, block int, _ []float64) []float64 {
	if array == keptArray {
		return a.shard.Part(a.shard.Spare[1], row, block)
	}
	return a.shard.Part(a.shard.Control, row, block)
}

// SetRow implements method.Stored.
func (a *passes) SetRow(array, row, block int, values []float64) error {
	switch array {
	case method.ControlArray:
		copy(a.Row(array, row, block, nil), values)
	case keptArray:
		setSparsely(a.Row(array, row, block, nil), values)
	default:
		return method.ErrArray
	}
	return nil
}
