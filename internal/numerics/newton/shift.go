package newton

import (
	"math"
	"slices"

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
	row, direction, pull float64
	low, high            float64
	atLow, atHigh        float64 // slopes
	next                 float64
}

func (s *search) done() bool { return s.high-s.low <= shiftWithin*s.high }

// findShifts returns the row and the c of each shift that is not zero.
func (s *solver) findShifts(tau float64, rows int) (shifts []float64, err error) {
	gamma, n := newModel(&s.goal, s.Sigma, tau).gamma, float64(s.goal.Particles)
	for first := 0; first < rows && s.goal.Galilean && s.Sigma <= shiftSigma; first += rowsAtOnce {
		count := min(rowsAtOnce, rows-first)
		tally, err := s.apply(opRowSums, gamma, float64(first), float64(count))
		if err != nil {
			return nil, err
		}
		var searches []*search
		for k := range count {
			slope := (tally.Sum(3*k) + float64(tau*tally.Sum(3*k+1))) / n
			if pull := math.Abs(slope) - float64(tau*(1-tally.Sum(3*k+2)/n)); pull > 0 {
				far := pull / (2 * gamma)
				searches = append(searches, &search{float64(first + k), -math.Copysign(1, slope), pull, 0, far, -pull, 0, far})
			}
		}
		if err := s.narrow(searches, gamma, tau); err != nil {
			return nil, err
		}
		for _, found := range searches {
			shifts = append(shifts, found.row, found.direction*found.low)
		}
	}
	return shifts, nil
}

func (s *solver) narrow(searches []*search, gamma, tau float64) error {
	open := slices.Clone(searches)
	for probe := 0; probe < maxProbes && len(open) > 0; probe++ {
		var values []float64
		for _, o := range open {
			values = append(values, o.row, o.direction, o.next)
		}
		tally, err := s.apply(opProbe, values...)
		if err != nil {
			return err
		}
		for k, o := range open {
			o.learn(2*gamma, 2*tau*tally.Sum(k)/float64(s.goal.Particles), tally.Maxima[2*k], 1/tally.Maxima[2*k+1], probe%3 == 2)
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
		return method.Tally{}, method.ErrOp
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

// rowsIn checks that every stride-th value names a row.
func (p *passes) rowsIn(values []float64, stride int) bool {
	for k := 0; k < len(values); k += stride {
		if !(values[k] >= 0 && values[k] < float64(p.now.rows)) {
			return false
		}
	}
	return len(values)%stride == 0
}

// probe counts the w that each shift carries through zero, and finds the kink below it and the inverse of that above.
func (p *passes) probe(values []float64) (method.Tally, error) {
	if !p.rowsIn(values, 3) {
		return method.Tally{}, method.ErrOp
	}
	return p.each(len(values)/3, 2*len(values)/3, func(t *thread, block int) {
		for k := range len(values) / 3 {
			if row := int(values[3*k]); p.next.facts(block)[row].live {
				var carried, below, above simd.Partial
				findKinksOn(p.shard.Set, p.part(p.next, row, block), &carried, &below, &above, values[3*k+1], values[3*k+2])
				t.tally.Sums[k].Add(carried.Sum())
				t.tally.Maxima[2*k], t.tally.Maxima[2*k+1] = max(t.tally.Maxima[2*k], below.Max()), max(t.tally.Maxima[2*k+1], above.Max())
			}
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

func (p *passes) shift(values []float64) (method.Tally, error) {
	if !p.rowsIn(values, 2) {
		return method.Tally{}, method.ErrOp
	}
	return p.each(sums, maxima, func(t *thread, block int) {
		known := p.next.facts(block)
		for k := 0; k < len(values); k += 2 {
			w := p.shard.Part(p.next.control, int(values[k]), block)
			addShiftOn(p.shard.Set, w, values[k+1])
			known[int(values[k])].live = !kernel.IsZero(w)
		}
		var spent simd.Partial
		moved := 0
		for row := range known {
			if known[row].live {
				addSpentOn(p.shard.Set, p.part(p.next, row, block), &spent, p.weight(row))
			}
			if known[row].live || p.now.facts(block)[row].live {
				moved++
			}
		}
		t.tally.Sums[method.SumSpent].Add(spent.Sum())
		for depth := range depthOf(p.shard.Goal.Size) + 1 {
			t.tally.Maxima[maxSlots+depth] = max(t.tally.Maxima[maxSlots+depth], float64(2*moved+p.history.slotsOf(block, depth)))
		}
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
