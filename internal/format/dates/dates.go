// Package dates reads dates and times of day, as trackers and spreadsheets write them.
package dates

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Instant is a date, a time of day, or both.
type Instant struct {
	wall    time.Time // as if in UTC
	zone    time.Duration
	hasZone bool
	// HasDate and HasTime say what the text gave.
	HasDate, HasTime bool
}

// Since is in seconds. Where just one has a zone, both count as in it.
func (a Instant) Since(b Instant) float64 {
	seconds := float64(a.wall.Unix()-b.wall.Unix()) + float64(a.wall.Nanosecond()-b.wall.Nanosecond())/1e9
	if a.hasZone && b.hasZone {
		seconds -= (a.zone - b.zone).Seconds()
	}
	return seconds
}

// InZoneOf gives an instant without a zone that of another.
func (a Instant) InZoneOf(b Instant) Instant {
	if !a.hasZone {
		a.zone, a.hasZone = b.zone, b.hasZone
	}
	return a
}

// DaysLater moves an instant by whole days.
func (a Instant) DaysLater(days int) Instant {
	a.wall = a.wall.AddDate(0, 0, days)
	return a
}

// Date is in the form of ISO 8601.
func (a Instant) Date() string { return a.wall.Format(time.DateOnly) }

// Parser reads the instants of one file.
type Parser struct {
	// MonthFirst says how to read 01/05/2020.
	MonthFirst bool
	// Doubtful is a text that could be read both ways. Confirmed and Contradicted say that
	// some text could be read only this way, or only the other.
	Doubtful                string
	Confirmed, Contradicted bool
}

var form = regexp.MustCompile(`(?i)^(?:(\d{1,4})([-/. ])(\d{1,2}|[a-z]{3,9})[-/. ](\d{1,4}))?(?:(?:^|[T_]|,? +)` +
	`(\d{1,5}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9})\d*)?)? *([ap]m)? *(Z|UTC|GMT)?(?:([-+]\d\d?):?(\d\d)?)?)?$`)

func whole(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// Parse reports whether a text is an instant.
func (p *Parser) Parse(text string) (a Instant, ok bool) {
	parts := form.FindStringSubmatch(text)
	if parts == nil || text == "" {
		return a, false
	}
	a.HasDate, a.HasTime = parts[1] != "", parts[5] != ""
	year, month, day := 2000, 1, 1
	if parts[1] != "" {
		year, month, day = p.date(parts)
	}
	hour := whole(parts[5])
	minute := whole(parts[6])
	second := whole(parts[7])
	if half := strings.ToLower(parts[9]); half != "" {
		hour = hour%12 + 12*strings.Count(half, "p")
	}
	a.wall = time.Date(year, time.Month(month), day, 0, 0, 0, whole((parts[8] + "000000000")[:9]), time.UTC)
	ok = int(a.wall.Month()) == month && a.wall.Day() == day && minute < 60 && second <= 60
	a.wall = a.wall.Add(time.Duration(3600*hour+60*minute+second) * time.Second)
	a.hasZone = parts[10]+parts[11] != ""
	if parts[11] != "" {
		a.zone = time.Duration(whole(parts[11]))*time.Hour + time.Duration(whole(parts[11][:1]+parts[12]))*time.Minute
	}
	return a, ok
}

func (p *Parser) date(parts []string) (year, month, day int) {
	first := whole(parts[1])
	second := whole(parts[3])
	third := whole(parts[4])
	isNamed := parts[3][0] > '9'
	if named, err := time.Parse("Jan", parts[3][:min(3, len(parts[3]))]); isNamed && err == nil {
		second = int(named.Month())
	}
	if len(parts[1]) == 4 {
		return first, second, third
	}
	if len(parts[4]) <= 2 {
		third += 2000
	}
	if isNamed || parts[2] == "." { // with points the day comes first everywhere
		return third, second, first
	}
	day, month = first, second
	if p.MonthFirst {
		day, month = second, first
	}
	switch {
	case month > 12:
		p.Contradicted = true
	case day > 12:
		p.Confirmed = true
	case day != month && p.Doubtful == "":
		p.Doubtful = parts[0]
	}
	return third, month, day
}
