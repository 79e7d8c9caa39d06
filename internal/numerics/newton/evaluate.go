package newton

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// part returns a block's part of a row of a control, without touching its memory if it is zero.
func (p *passes) part(of *point, row, block int) []float64 {
	if !of.facts(block)[row].live {
		return kernel.Zeros(p.shard.Lanes(block))
	}
	return p.shard.Part(of.control, row, block)
}

func (p *passes) scale(block int, factor float64) {
	for row := range p.next.rows {
		p.scaleRow(block, row, factor)
	}
}

func (p *passes) scaleRow(block, row int, factor float64) {
	if facts := &p.next.facts(block)[row]; facts.live && factor != 1 {
		w := p.part(p.next, row, block)
		multiplyOn(p.shard.Set, w, factor, p.shard.Species(block).Bound)
		facts.live = !kernel.IsZero(w)
	}
}

//drover:vectorise
func multiply(w []float64, factor, bound float64) {
	for i := range w {
		w[i] = simd.Max(-bound, simd.Min(bound, factor*w[i])) + 0
	}
}

// copyIterate makes that the trial. It is no step, so none stays staged.
func (p *passes) copyIterate() error {
	p.shard.Pool.Run(p.shard.Blocks(), func(_, block int) {
		for row, facts := range p.now.facts(block) {
			if trial := &p.next.facts(block)[row]; facts.live || trial.live {
				copy(p.shard.Part(p.next.control, row, block), p.part(p.now, row, block))
				trial.live = facts.live
			}
		}
	})
	return p.history.Stage(-1, 1)
}

func (p *passes) evaluate(m sweepTrial) (method.Tally, error) {
	if m.IsIterate {
		if err := p.copyIterate(); err != nil {
			return method.Tally{}, err
		}
	}
	if m.Overwrites {
		p.now.q, p.next.q = p.next.q, p.now.q
		p.now.coupling, p.next.coupling = p.next.coupling, p.now.coupling
		p.tellShard()
	}
	p.shard.Pool.Run(p.shard.Blocks(), func(_, block int) { p.scale(block, m.Scale) })
	cost, err := p.shard.Sweep(method.Sweep{Control: p.next.control, Work: p.next.q, Coupling: p.next.coupling, IsSingle: m.IsSingle})
	if err != nil {
		return method.Tally{}, err
	}
	tally := p.each(sums, maxima, func(t *thread, block int) {
		p.describe(t, block)
		if !math.IsInf(m.Level, 1) {
			p.judge(t, p.next, block, constraint.Thresholds{Common: m.Level})
		}
	})
	tally.Sums[method.SumState] = cost
	return tally, nil
}

// describe finds the facts of the trial's rows.
func (p *passes) describe(t *thread, block int) {
	var spent, square simd.Partial
	s := p.shard
	known := p.next.facts(block)
	allQ := 0.0
	for row := range known {
		if row+2 < len(known) {
			kernel.Prefetch(s.Part(p.next.q, row+2, block))
			if known[row+2].live {
				kernel.Prefetch(s.Part(p.next.control, row+2, block))
			}
		}
		var peak, sumQ simd.Partial
		sumUpOn(s.Set, p.part(p.next, row, block), s.Part(p.next.q, row, block), &peak, &sumQ, &spent, &square, s.Goal.Alpha, p.weight(row, block))
		known[row].peak, known[row].sumQ = peak.Max(), sumQ.Sum()
		allQ += known[row].sumQ
	}
	t.tally.Sums[method.SumSpent].Add(spent.Sum())
	t.tally.Sums[method.SumSquare].Add(square.Sum())
	t.tally.Sums[method.SumExcess].Add(0 * allQ) // not finite unless the gradient is
}

//drover:vectorise
func sumUp(u, q []float64, peak, sumQ, spent, square *simd.Partial, alpha, weight float64) {
	for i := range u {
		peak[i&7] = simd.Max(peak[i&7], math.Abs(float64((1-float64(2*alpha))*u[i])-q[i]))
		sumQ[i&7] += q[i]
		spent[i&7] += float64(weight * math.Abs(u[i]))
		square[i&7] += float64(weight * u[i] * u[i])
	}
}

func (p *passes) measureSteps(levels []method.StepLevel) (method.Tally, error) {
	s, dim := p.shard, p.shard.Goal.Dim
	return s.MeasurePieces(levels, func(thread, block int, at method.StepLevel) constraint.Piece {
		if !slices.ContainsFunc(p.next.facts(block)[at.Step*dim:][:dim], func(f facts) bool { return f.peak > at.Level }) {
			return nil
		}
		t := &p.threads[thread]
		u := s.Piece(&t.views[0], p.next.control, at.Step, block)
		descent := t.descent.Like(u)
		for axis := range u {
			method.Descend(s.Set, descent[axis], u[axis], s.Part(p.next.q, at.Step*dim+axis, block), s.Goal.Alpha)
		}
		return descent
	})
}

// setLimits gives each of a block's particles the bound on its pushes, which is 0 unless it is a leader.
func (p *passes) setLimits(limits []float64, block int) {
	s := p.shard
	bound := min(s.Species(block).Bound, noLimit)
	if s.Constraint.Leaders == nil {
		rowwise.Fill(s.Set, limits, bound)
		return
	}
	copy(limits, s.Constraint.Leaders[block*kernel.Block:])
	multiplyOn(s.Set, limits, bound, noLimit)
}

// judge tallies a point's constraint.Excess of u − g, and its distance from S(u − g).
func (p *passes) judge(t *thread, of *point, block int, prices constraint.Thresholds) {
	s := p.shard
	if t.limits == nil {
		t.limits = kernel.Aligned(kernel.Block)
	}
	p.setLimits(t.limits[:s.Lanes(block)], block)
	var distance, largest simd.Partial
	var total, count, peak float64
	for row, facts := range of.facts(block) {
		step := row / s.Goal.Dim
		price, weight := prices.At(step), p.weight(row, block)
		peak = max(peak, facts.peak)
		if !facts.live && !(facts.peak > price) {
			continue
		}
		var sizes, above simd.Partial
		gaugeOn(s.Set, p.part(of, row, block), s.Part(of.q, row, block), t.limits, &sizes, &above, &largest, &distance, s.Goal.Alpha, price, weight)
		if prices.IsOwn(step) { // the common price does not move it
			total += float64(weight * (sizes.Sum() - float64(price*above.Sum())))
			continue
		}
		total += float64(weight * sizes.Sum())
		count += float64(weight * above.Sum())
	}
	t.tally.Sums[method.SumExcess].Add(total)
	t.tally.Sums[method.SumAbove].Add(count)
	t.tally.Sums[method.SumDistance].Add(distance.Sum())
	t.tally.Maxima[method.MaxLargest] = max(t.tally.Maxima[method.MaxLargest], largest.Max())
	t.tally.Maxima[maxPeak] = max(t.tally.Maxima[maxPeak], peak)
}

//drover:vectorise
func gauge(u, q, limit []float64, sizes, above, largest, distance *simd.Partial, alpha, price, weight float64) {
	for i := range u {
		descent := float64((1-float64(2*alpha))*u[i]) - q[i]
		size := simd.Pick(limit[i] > 0, math.Abs(descent), 0)
		isFree := size > price && size <= price+limit[i]
		sizes[i&7] += simd.Pick(isFree, size, simd.Pick(size > price, limit[i], 0))
		above[i&7] += simd.Pick(isFree, 1, 0)
		largest[i&7] = simd.Max(largest[i&7], simd.Pick(size > price, size, 0))
		shrunk := descent - simd.Max(simd.Min(descent, price), -price)
		apart := u[i] - simd.Max(-limit[i], simd.Min(limit[i], shrunk))
		distance[i&7] += float64(weight * apart * apart)
	}
}
