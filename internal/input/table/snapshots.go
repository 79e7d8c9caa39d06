package table

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// This file reads the formats of particle codes as tables: snapshots, each a count, some lines
// about it, and a line for each particle.

// snapshot is the one in hand.
type snapshot struct {
	names  []string
	common []string // the first cells of each of its rows
	count  int
	// finish may change a row, which is the index-th.
	finish func(cells []string, index int) ([]string, error)
}

// openSnapshots reports whether the pending lines begin such a file.
func (t *Table) openSnapshots(isXYZ bool) (found bool, err error) {
	head := t.readXYZHead
	switch {
	case len(t.pending) < 3:
		return false, nil
	case strings.HasPrefix(t.pending[0].text, "ITEM:"):
		t.Format, head = LAMMPS, t.readDumpHead
	case countLine.MatchString(t.pending[0].text) && (strings.Contains(strings.ToLower(t.pending[1].text), "properties=") || isXYZ):
		t.Format = "an XYZ file"
	default:
		return false, nil
	}
	frame, index := 0, 0
	now, err := head(frame)
	t.Names, t.Width, t.HeaderLine = now.names, len(now.names), t.Line
	t.next = func() (_ bool, err error) {
		for index == now.count {
			frame, index = frame+1, 0
			if now, err = head(frame); errors.Is(err, io.EOF) {
				return false, nil
			} else if err != nil {
				return false, err
			} else if !slices.Equal(now.names, t.Names) {
				return false, fmt.Errorf("line %d: the columns are not those of the first snapshot", t.Line)
			}
		}
		text, err := t.needLine()
		if t.Cells = slices.AppendSeq(append(t.Cells[:0], now.common...), strings.FieldsSeq(text)); err == nil && len(t.Cells) != t.Width {
			err = fmt.Errorf("line %d: has %d cells, where particle %d of %d should have %d", t.Line, len(t.Cells)-len(now.common), index+1, now.count, t.Width-len(now.common))
		}
		if index++; err == nil {
			t.Cells, err = now.finish(t.Cells, index-1)
		}
		return err == nil, err
	}
	return true, err
}

// LAMMPS is the Format of a dump.
const LAMMPS = "a LAMMPS dump"

// firstLine passes over empty ones, and may meet the end.
func (t *Table) firstLine() (string, error) {
	for {
		l, err := t.nextLine()
		if t.Line = l.number; err != nil || strings.TrimSpace(l.text) != "" {
			return l.text, err
		}
	}
}

func (t *Table) needLine() (string, error) {
	l, err := t.nextLine()
	if t.Line = l.number; errors.Is(err, io.EOF) {
		err = fmt.Errorf("line %d: the file ends in the middle of a snapshot", t.Line)
	}
	return l.text, err
}

var countLine = regexp.MustCompile(`^\s*(\d{1,10})\s*$`)

func (t *Table) count(text string) (int, error) {
	if parts := countLine.FindStringSubmatch(text); parts != nil {
		return strconv.Atoi(parts[1])
	}
	return 0, fmt.Errorf("line %d: expected the number of particles", t.Line)
}

func (t *Table) readDumpHead(frame int) (s snapshot, err error) {
	items, item := map[string][]string{}, ""
	text, err := t.firstLine()
	for lines := 0; err == nil && !strings.HasPrefix(text, "ITEM: ATOMS"); lines++ {
		if title, found := strings.CutPrefix(text, "ITEM: "); found {
			item, _, _ = strings.Cut(strings.TrimSpace(title), " ")
		} else if item == "" || lines > 30 {
			return s, fmt.Errorf("line %d: expected an ITEM of a snapshot of atoms", t.Line)
		} else {
			items[item] = append(items[item], strings.Fields(text)...)
		}
		text, err = t.needLine()
	}
	if err != nil {
		return s, err
	}
	s.names, s.common = []string{"frame"}, []string{strconv.Itoa(frame)}
	for _, own := range [][2]string{{"TIMESTEP", "timestep"}, {"TIMESTEP", "step"}, {"TIME", "time"}} {
		if values := items[own[0]]; len(values) > 0 {
			s.names, s.common = append(s.names, own[1]), append(s.common, values[0])
		}
	}
	s.names = append(s.names, strings.Fields(text)[2:]...)
	if s.finish, err = t.dumpPositions(s.names, items["BOX"]); err == nil {
		s.count, err = t.count(strings.Join(items["NUMBER"], " "))
	}
	return s, err
}

// dumpPositions names one kind of them x, y and z, and returns what unscales them.
func (t *Table) dumpPositions(names, box []string) (func([]string, int) ([]string, error), error) {
	kinds := []string{"", "u", "s", "su"}
	if !slices.Contains(names, "vx") {
		kinds = []string{"u", "su", "", "s"} // differences must not cross the box
	}
	kind := kinds[max(0, slices.IndexFunc(kinds, func(kind string) bool { return slices.Contains(names, "x"+kind) }))]
	scaled := map[int][2]float64{}
	for axis, name := range []string{"x", "y", "z"} {
		column := slices.Index(names, name+kind)
		if column < 0 {
			continue
		}
		if wrapped := slices.Index(names, name); wrapped >= 0 {
			names[wrapped] += " wrapped"
		}
		if names[column], t.IsWrapped = name, !strings.HasSuffix(kind, "u"); !strings.HasPrefix(kind, "s") {
			continue
		}
		if len(box) != 6 {
			return nil, fmt.Errorf("line %d: scaled positions need an upright box; dump x, y and z", t.Line)
		}
		low, errLow := strconv.ParseFloat(box[2*axis], 64)
		high, errHigh := strconv.ParseFloat(box[2*axis+1], 64)
		if scaled[column] = [2]float64{low, high - low}; errLow != nil || errHigh != nil {
			return nil, fmt.Errorf("line %d: the box above is not six numbers", t.Line)
		}
	}
	return func(cells []string, _ int) ([]string, error) {
		for column, side := range scaled {
			if x, err := strconv.ParseFloat(cells[column], 64); err == nil {
				cells[column] = strconv.FormatFloat(side[0]+float64(x*side[1]), 'g', -1, 64)
			}
		}
		return cells, nil
	}, nil
}

var (
	xyzProperties = regexp.MustCompile(`(?i)\bproperties="?([^\s"]+)`)
	xyzClock      = regexp.MustCompile(`(?i)\b(time|step)\s*=\s*"?([-+.\de]+)`)
	xyzVectors    = map[string]string{"pos": "", "positions": "", "velo": "v", "vel": "v", "velocity": "v", "velocities": "v"}
)

func (t *Table) readXYZHead(frame int) (s snapshot, err error) {
	text, err := t.firstLine()
	if err == nil {
		s.count, err = t.count(text)
	}
	if err == nil {
		text, err = t.needLine()
	}
	if err != nil {
		return s, err
	}
	s.names, s.common = []string{"frame", "id"}, []string{strconv.Itoa(frame), ""}
	for _, clock := range xyzClock.FindAllStringSubmatch(text, 2) {
		s.names, s.common = append(s.names, strings.ToLower(clock[1])), append(s.common, clock[2])
	}
	properties := "species:S:1:pos:R:3"
	if parts := xyzProperties.FindStringSubmatch(text); parts != nil {
		properties = parts[1]
	}
	for parts := strings.Split(properties, ":"); len(parts) > 0; parts = parts[3:] {
		count, err := strconv.Atoi(parts[min(2, len(parts)-1)])
		if len(parts) < 3 || err != nil || count < 1 || count > MaxColumns-len(s.names) {
			return s, fmt.Errorf("line %d: Properties must be name:type:count, for up to %d columns", t.Line, MaxColumns)
		}
		for k := range count {
			name := parts[0]
			if prefix, found := xyzVectors[strings.ToLower(name)]; found && count <= 3 {
				name = prefix + "xyz"[k:k+1]
			} else if count > 1 {
				name += fmt.Sprint(" ", k+1)
			} else if strings.EqualFold(name, "id") {
				s.names[1] = "line in frame"
			}
			s.names = append(s.names, name)
		}
	}
	t.IsWrapped = strings.Contains(strings.ToLower(text), "lattice=")
	s.finish = func(cells []string, index int) ([]string, error) {
		cells[1] = strconv.Itoa(index)
		return cells, nil
	}
	return s, nil
}
