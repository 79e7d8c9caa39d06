package initial

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

func (s stack) chosenFrame(where []problem.Condition) (int, error) {
	if len(where) == 0 && s.frames == 1 {
		return 0, nil
	}
	if len(where) == 1 && slices.Contains(slices.Concat(frameNames, timeNames), table.Key(where[0].Column)) {
		if frame, err := strconv.Atoi(where[0].Value); err == nil && frame >= 0 && frame < s.frames {
			return frame, nil
		}
	}
	if len(s.Shape()) == 2 && s.frames == 1 {
		return 0, fmt.Errorf(`holds %s, which has no frames for initial.where; if it has a row for each, with x and y of one particle after another, set initial.layout = "wide"`, describeArray(s.Array))
	}
	return 0, fmt.Errorf("holds %s, with frames from 0 to %d; pick one with initial.where = { frame = 0 }", describeArray(s.Array), s.frames-1)
}

// numbered returns the columns that the user numbered, or else count from first.
func (s stack) numbered(wanted []problem.Column, first, count int) (columns []int, err error) {
	for _, c := range wanted {
		if c.Number > s.columns {
			return nil, fmt.Errorf("holds %s, which has no column %d", describeArray(s.Array), c.Number)
		}
		if c.Number > 0 {
			columns = append(columns, c.Number-1)
		}
	}
	if columns == nil {
		for column := range min(count, 4) {
			columns = append(columns, first+column)
		}
	}
	return columns, nil
}

// assemble builds the flock from an array of positions and one of velocities,
// or, if velocity is nil, from one array of states or of positions over time.
func assemble(position, velocity *npy.Array, f problem.File, part *partition.Range) (*measured, error) {
	x, err := newStack(position, f, part)
	if err != nil {
		return nil, err
	}
	frame, err := x.chosenFrame(f.Where)
	if err != nil {
		return nil, err
	}
	if x.isGrouped && f.FrameRate == 0 && velocity == nil {
		return nil, fmt.Errorf("holds positions, as %s; set initial.frame_rate to derive velocities", describeArray(position))
	}
	v, dim, firstVelocity := x, x.columns, 0
	derived := velocity == nil && f.Velocity == nil && f.FrameRate > 0 && x.frames > 1 && (x.columns <= 3 || f.Position != nil)
	if derives(f) {
		derived, f.Velocity = true, nil
		if x.frames == 1 || f.FrameRate == 0 {
			return nil, fmt.Errorf("holds %s; to derive velocities takes frames as a first axis, and initial.frame_rate", describeArray(position))
		} else if x.columns > 3 {
			dim = x.columns / 2
		}
	}
	switch {
	case velocity != nil:
		v, err = newStack(velocity, f, part)
		if err != nil {
			return nil, err
		}
		if !slices.Equal(velocity.Shape(), position.Shape()) {
			return nil, fmt.Errorf("the velocities have shape %v; expected that of the positions, %v", velocity.Shape(), position.Shape())
		}
	case derived:
	case f.Velocity == nil && x.frames > 1 && x.columns <= 3:
		return nil, fmt.Errorf("holds %s; if those are positions, set initial.frame_rate to derive velocities, "+
			"or else number the columns in initial.position and initial.velocity", describeArray(position))
	case f.Velocity == nil && (x.columns%2 == 1 || x.columns > 6):
		return nil, fmt.Errorf("holds %s; expected (particles, 2), (particles, 4) or (particles, 6): positions, then velocities. "+
			"Give its order in initial.axes, or number the columns in initial.position and initial.velocity; "+
			`for a row of positions for each frame, set initial.layout = "wide"`, describeArray(position))
	default:
		dim, firstVelocity = x.columns/2, x.columns/2
	}
	xColumns, errX := x.numbered(f.Position, 0, dim)
	vColumns, errV := v.numbered(f.Velocity, firstVelocity, dim)
	if err := errors.Join(errX, errV); err != nil {
		return nil, err
	}
	if len(xColumns) > 3 || len(xColumns) == 0 || !derived && len(xColumns) != len(vColumns) {
		return nil, fmt.Errorf("holds %s; expected 1, 2 or 3 columns of position and as many of velocity", describeArray(position))
	}
	m := &measured{dim: len(xColumns), total: x.total, notes: []string{fmt.Sprintf("positions: %s, frame %d", describeArray(position), frame)}}
	m.states, m.firstRow, m.warnings = make([]float64, 2*m.dim*x.particles), x.first, x.doubts(f, derived || velocity != nil)
	switch {
	case derived:
		err = m.deriveFromFrames(x, xColumns, frame, f.FrameRate)
	case velocity == nil:
		m.notes = []string{fmt.Sprintf("positions, then velocities: %s, frame %d", describeArray(position), frame)}
		err = errors.Join(checkColumns(xColumns, vColumns), m.fill(x, slices.Concat(xColumns, vColumns), frame, 0))
	default:
		m.notes = append(m.notes, "velocities: "+describeArray(velocity))
		err = errors.Join(m.fill(x, xColumns, frame, 0), m.fill(v, vColumns, frame, m.dim))
	}
	if x.frames > 1 {
		m.notes = append(m.notes, fmt.Sprintf("axes: %d frames of %d particles", x.frames, x.total))
	}
	for i, value := range m.states {
		if math.IsNaN(value) {
			m.noteMissing(func() string { return fmt.Sprintf("row %d (from 0), %s", i/(2*m.dim), ColumnName(m.dim, i%(2*m.dim))) })
		}
	}
	return m, err
}

func (m *measured) fill(s stack, columns []int, frame, offset int) error {
	return s.visit(frame, frame, columns, func(_, particle, slot int, value float64) { m.state(particle)[offset+slot] = value })
}

func (m *measured) deriveFromFrames(s stack, columns []int, frame int, rate float64) error {
	around := slices.Repeat([][3]float64{{math.NaN(), math.NaN(), math.NaN()}}, m.dim*s.particles)
	err := s.visit(frame-1, frame+1, columns, func(at, particle, axis int, value float64) {
		if around[particle*m.dim+axis][at-frame+1] = value; math.IsNaN(value) && at != frame {
			m.noteMissing(func() string {
				return fmt.Sprintf("frame %d, row %d (from 0), %s", at, particle, ColumnName(m.dim, axis))
			})
		}
	})
	for i, x := range around {
		state := m.state(i / m.dim)
		state[i%m.dim], state[m.dim+i%m.dim] = x[1], difference(x[0], x[1], x[2], 1/rate, 1/rate)
	}
	m.trails, m.isDerived = make([]trail, s.particles), true
	position := make([]float64, m.dim)
	for i := range m.trails {
		for side := range 2 {
			for axis := range position {
				position[axis] = around[i*m.dim+axis][2*side]
			}
			m.trails[i].sides[side].line = int32(frame + 2*side - 1)
			m.trails[i].sides[side].set(position, m.dim, 1/rate)
		}
	}
	m.notes = append(m.notes, fmt.Sprintf("velocities: derived from the neighbouring frames, %.6g apart", 1/rate))
	return err
}
