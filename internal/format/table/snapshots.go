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
	finish func(cells []string, index int)
	// shift, if not nil, unwraps the position in a row that is finished.
	shift func(cells []string) [3]float64
}

// snapshots reads one after another.
type snapshots struct {
	*Table
	head         func(frame int) (snapshot, error)
	now          snapshot
	frame, index int
	cells        []string // of the row, in its snapshot's order
	// sources has that snapshot's column for each of the table's, or −1. It is nil if they are the same.
	sources []int
}

// openSnapshots reports whether the pending lines begin such a file.
func (t *Table) openSnapshots(options Options) (found bool, err error) {
	s := &snapshots{Table: t}
	switch {
	case len(t.pending) < 3:
		return false, nil
	case strings.HasPrefix(t.pending[0].text, "ITEM:"):
		t.Format, s.head = LAMMPS, t.readDumpHead
	case countLine.MatchString(t.pending[0].text) && (xyzProperties.MatchString(t.pending[1].text) || options.IsXYZ):
		t.Format = "an XYZ file"
		s.head = xyzFile{t, options.Momenta, len(strings.Fields(t.pending[2].text))}.readHead
	default:
		return false, nil
	}
	s.now, err = s.head(0)
	t.Names = slices.Clone(s.now.names)
	t.Width = len(s.now.names)
	t.HeaderLine = t.Line
	t.next = s.nextRow
	if s.now.shift != nil {
		t.Shift = s.shift
	}
	return true, err
}

func (s *snapshots) shift() (none [3]float64) {
	if s.now.shift == nil {
		return none
	}
	return s.now.shift(s.cells)
}

func (s *snapshots) nextRow() (bool, error) {
	for s.index == s.now.count {
		if err := s.nextSnapshot(); errors.Is(err, io.EOF) {
			return false, nil
		} else if err != nil {
			return false, err
		}
	}
	text, err := s.needLine()
	if err != nil {
		return false, err
	}
	s.cells = slices.AppendSeq(append(s.cells[:0], s.now.common...), strings.FieldsSeq(text))
	if own := len(s.now.common); len(s.cells) != len(s.now.names) {
		return false, fmt.Errorf("line %d: has %d cells, where particle %d of %d should have %d", s.Line, len(s.cells)-own, s.index+1, s.now.count, len(s.now.names)-own)
	}
	s.now.finish(s.cells, s.index)
	s.index++
	if s.sources == nil {
		s.Cells = s.cells
		return true, nil
	}
	s.Cells = make([]string, s.Width)
	for column, source := range s.sources {
		if source >= 0 {
			s.Cells[column] = s.cells[source]
		}
	}
	return true, nil
}

// nextSnapshot matches its columns with the first one's by name. Those that it lacks are missing.
func (s *snapshots) nextSnapshot() (err error) {
	before := s.now.names
	s.frame++
	s.index = 0
	s.now, err = s.head(s.frame)
	if err != nil || slices.Equal(s.now.names, before) {
		return err
	}
	s.sources = make([]int, s.Width)
	for column, name := range s.Names {
		s.sources[column] = slices.Index(s.now.names, name)
	}
	return nil
}

// firstLine passes over empty ones, and may meet the end.
func (t *Table) firstLine() (string, error) {
	for {
		l, err := t.nextLine()
		t.Line = l.number
		if err != nil || strings.TrimSpace(l.text) != "" {
			return l.text, err
		}
	}
}

func (t *Table) needLine() (string, error) {
	l, err := t.nextLine()
	t.Line = l.number
	if errors.Is(err, io.EOF) {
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

// rewrite changes a cell that is a number. Any other is left for its reader to refuse.
func rewrite(cell *string, change func(float64) float64) {
	if x, _, err := parse(*cell, '.'); err == nil {
		*cell = strconv.FormatFloat(change(x), 'g', -1, 64)
	}
}
