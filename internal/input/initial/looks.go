package initial

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/problem"
)

// This file doubts a flock as a whole: its units, and what its individuals are. Each function returns a warning, or "".

// doubtDegrees looks for a small patch of the Earth, crossed at no more than the speed of an aircraft.
func (m *measured) doubtDegrees(f source) string {
	const widest, fastest = 2, 0.003 // in degrees, and in those a second
	if !m.hasDates || m.isProjected || f.Coordinates != "" || m.Dim < 2 {
		return ""
	}
	var b bounds
	var speeds []float64
	for i := 0; i < m.count(); i += 1 + m.count()/2048 {
		b.add(m.place(i)[:2])
		velocity := m.VelocityOf(m.state(i))
		speeds = append(speeds, math.Hypot(velocity[0], velocity[1]))
	}
	x, y := max(-b.low[0], b.high[0]), max(-b.low[1], b.high[1])
	isOnEarth := max(x, y) <= 360 && min(x, y) <= 90
	isPatch := b.widest() <= widest && math.Hypot(x, y) >= 10*b.widest() && (b.count > 2 || m.isDerived && slices.Max(speeds) > 0)
	if !isOnEarth || !isPatch || m.isDerived && median(speeds) > fastest {
		return ""
	}
	return fmt.Sprintf(`the positions look like degrees, as that of %s is %s beside dates, but are read as lengths; `+
		`set initial.coordinates to "degrees" (longitude first in initial.position) or "plain"`, m.name(0), formatVector(m.place(0)[:2]))
}

// clockGuess is a column of numbers that was taken for seconds, with nothing to say so.
type clockGuess struct {
	label     string
	isStamp   bool // by its name
	isWhole   bool
	now, step float64
}

// doubtClock passes the steps that a logger of seconds would have: a few, or round minutes.
func (m *measured) doubtClock() string {
	c := m.guessedUnit
	if c == nil {
		return ""
	}
	if !c.isWhole {
		return c.doubtDays()
	}
	divides := func(divisor float64) bool { return math.Mod(c.step, divisor) == 0 }
	isMinutes := divides(60) && c.step <= secondsInDay && (!divides(1000) || divides(1800))
	isSince1970 := c.now >= 5e8 && c.now <= 4e9 && (!divides(1000) || isMinutes)
	if isMinutes || isSince1970 || c.step < 8 || c.step < 16 && !c.isStamp {
		return ""
	}
	return fmt.Sprintf(`column %s has whole numbers %s apart, which look like milliseconds or microseconds, but are read as seconds: `+
		`that gives %s a velocity of %s; set initial.time_unit to "ms", "us", "ns" or "s"`, c.label, formatValue(c.step), m.name(0), formatVector(m.VelocityOf(m.state(0))))
}

// doubtDays looks for a step that is a round number only as a part of a day, as a spreadsheet's time is without its format.
func (c *clockGuess) doubtDays() string {
	isRound := func(x float64) bool {
		unit := math.Pow(10, math.Floor(math.Log10(x))-1)
		return math.Abs(math.Round(x/unit)*unit-x) < 1e-5*x
	}
	seconds := c.step * secondsInDay
	if seconds > 60 || isRound(c.step) || !isRound(seconds) && !isRound(1/seconds) {
		return ""
	}
	return fmt.Sprintf(`column %s advances by %.6g, which is %.4g s if it counts days, but it is read as seconds; set initial.time_unit to "days" or "s"`,
		c.label, c.step, seconds)
}

var (
	summaries = strings.Fields("centroid centre center com mean average avg median group school swarm flock")
	bodyParts = strings.Fields("nose snout head neck thorax abdomen body centre center centroid centrepoint centerpoint com mid middle tail tailbase tailtip " +
		"ear eye wing fin beak spine shoulder elbow wrist hand hip pelvis knee ankle foot paw leg antenna front back rear tip base")
	referenceFrames = strings.Fields("global local world image pixel pixels px camera cam map utm raw smooth smoothed filtered fitted corrected " +
		"relative absolute rel abs measured estimated predicted true mm cm m")
)

// mostAre reports whether two labels or more, and most of them, are among some words: perhaps with a side or a number.
func mostAre(words, labels []string) bool {
	count := 0
	for _, label := range labels[:min(len(labels), 100)] {
		key := strings.TrimRight(table.Key(label), "0123456789")
		for _, side := range []string{"left", "right"} {
			key = strings.TrimSuffix(strings.TrimPrefix(key, side), side)
		}
		if slices.Contains(words, key) {
			count++
		}
	}
	return count >= 2 && 2*count > len(labels)
}

func (m *measured) doubtIndividuals(f source) string {
	if f.Part != "" || !m.isWide && f.ID != (problem.Column{}) || len(m.ids) > 100 {
		return ""
	}
	kind := "the parts of one animal"
	if mostAre(referenceFrames, m.ids) {
		kind = "one thing in several frames of reference"
	} else if !mostAre(bodyParts, m.ids) {
		return m.doubtSummary()
	}
	quoted := make([]string, min(len(m.ids), 8))
	for i := range quoted {
		quoted[i] = usererr.Quote(m.ids[i])
	}
	advice := fmt.Sprintf(`pick one with initial.part = %s, or set it to "all"`, quoted[0])
	if !m.isWide {
		advice = "name the column of individuals in initial.id, even if it is this one, and pick one part with initial.where"
	}
	return fmt.Sprintf("the individuals %s (line %d) look like %s; %s", strings.Join(quoted, ", "), m.line(0), kind, advice)
}

func (m *measured) doubtSummary() string {
	at := slices.IndexFunc(m.ids, func(id string) bool { return slices.Contains(summaries, table.Key(id)) })
	if at < 0 || !m.isWide {
		return ""
	}
	return fmt.Sprintf(`%s looks like a summary of the others, but is read as one of them; remove its columns, or accept it with initial.part = "all"`, m.name(at))
}
