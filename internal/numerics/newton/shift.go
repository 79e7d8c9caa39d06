package newton

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// A push that is common to all particles changes no relative motion, but the blocks charge
// for it. So each row gets the c that minimises
//
//	b c + γ c² + τ mean_i |w_i + c|,      b = mean_i (g_i + 2γ δ_i)
//
// Along its direction, the slope is 2γ|c| + 2τ × (share of the w that c has carried
// through zero) − pull. It is found as a median is, from counts.

const (
	shiftSigma  = 4   // above this σ the model is too poor for a shift to help
	rowsAtOnce  = 512 // bounds a tally
	maxProbes   = 30
	shiftWithin = 1e-3 // of its size
)

// search narrows down the size of one row's shift.
type search struct {
	row             int
	tau             float64
	direction, pull float64
	low, high       float64
	atLow, atHigh   float64 // slopes
	next            float64
}

func (s *search) done() bool { return s.high-s.low <= shiftWithin*s.high }

// findShifts returns those that are not zero.
func (s *solver) findShifts(prices constraint.Thresholds, rows int) (shifts []shift, err error) {
	gamma, n := newModel(&s.goal, s.Sigma, prices).gamma, float64(s.goal.Particles)
	for first := 0; first < rows && s.goal.Galilean && s.Sigma <= shiftSigma; first += rowsAtOnce {
		count := min(rowsAtOnce, rows-first)
		tally, err := s.space.Apply(sumRows{Gamma: gamma, First: first, Count: count})
		if err != nil {
			return nil, err
		}
		var searches []*search
		for k := range count {
			tau := prices.At((first + k) / s.goal.Dim)
			slope := (tally.Sum(3*k) + float64(tau*tally.Sum(3*k+1))) / n
			if pull := math.Abs(slope) - float64(tau*(1-tally.Sum(3*k+2)/n)); pull > 0 {
				far := pull / (2 * gamma)
				searches = append(searches, &search{row: first + k, tau: tau, direction: -math.Copysign(1, slope), pull: pull, high: far, atLow: -pull, next: far})
			}
		}
		if err := s.narrow(searches, gamma); err != nil {
			return nil, err
		}
		for _, found := range searches {
			shifts = append(shifts, shift{found.row, found.direction * found.low})
		}
	}
	return shifts, nil
}

func (s *solver) narrow(searches []*search, gamma float64) error {
	open := slices.Clone(searches)
	for try := 0; try < maxProbes && len(open) > 0; try++ {
		var probes []probe
		for _, o := range open {
			probes = append(probes, probe{o.row, o.direction, o.next})
		}
		tally, err := s.space.Apply(probeShifts{probes})
		if err != nil {
			return err
		}
		for k, o := range open {
			o.learn(2*gamma, 2*o.tau*tally.Sum(k)/float64(s.goal.Particles), tally.Maxima[2*k], 1/tally.Maxima[2*k+1], try%3 == 2)
		}
		open = slices.DeleteFunc(open, (*search).done)
	}
	return nil
}

// learn takes in the nearest kinks below and above the last probe, between which the slope
// is curvature·|c| + carried − pull.
func (s *search) learn(curvature, carried, below, above float64, bisect bool) {
	slopeAt := func(c float64) float64 { return float64(curvature*c) + carried - s.pull }
	switch root := (s.pull - carried) / curvature; {
	case root > above:
		s.low = above
		s.atLow = slopeAt(above)
		s.high = min(s.high, root)
	case root < below:
		s.high = below
		s.atHigh = slopeAt(below)
		s.low = max(s.low, root)
	default:
		s.low, s.high = root, root
	}
	s.low = min(s.low, s.high)
	s.next = s.low + (s.high-s.low)*s.atLow/(s.atLow-s.atHigh)
	if bisect || !(s.next >= s.low && s.next < s.high) {
		s.next = (s.low + s.high) / 2
	}
}

// rowSums tallies Σ(g + 2γδ), Σ sign w, and how many w are not zero.
func (p *passes) rowSums(gamma float64, first, rows int) (method.Tally, error) {
	if first < 0 || rows < 1 || rows > rowsAtOnce || first+rows > p.now.rows {
		return method.Tally{}, method.ErrMessage
	}
	return p.each(3*rows, 0, func(t *thread, block int) {
		for k := range rows {
			row, sums := first+k, t.tally.Sums[3*k:]
			sums[0].Add(p.now.facts(block)[row].sumQ)
			if p.now.facts(block)[row].live || p.next.facts(block)[row].live {
				var slope, signs, pushed simd.Partial
				sumRowOn(p.shard.Set, p.part(p.now, row, block), p.part(p.next, row, block), &slope, &signs, &pushed, p.shard.Goal.Alpha, gamma)
				sums[0].Add(2 * slope.Sum())
				sums[1].Add(signs.Sum())
				sums[2].Add(pushed.Sum())
			}
		}
	}), nil
}

//drover:vectorise
func sumRow(u, w []float64, slope, signs, pushed *simd.Partial, alpha, gamma float64) {
	for i := range u {
		sign := simd.Pick(w[i] > 0, 1, simd.Pick(w[i] < 0, -1, 0))
		slope[i&7] += float64(alpha*u[i]) + float64(gamma*(w[i]-u[i]))
		signs[i&7] += sign
		pushed[i&7] += math.Abs(sign)
	}
}

func (p *passes) hasRow(row int) bool { return row >= 0 && row < p.now.rows }

// probe counts the w that each shift carries through zero, and finds the kink below it and the inverse of that above.
func (p *passes) probe(probes []probe) (method.Tally, error) {
	if slices.ContainsFunc(probes, func(tried probe) bool { return !p.hasRow(tried.Row) }) {
		return method.Tally{}, method.ErrMessage
	}
	return p.each(len(probes), 2*len(probes), func(t *thread, block int) {
		for k, tried := range probes {
			if !p.next.facts(block)[tried.Row].live {
				continue
			}
			var carried, below, above simd.Partial
			findKinksOn(p.shard.Set, p.part(p.next, tried.Row, block), &carried, &below, &above, tried.Direction, tried.Size)
			t.tally.Sums[k].Add(carried.Sum())
			t.tally.Maxima[2*k] = max(t.tally.Maxima[2*k], below.Max())
			t.tally.Maxima[2*k+1] = max(t.tally.Maxima[2*k+1], above.Max())
		}
	}), nil
}

//drover:vectorise
func findKinks(w []float64, carried, below, above *simd.Partial, direction, size float64) {
	for i := range w {
		kink := -direction * w[i]
		passed := kink > 0 && kink <= size
		carried[i&7] += simd.Pick(passed, 1, 0)
		below[i&7] = simd.Max(below[i&7], simd.Pick(passed, kink, 0))
		above[i&7] = simd.Max(above[i&7], simd.Pick(kink > size, 1/kink, 0))
	}
}

func (p *passes) shift(shifts []shift) (method.Tally, error) {
	if slices.ContainsFunc(shifts, func(added shift) bool { return !p.hasRow(added.Row) }) {
		return method.Tally{}, method.ErrMessage
	}
	return p.each(sums, maxima, func(t *thread, block int) {
		known := p.next.facts(block)
		for _, added := range shifts {
			w := p.shard.Part(p.next.control, added.Row, block)
			addShiftOn(p.shard.Set, w, added.Push)
			known[added.Row].live = !kernel.IsZero(w)
		}
		var spent simd.Partial
		moved := 0
		for row := range known {
			if known[row].live {
				addSpentOn(p.shard.Set, p.part(p.next, row, block), &spent, p.weight(row, block))
			}
			if known[row].live || p.now.facts(block)[row].live {
				moved++
			}
		}
		t.tally.Sums[method.SumSpent].Add(spent.Sum())
		p.history.Need(t.tally.Maxima[maxSlots:], block, moved)
	}), nil
}

// addShift makes an exact zero of the w whose kink the shift has stopped at.
//
//drover:vectorise
func addShift(w []float64, c float64) {
	for i := range w {
		w[i] = simd.Pick(math.Abs(w[i]+c) > 1e-15*math.Abs(c), w[i]+c, 0)
	}
}

//drover:vectorise
func addSpent(w []float64, spent *simd.Partial, weight float64) {
	for i := range w {
		spent[i&7] += float64(weight * math.Abs(w[i]))
	}
}
