package initial

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/dates"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/problem"
)

// rowReader keeps the rows of a table that make up the flock.
type rowReader struct {
	*layout
	measured
	file       source
	conditions []condition
	matchers   []speciesMatcher
	tracks     *tracks // if an instant is picked and there are ids
	sampled    []int   // the columns that it keeps
	suspects   suspects
	ground     *ground

	dates                      *dates.Parser
	epoch                      dates.Instant
	countsDates, countsNumbers bool      // in the clock's column
	runsBackwards              bool      // against the frames
	clocks                     []float64 // of the rows kept, if that is not the column of instants
	shifts                     []float64 // three for each, that unwrap it
	calendar                   *calendar
	ownDays                    *ownDays
	guesses                    guesses
	flagged                    []int // the columns that mark outliers

	// The first value of the instant column among the rows kept, and whether another followed.
	instant      string
	manyInstants bool
	instants     valueRange
	rows         int
}

func (r *rowReader) read() error {
	more, err := r.Next()
	if more {
		r.begin()
	}
	for more && err == nil {
		if err := cmp.Or(r.checkTwins(), r.row()); err != nil {
			return err
		}
		more, err = r.Next()
	}
	if err != nil {
		return err
	}
	if err := r.conclude(); err != nil {
		return err
	}
	return refuseUnmet(r.matchers)
}

// begin settles what needs the first row.
func (r *rowReader) begin() {
	r.calendar, r.flagged = r.findCalendar(), r.flagColumns()
	r.matchers = r.file.speciesMatchers()
	r.describe(&r.measured)
	r.clues = clues{isTable: true, isWide: r.wide != "", hasDates: slices.ContainsFunc(r.Cells, isDate)}
	for i, c := range r.file.Where {
		r.conditions = append(r.conditions, newCondition(r.where[i], c.Value, r.dates, r.where[i] == r.time))
	}
	if r.calendar != nil && r.guesses.ownDays {
		r.ownDays, r.calendar = &ownDays{r.calendar.column, map[string]string{}}, nil
		r.warnings = append(r.warnings, fmt.Sprintf("the individuals have different dates in column %s, and are put together by their times of day; "+
			"for those of one day, add its date to initial.where", r.Label(r.ownDays.column)))
	}
	if r.calendar != nil {
		r.giveDay()
	}
	for _, own := range r.conditions {
		isFrame := slices.Contains(frameNames, r.key(own.column)) && r.file.MaxGap == 0
		if own.column == r.time && r.id != absent && !math.IsNaN(own.number) && (r.mustDerive || !isFrame) {
			r.tracks = &tracks{now: own.number, byID: map[string]*track{}, isLoose: r.file.MatchIDs == "loose"}
			r.sampled = slices.Concat(r.position, r.velocity, []int{r.id, r.clock}, r.flagged, r.species)
			r.countsDates = own.isDate && r.clock == r.time
		}
	}
	if r.file.ID == (problem.Column{}) && r.file.Time == (problem.Column{}) {
		r.suspects = r.findSuspects()
	}
}

// numberOrText is a cell's value, or NaN if it is text.
func (r *rowReader) numberOrText(column int) (float64, error) {
	x, err := r.Number(column)
	if errors.Is(err, table.ErrNotANumber) {
		return math.NaN(), nil
	}
	return x, err
}

func (r *rowReader) row() error {
	r.rows++
	if r.calendar != nil {
		r.calendar.join(r.Cells, r.clock)
	}
	if r.ownDays != nil {
		if err := r.ownDays.check(r.Cells, r.id); err != nil {
			return err
		}
	}
	wanted := true
	nearInstant := true
	when := math.NaN()
	for i := range r.conditions {
		c := &r.conditions[i]
		matches, err := c.matches(r)
		if err != nil {
			return err
		}
		wanted = wanted && matches
		if c.column == r.time {
			when = c.value
		}
		nearInstant = nearInstant && (matches || c.column == r.time)
	}
	if r.calendar != nil && nearInstant {
		r.calendar.see(when)
	}
	if wanted {
		return r.keep()
	}
	if nearInstant && r.tracks != nil {
		r.tracks.offer(r, when)
	}
	return nil
}

func (r *rowReader) keep() (err error) {
	if r.count() == maxRows {
		return fmt.Errorf("line %d: more than the limit of %d particles in a file", r.Line, maxRows)
	}
	if first := r.Cells[0]; isSummaryLabel(first) {
		return fmt.Errorf("line %d: %s looks like a summary, not a particle; remove the row or start it with #", r.Line, usererr.Quote(first))
	}
	if r.time != absent {
		if r.count() == 0 {
			r.instant = strings.Clone(r.Cells[r.time])
		}
		x, err := r.numberOrText(r.time)
		if err != nil {
			return err
		}
		r.instants.add(x, r.Cells[r.time])
		r.manyInstants = r.manyInstants || r.instants.low != r.instants.high || math.IsNaN(x) && r.Cells[r.time] != r.instant
	}
	r.states, err = r.appendState(r.states)
	if err != nil {
		return err
	}
	if err := r.appendSpecies(); err != nil {
		return err
	}
	r.suspects.see(r.Cells, r.assumed)
	r.lines = append(r.lines, int32(r.Line))
	if r.id != absent {
		r.ids = append(r.ids, strings.Clone(r.Cells[r.id]))
	}
	if r.tracks != nil && r.Shift != nil {
		shift := r.Shift()
		r.shifts = append(r.shifts, shift[:]...)
	}
	if r.tracks != nil && r.clock != r.time && r.mustDerive {
		time, err := r.clockValue()
		r.clocks = append(r.clocks, time)
		r.tracks.isFractional = r.tracks.isFractional || time != math.Trunc(time)
		return err
	}
	return nil
}

// appendState reads the row in hand, with a velocity of zero if that is to be derived.
func (r *rowReader) appendState(states []float64) ([]float64, error) {
	r.noteFlag()
	for _, columns := range [2][]int{r.position, r.velocity} {
		for _, column := range columns {
			x, err := r.Number(column)
			if err != nil {
				return nil, err
			}
			if math.IsNaN(x) {
				r.noteMissing(func() string { return r.Place(column) })
			}
			if r.inDegrees && (column == r.position[0] && math.Abs(x) > 360 || column == r.position[1] && math.Abs(x) > 90) {
				return nil, fmt.Errorf(`%s: %v is no angle on the Earth; if these are lengths, set initial.coordinates = "plain"`, r.Place(column), x)
			}
			states = append(states, x)
		}
	}
	return append(states, make([]float64, r.Shape.Width()-len(r.position)-len(r.velocity))...), nil
}

func isSummaryLabel(cell string) bool {
	if cell == "" || cell[0] < 'A' {
		return false
	}
	return slices.Contains([]string{"total", "totals", "sum", "mean", "average"}, strings.ToLower(strings.TrimSuffix(cell, ":")))
}

// conclude refuses what is not one flock at one instant.
func (r *rowReader) conclude() error {
	if r.rows == 0 {
		return errors.New("has a header and no rows")
	}
	if days, err := r.calendar.daysToGo(r.Label(max(0, r.clock))); err != nil && r.id != absent {
		r.guesses.ownDays = true
		return guessAgain{err, r.guesses}
	} else if err != nil {
		return err
	} else if days != 0 && r.guesses.daysLater == 0 {
		r.guesses.daysLater = days
		return guessAgain{nil, r.guesses}
	}
	if r.RowLike > 0 {
		r.warnings = append(r.warnings, fmt.Sprintf("line %d is passed over as a comment, but looks like a row; put its first cell in quotes if it is one, and else a blank after the mark", r.RowLike))
	}
	if r.EmptyRow > 0 && r.Table.Width == 1 && !r.file.DropMissing {
		r.warnings = append(r.warnings, fmt.Sprintf("line %d is empty and is passed over, but in one column it may be a missing value; initial.drop_missing = true agrees to that", r.EmptyRow))
	}
	r.isWrapped, r.isTilted = r.IsWrapped, r.IsTilted
	r.dropUntracked()
	if r.count() == 0 && r.tracks == nil {
		return r.nothingMatched()
	}
	if err := r.suspects.verdict(); err != nil {
		return err
	}
	if r.mayBeWide && r.count() == 1 && r.time != absent {
		return fmt.Errorf(`columns %s may be one particle's axes, or particles on a line; set initial.layout to "long" for the first, or "wide"`, r.labels(r.position))
	}
	first, second := r.repeatedID()
	oneInstant := slices.Contains(r.where, r.time) || !r.manyInstants
	switch {
	case !oneInstant && (r.id == absent || second > 0):
		cause := "no column of ids shows that its rows are different particles"
		if second > 0 {
			cause = fmt.Sprintf("id %s is on lines %d and %d", usererr.Quote(r.ids[first]), r.lines[first], r.lines[second])
		}
		advice := `, or set initial.time = "none"`
		if r.wide != "" {
			cause, advice = "the table is "+r.wide, ""
		}
		return fmt.Errorf(`holds many instants: column %s runs %v, and %s; pick one with initial.where = { %s = %s }%s`,
			r.Label(r.time), r.instants, cause, r.Label(r.time), r.instants.example(), advice)
	case second > 0:
		return fmt.Errorf(`line %d: id %s is on line %d too; pick one row for each with initial.where, or set initial.id to the right column or "none"`,
			r.lines[second], usererr.Quote(r.ids[first]), r.lines[first])
	case !oneInstant:
		r.warnings = append(r.warnings, fmt.Sprintf("column %s runs %v, but no id repeats: read as one flock", r.Label(r.time), r.instants))
	}
	r.doubtLoner()
	r.notes = append(r.notes, fmt.Sprintf("rows: kept %d of %d", r.count(), r.rows))
	switch {
	case r.tracks != nil:
		return r.tracks.follow(r)
	case r.mustDerive:
		return orFirstOrder(fmt.Errorf("has positions (%s) but no velocities, and %s", r.labels(r.position), r.lackOfTracks()))
	}
	return r.centreGround(nil)
}

// lackOfTracks says which one thing is missing to derive velocities.
func (r *rowReader) lackOfTracks() string {
	picks := slices.IndexFunc(r.conditions, func(c condition) bool { return c.column == r.time })
	switch {
	case r.file.Time.Name == "none" || r.file.ID.Name == "none":
		return `to derive them takes ids and instants, one of which is set to "none"`
	case r.time == absent:
		return "no column of instants to derive them from; list them in initial.velocity, or name that column in initial.time"
	case picks < 0 && !r.manyInstants:
		return "no other instant to derive them from; if it has them, list them in initial.velocity: " + r.header()
	case r.id == absent:
		return "no column of ids to derive them by; name it in initial.id"
	case picks < 0:
		return "no id is at two instants to derive them from; name the column of tracks in initial.id"
	}
	return fmt.Sprintf("%s is no number, date or time to find the neighbouring instants by", usererr.Quote(r.conditions[picks].text))
}

// repeatedID returns two rows with one id, or zeros.
func (r *rowReader) repeatedID() (first, second int) {
	// Ids that ascend, as most do, are distinct without a table of them.
	ascending := true
	for i := 1; i < len(r.ids) && ascending; i++ {
		a, b := r.ids[i-1], r.ids[i]
		ascending = len(a) < len(b) || len(a) == len(b) && a < b
	}
	if ascending {
		return 0, 0
	}
	seen := map[string]int{}
	for i, id := range r.ids {
		if earlier, found := seen[id]; found && !table.IsMissing(id) {
			return earlier, i
		}
		seen[id] = i
	}
	return 0, 0
}

func (r *rowReader) nothingMatched() error {
	for _, c := range r.conditions {
		if c.matched {
			continue
		}
		err := fmt.Errorf("initial.where: no row has %s = %s; that column runs %v", r.Label(c.column), c.text, c.seen)
		if c.seen.numbers > 0 && !math.IsNaN(c.number) && !c.isDate {
			err = fmt.Errorf("%w, and the nearest is %s", err, formatValue(c.nearest))
		}
		return err
	}
	return errors.New("initial.where: no row meets all the conditions at once")
}
