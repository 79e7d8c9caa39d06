package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// This file has the keys that say how a flock's file is read.

func (f *File) keys() []key {
	columns := func(name string, target *[]Column) key {
		return bind(name, target, listOf(value.column), formatList(formatColumn))
	}
	smoothing := number("initial.smoothing", &f.Smoothing, nonNegative)
	if f.Resample == 0 {
		smoothing = smoothing.omitting("1.0")
	}
	header := choice("initial.header", &f.Header, "", "yes", "no")
	readWord := header.read
	header.read = func(v value) error {
		if present, err := v.boolean(); err == nil {
			v = value{kind: unstable.String, text: map[bool]string{true: "yes", false: "no"}[present]}
		}
		return readWord(v)
	}
	return []key{
		textKey("initial.file", &f.Path),
		textKey("initial.velocity_file", &f.VelocityPath),
		columns("initial.position", &f.Position),
		columns("initial.velocity", &f.Velocity),
		bind("initial.id", &f.ID, value.column, formatColumn).omitting(`""`),
		bind("initial.time", &f.Time, value.column, formatColumn).omitting(`""`),
		whereKey("initial.where", &f.Where, "{ frame = 30 }"),
		number("initial.frame_rate", &f.FrameRate, nonNegative).omitting("0.0"),
		choice("initial.time_unit", &f.TimeUnit, "", "frames", "s", "ms", "us", "ns", "days"),
		choice("initial.dates", &f.Dates, "", "day-first", "month-first"),
		number("initial.max_gap", &f.MaxGap, nonNegative).omitting("0.0"),
		textKey("initial.part", &f.Part),
		choice("initial.layout", &f.Layout, "", "wide", "long"),
		choice("initial.coordinates", &f.Coordinates, "", "degrees", "plain"),
		choice("initial.outliers", &f.Outliers, "", "drop", "keep"),
		f.boxKey(),
		choice("initial.match_ids", &f.MatchIDs, "", "exact", "loose"),
		f.axesKey(),
		bind("initial.sheet", &f.Sheet, value.column, formatColumn).omitting(`""`),
		bind("initial.drop_missing", &f.DropMissing, value.boolean, strconv.FormatBool).omitting("false"),
		choice("initial.delimiter", &f.Delimiter, "", ",", ";", "\t", "|", " "),
		choice("initial.decimal", &f.Decimal, "", ".", ","),
		textKey("initial.encoding", &f.Encoding),
		header,
		count("initial.skip_rows", &f.SkipRows, 0, 1_000_000).omitting("0"),
		count("initial.resample", &f.Resample, 0, maxParticles).omitting("0"),
		smoothing,
	}
}

// whereKey only writes its table, whose entries go to require.
func whereKey(name string, target *[]Condition, example string) key {
	return key{name: name, write: func() string { return formatWhere(*target) }, read: func(v value) error {
		if v.kind == unstable.Table {
			return nil
		}
		return errors.New("must be a table, such as " + example)
	}}
}

func formatWhere(where []Condition) string {
	if len(where) == 0 {
		return ""
	}
	conditions := make([]string, len(where))
	for i, c := range where {
		conditions[i] = formatString(c.Column) + " = " + formatString(c.Value)
		if x, err := strconv.ParseFloat(c.Value, 64); err == nil && strconv.FormatFloat(x, 'f', -1, 64) == c.Value && math.Abs(x) < 1e15 {
			conditions[i] = formatString(c.Column) + " = " + c.Value
		}
	}
	return "{ " + strings.Join(conditions, ", ") + " }"
}

func (f *File) boxKey() key {
	k := vector("initial.box", &f.Box)
	k.check = func() error {
		if len(f.Box) > 3 || slices.ContainsFunc(f.Box, func(side float64) bool { return !nonNegative.holds(side) }) {
			return fmt.Errorf("must be one period, or one for each axis with 0 for none, not %v", f.Box)
		}
		return nil
	}
	return k
}

func (f *File) axesKey() key {
	k := bind("initial.axes", &f.Axes, listOf(value.string), formatList(formatString))
	k.check = func() error {
		switch strings.Join(slices.Sorted(slices.Values(f.Axes)), " ") {
		case "", "axes particles", "frames particles", "axes frames particles":
			return nil
		}
		return fmt.Errorf(`must be "particles" with "frames", "axes" or both, in the order of the array, not %q`, f.Axes)
	}
	return k
}
