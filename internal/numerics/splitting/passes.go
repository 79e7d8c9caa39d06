package splitting

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// The conversions to float64 stop the compiler from fusing a·b + c, which it
// does on some architectures and not on others.

func (a *Arrays) trialIterate(out []float64, p piece) {
	if a.op.Move.Step == 0 {
		copy(out, p.y)
		return
	}
	a.set.Split(out, p.y, p.z, (*kernel.Move)(&a.op.Move))
}

func (a *Arrays) trialControl(p piece) []float64 {
	u := p.trial[:len(p.y)]
	a.trialIterate(u, p)
	a.set.Shrink(u, u, a.op.Threshold)
	return u
}

func (a *Arrays) propose(p piece) {
	if a.op.Move.Step == 0 {
		clear(p.z) // maps its memory before the timed iterations
	}
	a.trialIterate(p.work, p)
	a.measure(p)
}

func (a *Arrays) measure(p piece) {
	low, high := a.set.Extent(p.work)
	cut, largest := a.op.Cut, max(-low, high)
	if largest <= cut {
		return
	}
	total, above := 0.0, int64(0)
	for _, value := range p.work {
		// Without branches, which would be mispredicted wherever control is active.
		magnitude := math.Float64bits(value) &^ (1 << 63)
		mask := int64(math.Float64bits(cut)-magnitude) >> 63
		total += math.Float64frombits(magnitude & uint64(mask))
		above -= mask
	}
	p.tally.Sums[sumExcess].Add(total)
	p.tally.Above += above
	p.tally.Largest = max(p.tally.Largest, largest)
}

func (a *Arrays) project(p piece) { a.set.Shrink(p.work, p.work, a.op.Threshold) }

// assess turns q into z′ = u′ − (2αu′ + q), and tallies cost and curvature.
func (a *Arrays) assess(p piece) {
	trial := a.trialControl(p)
	old, z, work := p.old[:len(trial)], p.z[:len(trial)], p.work[:len(trial)]
	a.set.Shrink(old, p.y, a.op.Move.Threshold)
	keep := 1 - 2*a.alpha
	var abs, square, aa, ab, bb float64
	for i, u := range trial {
		if math.Float64bits(u)|math.Float64bits(old[i]) == 0 {
			work[i] = -work[i]
			continue
		}
		work[i] = float64(keep*u) - work[i]
		abs += math.Abs(u)
		square += float64(u * u)
		if moved := u - old[i]; moved != 0 {
			turned := moved - (work[i] - z[i])
			aa += float64(moved * moved)
			ab += float64(moved * turned)
			bb += float64(turned * turned)
		}
	}
	if abs != 0 || aa != 0 {
		for i, sum := range [...]float64{abs, square, aa, ab, bb} {
			p.tally.Sums[sumAbs+i].Add(sum)
		}
	}
	a.measure(p)
}

func (a *Arrays) judge(p piece) { a.distance(a.trialControl(p), p) }

func (a *Arrays) accept(p piece) {
	u := p.trial[:len(p.y)]
	a.trialIterate(u, p)
	copy(p.y, u)
	a.set.Shrink(u, u, a.op.Threshold)
	a.distance(u, p)
}

func (a *Arrays) distance(u []float64, p piece) {
	target := p.old[:len(u)]
	a.set.Shrink(target, p.work, a.op.Cut)
	total := 0.0
	for i, value := range u {
		total += float64((value - target[i]) * (value - target[i]))
	}
	p.tally.Sums[sumDistance].Add(total)
}
