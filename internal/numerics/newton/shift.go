package newton

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/exact"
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
	shiftSigma = 4   // above this σ the model is too poor for a shift to help
	rowsAtOnce = 512 // bounds a tally
	maxRounds  = 30
	// A round probes each row at several sizes, since that takes no more commands. All rows share so many.
	probesInRound, mostInRow = 64, 16
	shiftWithin              = 0.05 // of its size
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

func (s *solver) mayShift() bool { return s.goal.Galilean && s.Sigma <= shiftSigma }

// findShifts returns those that are not zero.
func (s *solver) findShifts(last solved) (shifts []shift, err error) {
	rows := int(last.tally.Maxima[maxHorizon]) * s.goal.Dim
	s.rows = min(2*rows+s.goal.Dim, s.goal.Rows())
	gamma := newModel(&s.goal, s.Sigma, last.Tau).gamma
	for first := 0; first < rows && s.mayShift(); first += rowsAtOnce {
		count, tally := min(rowsAtOnce, rows-first), last.tally
		if first+count > last.Rows {
			tally, err = s.space.Apply(sumRows{Gamma: gamma, First: first, Count: count})
		}
		if err != nil {
			return nil, err
		}
		var searches []*search
		for k := range count {
			if found := s.newSearch(first+k, tally.Sums[sums+3*k:], last.Tau, gamma); found != nil {
				searches = append(searches, found)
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

// newSearch takes a row's three sums. It returns nil if the row needs no shift.
func (s *solver) newSearch(row int, of []exact.Sum, prices constraint.Thresholds, gamma float64) *search {
	tau, n := prices.At(row/s.goal.Dim), float64(s.goal.Particles)
	slope := (of[0].Value() + float64(tau*of[1].Value())) / n
	pull := math.Abs(slope) - float64(tau*(1-of[2].Value()/n))
	if !(pull > 0) {
		return nil
	}
	far := pull / (2 * gamma)
	return &search{row: row, tau: tau, direction: -math.Copysign(1, slope), pull: pull, high: far, atLow: -pull, next: far}
}

func (s *solver) narrow(searches []*search, gamma float64) error {
	open := slices.Clone(searches)
	for round := 0; round < maxRounds && len(open) > 0; round++ {
		each := max(1, min(mostInRow, probesInRound/len(open)))
		var probes []probe
		for _, o := range open {
			probes = o.appendProbes(probes, each)
		}
		tally, err := s.space.Apply(probeShifts{probes})
		if err != nil {
			return err
		}
		for k, tried := range probes {
			if o := open[k/each]; k%each == 0 || tried.Size > o.low && tried.Size < o.high {
				o.learn(2*gamma, 2*o.tau*tally.Sum(k)/float64(s.goal.Particles), tally.Maxima[2*k], 1/tally.Maxima[2*k+1], round%3 == 2)
			}
		}
		open = slices.DeleteFunc(open, (*search).done)
	}
	return nil
}

// appendProbes adds the best guess, and then sizes that cut the bracket evenly.
func (s *search) appendProbes(probes []probe, count int) []probe {
	probes = append(probes, probe{s.row, s.direction, s.next})
	for k := 1; k < count; k++ {
		probes = append(probes, probe{s.row, s.direction, s.low + (s.high-s.low)*float64(k)/float64(count)})
	}
	return probes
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

func (p *passes) hasRows(first, count int) bool {
	return first >= 0 && count >= 0 && count <= rowsAtOnce && first+count <= p.now.rows
}

// sumRows tallies for each Σ(g + 2γδ), Σ sign w, and how many w are not zero. They follow the other sums.
func (p *passes) sumRows(t *thread, block int, m sumRows) {
	for k := range m.Count {
		row, of := m.First+k, t.tally.Sums[sums+3*k:]
		of[0].Add(p.now.facts(block)[row].sumQ)
		if p.now.facts(block)[row].live || p.next.facts(block)[row].live {
			var slope, signs, pushed simd.Partial
			sumRowOn(p.shard.Set, p.part(p.now, row, block), p.part(p.next, row, block), &slope, &signs, &pushed, p.shard.Goal.Alpha, m.Gamma)
			of[0].Add(2 * slope.Sum())
			of[1].Add(signs.Sum())
			of[2].Add(pushed.Sum())
		}
	}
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

// probe counts the w that each shift carries through zero, and finds the kink below it and the inverse of that above.
func (p *passes) probe(probes []probe) (method.Tally, error) {
	if slices.ContainsFunc(probes, func(tried probe) bool { return !p.hasRows(tried.Row, 1) }) {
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

func (p *passes) checkShifts(shifts []shift) error {
	if slices.ContainsFunc(shifts, func(added shift) bool { return !p.hasRows(added.Row, 1) }) {
		return method.ErrMessage
	}
	return nil
}

func (p *passes) shift(block int, shifts []shift) {
	for _, added := range shifts {
		w := p.shard.Part(p.next.control, added.Row, block)
		addShiftOn(p.shard.Set, w, added.Push)
		p.next.facts(block)[added.Row].live = !kernel.IsZero(w)
	}
}

// spend tallies the trial's Σ|w|.
func (p *passes) spend(t *thread, block int) {
	var spent simd.Partial
	for row, facts := range p.next.facts(block) {
		if facts.live {
			addSpentOn(p.shard.Set, p.part(p.next, row, block), &spent, p.weight(row, block))
		}
	}
	t.tally.Sums[method.SumSpent].Add(spent.Sum())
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
