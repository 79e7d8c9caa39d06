package initial

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// openFrame also returns the frame that is chosen.
func openFrame(a *npy.Array, f source, part *partition.Range) (s stack, frame int, err error) {
	s, err = newStack(a, f, part)
	if err != nil {
		return s, 0, err
	}
	frame, err = s.chosenFrame(f)
	return s, frame, err
}

func (s stack) chosenFrame(f source) (int, error) {
	where := f.Where
	if len(where) == 0 && s.frames == 1 {
		return 0, nil
	}
	if len(where) == 1 && slices.Contains(slices.Concat(frameNames, timeNames), table.Key(where[0].Column)) {
		if frame, err := strconv.Atoi(where[0].Value); err == nil && frame >= 0 && frame < s.frames {
			return frame, nil
		}
	}
	if len(s.Shape()) == 2 && s.frames == 1 {
		err := fmt.Errorf(`holds %s, which has no frames for initial.where; if it has a row for each, with x and y of one particle after another, set initial.layout = "wide"`, describeArray(s.Array))
		if f.isFirstOrder {
			err = fmt.Errorf(`%w, or with one number for each particle, initial.axes = ["frames", "particles"]`, err)
		}
		return 0, err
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
func assemble(position, velocity *npy.Array, f source, part *partition.Range) (*measured, error) {
	x, frame, err := openFrame(position, f, part)
	if err != nil {
		return nil, err
	}
	if x.isGrouped && f.FrameRate == 0 && velocity == nil {
		return nil, fmt.Errorf("holds positions, as %s; set initial.frame_rate to derive velocities", describeArray(position))
	}
	v, dim, firstVelocity := x, x.columns, 0
	whole, isState := state.OfWidth(x.columns)
	derived := velocity == nil && f.Velocity == nil && f.FrameRate > 0 && x.frames > 1 && (x.columns <= 3 || f.Position != nil)
	if derives(f) {
		derived, f.Velocity = true, nil
		if x.frames == 1 || f.FrameRate == 0 {
			err := fmt.Errorf("holds %s; to derive velocities takes frames as a first axis, and initial.frame_rate", describeArray(position))
			return nil, orFirstOrderWith(x.columns, err)
		} else if x.columns > 3 {
			dim = whole.Dim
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
	case f.Velocity == nil && !isState:
		err := fmt.Errorf("holds %s; expected (particles, 2), (particles, 4) or (particles, 6): positions, then velocities. "+
			"Give its order in initial.axes, or number the columns in initial.position and initial.velocity; "+
			`for a row of positions for each frame, set initial.layout = "wide"`, describeArray(position))
		return nil, orFirstOrderWith(x.columns, err)
	default:
		dim, firstVelocity = whole.Dim, whole.Column(state.Velocity, 0)
	}
	xColumns, errX := x.numbered(f.Position, 0, dim)
	vColumns, errV := v.numbered(f.Velocity, firstVelocity, dim)
	if err := errors.Join(errX, errV); err != nil {
		return nil, err
	}
	if len(xColumns) > 3 || len(xColumns) == 0 || !derived && len(xColumns) != len(vColumns) {
		return nil, fmt.Errorf("holds %s; expected 1, 2 or 3 columns of position and as many of velocity", describeArray(position))
	}
	m := x.emptyFlock(f.shape(len(xColumns)), frame)
	m.warnings = x.doubts(f, derived || velocity != nil)
	switch {
	case derived:
		err = m.deriveFromFrames(x, xColumns, frame, f.FrameRate)
	case velocity == nil:
		m.notes = []string{fmt.Sprintf("positions, then velocities: %s, frame %d", describeArray(position), frame)}
		err = errors.Join(f.checkColumns(xColumns, vColumns), m.fill(x, slices.Concat(xColumns, vColumns), frame, 0))
	default:
		m.notes = append(m.notes, "velocities: "+describeArray(velocity))
		err = errors.Join(m.fill(x, xColumns, frame, state.Position), m.fill(v, vColumns, frame, state.Velocity))
	}
	m.noteStack(x)
	return m, err
}

// emptyFlock has room for the stack's particles.
func (s stack) emptyFlock(shape state.Shape, frame int) *measured {
	m := &measured{Shape: shape, total: s.total, notes: []string{fmt.Sprintf("positions: %s, frame %d", describeArray(s.Array), frame)}}
	m.states = make([]float64, m.Width()*s.particles)
	m.firstRow = s.first
	return m
}

// noteStack notes the frames of the stack that filled the flock, and the values that it lacked.
func (m *measured) noteStack(s stack) {
	if s.frames > 1 {
		m.notes = append(m.notes, fmt.Sprintf("axes: %d frames of %d particles", s.frames, s.total))
	}
	for i, value := range m.states {
		if math.IsNaN(value) {
			m.noteMissing(func() string { return fmt.Sprintf("row %d (from 0), %s", i/m.Width(), m.ColumnName(i%m.Width())) })
		}
	}
}

func (m *measured) fill(s stack, columns []int, frame int, field state.Field) error {
	return s.visit(frame, frame, columns, func(_, particle, slot int, value float64) { m.state(particle)[m.Column(field, slot)] = value })
}

func (m *measured) deriveFromFrames(s stack, columns []int, frame int, rate float64) error {
	around := slices.Repeat([][3]float64{{math.NaN(), math.NaN(), math.NaN()}}, m.Dim*s.particles)
	err := s.visit(frame-1, frame+1, columns, func(at, particle, axis int, value float64) {
		around[particle*m.Dim+axis][at-frame+1] = value
		if math.IsNaN(value) && at != frame {
			m.noteMissing(func() string {
				return fmt.Sprintf("frame %d, row %d (from 0), %s", at, particle, m.ColumnName(axis))
			})
		}
	})
	for i, x := range around {
		state := m.state(i / m.Dim)
		state[i%m.Dim] = x[1]
		m.VelocityOf(state)[i%m.Dim] = difference(x[0], x[1], x[2], 1/rate, 1/rate)
	}
	m.trails, m.isDerived = make([]trail, s.particles), true
	position := make([]float64, m.Dim)
	for i := range m.trails {
		for side := range 2 {
			for axis := range position {
				position[axis] = around[i*m.Dim+axis][2*side]
			}
			m.trails[i].sides[side].line = int32(frame + 2*side - 1)
			m.trails[i].sides[side].set(position, m.Dim, 1/rate)
		}
	}
	m.notes = append(m.notes, fmt.Sprintf("velocities: derived from the neighbouring frames, %.6g apart", 1/rate))
	return err
}
