package initial

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/table"
)

// tracks keeps each individual's rows just before and after the chosen instant, in whatever
// order they come: to derive velocities from, and for those who keep their own clocks.
type tracks struct {
	now     float64
	nearest [2]float64 // the gap to the file's instant before and after; 0 for none
	byID    map[string]*track
	order   []*track
	// isFractional says that some instant is no whole number.
	isFractional bool
	isLoose      bool // in matching ids
	forks        int
}

type track struct {
	id        string
	sides     [2]sample
	isPresent bool // at the chosen instant
}

// sample is a row, not yet read.
type sample struct {
	gap      float64 // 0 for none
	line     int
	cells    []string   // of rowReader.sampled
	shift    [3]float64 // that unwraps it
	isForked bool       // the id is on another row of that instant too
}

func (t *tracks) key(id string) string {
	if t.isLoose {
		return looseID(id)
	}
	return id
}

// of is nil for an id that has no other row.
func (t *tracks) of(id string) *track { return t.byID[t.key(id)] }

func (t *tracks) offer(r *rowReader, instant float64) {
	side, gap := 1, math.Abs(instant-t.now)
	if instant < t.now {
		side = 0
	}
	if math.IsNaN(gap) {
		return
	}
	t.isFractional = t.isFractional || instant != math.Trunc(instant)
	if t.nearest[side] == 0 || gap < t.nearest[side] && !sameInstant(gap, t.nearest[side]) {
		t.nearest[side] = gap
	}
	id := r.Cells[r.id]
	if table.IsMissing(id) {
		return
	}
	own := t.of(id)
	if own == nil {
		own = &track{id: strings.Clone(id)}
		t.byID[t.key(own.id)], t.order = own, append(t.order, own)
	}
	if s := &own.sides[side]; sameInstant(gap, s.gap) {
		s.isForked = true
	} else if s.gap == 0 || gap < s.gap {
		*s = sample{gap: gap, line: r.Line, cells: s.cells[:0]}
		for _, column := range r.sampled {
			s.cells = append(s.cells, r.Cells[column])
		}
		if r.Shift != nil {
			s.shift = r.Shift()
		}
	}
}

func (t *tracks) isNearest(own *track, side int) bool {
	return own != nil && own.sides[side].gap > 0 && sameInstant(own.sides[side].gap, t.nearest[side])
}

// areStaggered reports whether few individuals are at two of the instant and its neighbours, against those who pass it.
// Among many clocks some will happen to be.
func (t *tracks) areStaggered(present, passing []*track) bool {
	sharing := 0
	for _, own := range present {
		if t.isNearest(own, 0) || t.isNearest(own, 1) {
			sharing++
		}
	}
	if len(present) > 0 {
		return 3*sharing <= len(passing)
	}
	for _, own := range passing {
		if t.isNearest(own, 0) && t.isNearest(own, 1) {
			sharing++
		}
	}
	return 2*sharing <= len(passing)
}

// findPresent returns the track of each id at the instant, or nil where it has none.
func (t *tracks) findPresent(ids []string) []*track {
	present := make([]*track, len(ids))
	for i, id := range ids {
		present[i] = t.of(id)
		if present[i] != nil {
			present[i].isPresent = true
		}
	}
	return present
}

// passing lists those who have rows on both sides of the instant, and none at it.
func (t *tracks) passing() (passing []*track) {
	for _, own := range t.order {
		if own.sides[0].gap > 0 && own.sides[1].gap > 0 && !own.isPresent {
			passing = append(passing, own)
		}
	}
	return passing
}

// recall makes a sample the row in hand.
func (r *rowReader) recall(s sample) {
	r.Line, r.Cells = s.line, slices.Grow(r.Cells[:0], r.Table.Width)[:r.Table.Width]
	for k, column := range r.sampled {
		r.Cells[column] = s.cells[k]
	}
}

// read returns a sample's state and its distance in time, or nil for one that has a gap.
func (t *tracks) read(r *rowReader, own *track, side int, clock float64) (state []float64, gap float64, err error) {
	s := own.sides[side]
	if s.isForked {
		t.forks++
		return nil, 0, nil
	}
	r.recall(s)
	state, err = r.appendState(nil)
	if err != nil {
		return nil, 0, err
	}
	gap = s.gap
	if r.clock != r.time {
		gap, err = r.timeApart(clock, side)
		if err != nil {
			return nil, 0, err
		}
	}
	if slices.ContainsFunc(state, math.IsNaN) {
		return nil, 0, nil
	}
	r.ground.project(state)
	return state, gap, nil
}

// follow completes the flock: it adds those on their own clocks, and derives the velocities.
func (t *tracks) follow(r *rowReader) (err error) {
	owners := t.findPresent(r.ids)
	present := r.count()
	passing := t.passing()
	limit := r.file.MaxGap
	interpolates := limit > 0 || r.time == r.clock && t.countsTime(r) && len(passing) > 0 && t.areStaggered(owners, passing)
	if !interpolates {
		if present == 0 {
			return r.nothingMatched()
		}
		if len(passing) > 0 && t.countsTime(r) {
			r.warnings = append(r.warnings, fmt.Sprintf("%d individuals have rows before and after that instant, but none at it; initial.max_gap would interpolate them", len(passing)))
		}
		passing = nil
	} else if limit == 0 {
		limit = usualGap(passing)
	}
	passing = slices.DeleteFunc(passing, func(own *track) bool {
		tooLong := own.sides[0].gap+own.sides[1].gap > limit*(1+1e-9)
		if tooLong && len(r.warnings) < 5 {
			r.warnings = append(r.warnings, fmt.Sprintf("id %s is left out, for its rows are more than %.6g apart there; see initial.max_gap", usererr.Quote(own.id), limit))
		}
		return tooLong
	})
	if present+len(passing) == 0 {
		return r.nothingMatched()
	}
	if r.mustDerive && t.nearest == [2]float64{} {
		return orFirstOrder(errors.New("has no velocities, and no other instant to derive them from"))
	}
	if err := r.centreGround(passing); err != nil {
		return err
	}
	if !r.IsFirstOrder || len(passing) > 0 {
		r.warnOfMidnight()
	}
	if r.mustDerive && r.file.MatchIDs == "" {
		t.warnOfBrokenTracks(r, owners)
	}
	if r.mustDerive || len(passing) > 0 {
		r.trails, r.isDerived = make([]trail, present+len(passing)), r.mustDerive
	}
	gaps := make([][2]float64, present+len(passing)) // in the clock's unit
	around := make([][2][]float64, len(gaps))
	for _, own := range passing {
		r.states = append(r.states, make([]float64, r.Shape.Width())...)
		r.ids = append(r.ids, own.id)
		r.lines = append(r.lines, int32(own.sides[0].line))
		r.recall(own.sides[0])
		if err := r.appendSpecies(); err != nil {
			return err
		}
	}
	for i, own := range append(owners, passing...) {
		for side := range 2 {
			if own == nil || own.sides[side].gap == 0 || i < present && !r.mustDerive ||
				!t.isNearest(own, side) && (!interpolates || own.sides[side].gap > limit*(1+1e-9)) {
				continue
			}
			around[i][side], gaps[i][side], err = t.read(r, own, side, r.clockOf(i))
			if err != nil {
				return err
			}
			if r.clock == r.time && t.isNearest(own, side) {
				gaps[i][side] = t.nearest[side]
			}
			r.undoWrap(around[i][side], i, own, side)
			r.trails[i].sides[side].line = int32(own.sides[side].line)
		}
	}
	if len(passing) > 0 {
		r.notes = append(r.notes, fmt.Sprintf("clocks: %d individuals are interpolated to that instant, between rows at most %.6g apart", len(passing), limit))
	}
	return t.fill(r, present, around, gaps)
}

// undoWrap moves a position beside the instant into the same image of a periodic box as the particle's own.
func (r *rowReader) undoWrap(state []float64, i int, own *track, side int) {
	if r.Shift == nil || state == nil {
		return
	}
	home := own.sides[0].shift[:]
	if 3*i < len(r.shifts) {
		home = r.shifts[3*i:]
	}
	for k, column := range r.position {
		if axis := axisOf(r.key(column), positionFamilies[:1]); axis >= 0 {
			state[k] += own.sides[side].shift[axis] - home[axis]
		}
	}
}

// usualGap is thrice the median time between the rows of those who pass the instant.
func usualGap(passing []*track) float64 {
	var spans []float64
	for _, own := range passing {
		spans = append(spans, own.sides[0].gap+own.sides[1].gap)
	}
	return 3 * median(spans)
}

// fill takes central differences where a particle is at both neighbouring instants, and one-sided ones where it is at one.
func (t *tracks) fill(r *rowReader, present int, around [][2][]float64, gaps [][2]float64) (err error) {
	rate, step := 1.0, math.Inf(1)
	for i, gap := range gaps {
		if i >= present {
			gap = [2]float64{gap[0] + gap[1]}
		}
		step = min(step, cmp.Or(gap[0], step), cmp.Or(gap[1], step))
	}
	if r.mustDerive && !math.IsInf(step, 1) {
		rate, err = t.rate(r, step)
		if err != nil {
			return err
		}
		r.notes = append(r.notes, fmt.Sprintf("velocities: derived by id from the neighbouring instants, %.6g apart", step/rate))
	}
	unknown := slices.Repeat([]float64{math.NaN()}, r.Shape.Width())
	for i, sides := range around {
		state := r.state(i)
		from := slices.Concat(sides[0], unknown)
		to := slices.Concat(sides[1], unknown)
		gap := gaps[i]
		for k := 0; k < len(state) && i >= present; k++ {
			state[k] = from[k] + float64((to[k]-from[k])*gap[0]/(gap[0]+gap[1]))
		}
		for axis := 0; axis < r.Dim && r.mustDerive; axis++ {
			r.VelocityOf(state)[axis] = difference(from[axis], state[axis], to[axis], gap[0]/rate, gap[1]/rate)
		}
		for side := 0; side < 2 && r.trails != nil; side++ {
			r.trails[i].isBetween = i >= present
			r.trails[i].sides[side].set(sides[side], r.Dim, gap[side]/rate)
		}
		if !slices.ContainsFunc(state, math.IsNaN) || i < present && !r.mustDerive {
			continue
		}
		r.noteMissing(func() string {
			if r.IsFirstOrder {
				return fmt.Sprintf("line %d, where the track of id %s has a gap beside that instant", r.lines[i], usererr.Quote(r.ids[i]))
			}
			if table.IsMissing(r.ids[i]) {
				return fmt.Sprintf("line %d, which has no id to give it a velocity by", r.lines[i])
			}
			return fmt.Sprintf("line %d, where id %s is in no neighbouring frame to give it a velocity", r.lines[i], usererr.Quote(r.ids[i]))
		})
	}
	if t.forks > 0 {
		r.warnings = append(r.warnings, fmt.Sprintf("%d tracks fork beside that instant, which counts as a gap in them", t.forks))
	}
	return nil
}
