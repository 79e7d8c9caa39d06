package initial

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/table"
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
	if isNumber && r.countsDates || !isNumber && r.countsNumbers {
		return math.NaN(), fmt.Errorf("%s: %s is in a column that has both plain numbers and dates or text; give all of them one form", r.Place(r.clock), invalid.Quote(cell))
	}
	if isNumber {
		r.countsNumbers = true
		return x, nil
	}
	date, ok := r.dates.Parse(cell)
	if !ok {
		return x, fmt.Errorf("%s: %s is no number, date or time", r.Place(r.clock), invalid.Quote(cell))
	}
	if !r.countsDates {
		r.epoch, r.countsDates = date, true
	}
	return date.Since(r.epoch), nil
}

// clockOf is that of a row that was kept, if the times have a column of their own.
func (r *rowReader) clockOf(i int) float64 {
	if i < len(r.clocks) {
		return r.clocks[i]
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
	case r.file.TimeUnit != "":
		return ticks[r.file.TimeUnit]
	case ticks[r.unit(r.clock)] > 0:
		return ticks[r.unit(r.clock)]
	case strings.HasSuffix(r.key(r.clock), "ms") && strings.HasPrefix(r.key(r.clock), "t"):
		return 1e3
	}
	return ticks[r.key(r.clock)]
}

// countsTime reports whether the clock's column is one of times.
func (t *tracks) countsTime(r *rowReader) bool {
	return r.file.TimeUnit != "frames" && (r.statedTicks() > 0 || slices.Contains(timeNames, r.key(r.clock)) || r.clock != r.time || t.isFractional || t.now != math.Trunc(t.now))
}

// rate returns how many units of that column make a unit of time, given its least step.
func (t *tracks) rate(r *rowReader, step float64) (float64, error) {
	frameRate, label, stated := r.file.FrameRate, r.Label(r.clock), r.statedTicks()
	isFrames, isWhole := slices.Contains(frameNames, r.key(r.clock)), !t.isFractional && t.now == math.Trunc(t.now)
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
		if stated == 0 && isWhole && frameRate == 0 && r.unit(r.clock) == "" {
			r.guessedUnit = &clockGuess{label, r.key(r.clock) == "timestamp", r.clockNow(), step}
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
