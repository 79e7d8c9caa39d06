package initial

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/dates"
	"github.com/drover-hpc/drover/internal/format/table"
)

// This file tells a column of times from one of frames.

// ticks is how many of each unit make a second.
var ticks = map[string]float64{"s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9}

// clockValue reads the time of the row in hand. A date counts in seconds from the first that is read.
func (r *rowReader) clockValue() (float64, error) {
	cell := r.Cells[r.clock]
	x, err := r.numberOrText(r.clock)
	if err != nil || table.IsMissing(cell) {
		return x, err
	}
	isNumber := !math.IsNaN(x)
	var date dates.Instant
	if !isNumber {
		var ok bool
		date, ok = r.dates.Parse(cell)
		if !ok {
			return x, fmt.Errorf("%s: %s is no number, date or time", r.Place(r.clock), usererr.Quote(cell))
		}
	}
	if isNumber && r.countsDates || !isNumber && r.countsNumbers {
		return math.NaN(), fmt.Errorf("%s: %s is in a column that has both plain numbers and dates; give all of them one form", r.Place(r.clock), usererr.Quote(cell))
	}
	if isNumber {
		r.countsNumbers = true
		return x, nil
	}
	if !r.countsDates {
		r.epoch, r.countsDates = date, true
	}
	return date.Since(r.epoch), nil
}

// timeApart is the time between the chosen frame, whose clock shows now, and the row in hand, on one side of it.
func (r *rowReader) timeApart(now float64, side int) (float64, error) {
	time, err := r.clockValue()
	switch {
	case err != nil:
		return 0, err
	case math.IsNaN(time):
		return 0, fmt.Errorf("%s: has no time, which a velocity needs; fill it in, or set initial.frame_rate", r.Place(r.clock))
	case time == now:
		return 0, fmt.Errorf("%s: gives no time apart from that of the chosen instant; set initial.frame_rate", r.Place(r.clock))
	}
	gap := math.Abs(time - now)
	isBackwards := side == 0 && time > now || side == 1 && time < now
	if isBackwards && r.countsDates && !r.epoch.HasDate && gap > secondsInDay/2 && gap < secondsInDay {
		return secondsInDay - gap, nil // midnight lies between them
	}
	if isBackwards && !r.runsBackwards {
		r.runsBackwards = true
		r.warnings = append(r.warnings, fmt.Sprintf("%s: the time falls as the frames rise, and is read as a countdown; "+
			"if the clock was reset there, go by the frames with initial.frame_rate", r.Place(r.clock)))
	}
	return gap, nil
}

// warnOfMidnight doubts a neighbouring instant that is half a day away by times without dates.
func (r *rowReader) warnOfMidnight() {
	gap := max(r.tracks.nearest[0], r.tracks.nearest[1])
	isDateless := slices.ContainsFunc(r.conditions, func(c condition) bool { return c.column == r.clock && c.isDate && !c.date.HasDate })
	if r.calendar != nil {
		isDateless = r.calendar.changes == 1 // it may be the day on which the record began
	}
	if r.clock == r.time && isDateless && gap > secondsInDay/2 && gap < secondsInDay {
		r.warnings = append(r.warnings, fmt.Sprintf("a neighbouring instant is %.6g s away by column %s, and the file has no other day; "+
			`if the record passes midnight, give each row its day in a column "date", or pick a frame in initial.where`, gap, r.Label(r.clock)))
	}
}

// clockOf is a particle's, if the times have a column of their own. One that is interpolated has that of the first.
func (r *rowReader) clockOf(i int) float64 {
	switch {
	case i < len(r.clocks):
		return r.clocks[i]
	case len(r.clocks) > 0:
		return r.clocks[0]
	}
	return math.NaN()
}

// clockNow is the chosen instant in the clock's column, if that has numbers.
func (r *rowReader) clockNow() float64 {
	if r.clock == r.time {
		return r.tracks.now
	}
	return r.clockOf(0)
}

// statedTicks is those of the unit that the clock's column is known to have, or 0.
func (r *rowReader) statedTicks() float64 {
	switch {
	case r.countsDates:
		return 1
	case r.file.TimeUnit == "days":
		return 1.0 / secondsInDay
	case r.file.TimeUnit != "":
		return ticks[r.file.TimeUnit]
	case ticks[r.unit(r.clock)] > 0:
		return ticks[r.unit(r.clock)]
	case strings.HasSuffix(r.key(r.clock), "ms") && strings.HasPrefix(r.key(r.clock), "t"):
		return 1e3
	}
	for _, units := range r.Under {
		if r.clock >= len(units) || slices.Contains(frameNames, r.key(r.clock)) {
			continue
		}
		if stated := ticks[strings.ToLower(strings.Trim(units[r.clock], "[]() "))]; stated > 0 {
			return stated
		}
	}
	return ticks[r.key(r.clock)]
}

// countsTime reports whether the clock's column is one of times.
func (t *tracks) countsTime(r *rowReader) bool {
	return r.file.TimeUnit != "frames" && (r.statedTicks() > 0 || slices.Contains(timeNames, r.key(r.clock)) || r.clock != r.time || t.isFractional || t.now != math.Trunc(t.now))
}

// rate returns how many units of that column make a unit of time, given its least step.
func (t *tracks) rate(r *rowReader, step float64) (float64, error) {
	frameRate := r.file.FrameRate
	label := r.Label(r.clock)
	stated := r.statedTicks()
	isFrames := slices.Contains(frameNames, r.key(r.clock))
	isWhole := !t.isFractional && t.now == math.Trunc(t.now)
	isOneFrame := func(ticks float64) bool { return math.Abs(step/ticks*frameRate-1) <= 0.05 }
	unclear := fmt.Errorf(`column %s advances by %.6g, which is not one frame at initial.frame_rate = %v, so it is unclear what it counts; `+
		`set initial.time_unit to "frames", "s" or "ms"`, label, step, frameRate)
	switch isTimes := t.countsTime(r); {
	case !isTimes && frameRate == 0 && (isFrames || r.file.TimeUnit != ""):
		return 0, fmt.Errorf("has no velocities; to derive them from the frames of column %s, set initial.frame_rate", label)
	case !isTimes && frameRate == 0:
		return 0, fmt.Errorf(`has no velocities; to derive them from column %s, set initial.frame_rate if it counts frames, or initial.time_unit = "s"`, label)
	case !isTimes && !isFrames && r.file.TimeUnit == "" && step > 1 && isOneFrame(1e3):
		return 0, unclear
	case !isTimes:
		return frameRate, nil
	case r.file.TimeUnit != "":
		return stated, nil
	case stated == 0 && math.Abs(t.now) >= 1e11:
		return 0, fmt.Errorf(`column %s is too large for seconds; set initial.time_unit to "ms", "us" or "ns"`, label)
	case frameRate == 0 || isOneFrame(max(1, stated)):
		if isFrames {
			r.warnings = append(r.warnings, fmt.Sprintf("column %s has fractions, so it is read as times and not as frames", label))
		}
		if stated == 0 && frameRate == 0 && r.unit(r.clock) == "" {
			r.guessedUnit = &clockGuess{label, r.key(r.clock) == "timestamp", isWhole, r.clockNow(), step}
		}
		// Such a number is a date too.
		r.hasDates = r.hasDates || r.clockNow()/max(1, stated) >= 5e8
		return max(1, stated), nil
	case stated == 0 && step == 1 && isWhole:
		r.warnings = append(r.warnings, fmt.Sprintf(`column %s is read as frames, since initial.frame_rate is set; if it is seconds, set initial.time_unit = "s"`, label))
		return frameRate, nil
	}
	return 0, unclear
}
