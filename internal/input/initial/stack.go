package initial

import (
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// The words of initial.axes.
const (
	ofFrames    = "frames"
	ofParticles = "particles"
	ofAxes      = "axes"
)

// stack is an array seen as frames × particles × columns.
type stack struct {
	*npy.Array
	frames, particles, columns int
	first, total               int // of the particles, which may be a part
	// These are the array's own axes for those three, or −1.
	frameAxis, particleAxis, columnAxis int
	isGrouped                           bool // it had a row for each frame
}

func newStack(a *npy.Array, f source, part *partition.Range) (s stack, err error) {
	s.Array = a
	if a.Err != nil {
		return s, fmt.Errorf("array %q: %w", a.Name, a.Err)
	}
	order, err := s.findOrder(f)
	if err != nil {
		return s, err
	}
	size := func(axis int) int {
		if axis < 0 {
			return 1
		}
		return a.Shape()[axis]
	}
	s.frameAxis = slices.Index(order, ofFrames)
	s.particleAxis = slices.Index(order, ofParticles)
	s.columnAxis = slices.Index(order, ofAxes)
	s.frames = size(s.frameAxis)
	s.particles = size(s.particleAxis)
	s.columns = size(s.columnAxis)
	s.total = size(s.particleAxis)
	switch {
	case s.total > maxRows:
		return s, fmt.Errorf("holds %s, beyond the limit of %d particles in a file", describeArray(a), maxRows)
	case part == nil:
		return s, nil
	case !a.IsPlain || s.total <= partSize || part.First >= s.total:
		return s, errNotInParts
	}
	s.first, s.particles = part.First, min(part.Count, s.total-part.First)
	a.Window = &npy.Window{Axis: s.particleAxis, First: s.first, Count: s.particles}
	return s, nil
}

// findOrder says what each axis of the array counts.
func (s *stack) findOrder(f source) ([]string, error) {
	shape := s.Shape()
	switch {
	case len(shape) == 0 || len(shape) > 3 || shape.Size() == 0:
		return nil, fmt.Errorf("holds %s; expected (particles, columns) or (frames, particles, columns)", describeArray(s.Array))
	case f.Axes != nil && len(f.Axes) != len(shape):
		return nil, fmt.Errorf("holds %s, but initial.axes has %d names", describeArray(s.Array), len(f.Axes))
	case f.Axes != nil:
		return f.Axes, nil
	case len(shape) == 2 && f.Layout == "wide":
		return s.group(f)
	case len(shape) == 3 && shape[1] <= 6 && shape[2] > 16:
		return nil, fmt.Errorf(`holds %s, whose order is unclear. For %d frames of %d particles set initial.axes = ["frames", "axes", "particles"], which is x.transpose(0, 2, 1); `+
			`for %[3]d frames of %[2]d particles set initial.axes = ["particles", "axes", "frames"], which is x.transpose(2, 0, 1)`, describeArray(s.Array), shape[0], shape[2])
	case len(shape) == 3:
		return []string{ofFrames, ofParticles, ofAxes}, nil
	}
	return []string{ofParticles, ofAxes}[:len(shape)], nil
}

// group cuts each row into positions: of two columns, or as many as initial.position numbers.
func (s *stack) group(f source) ([]string, error) {
	dim := 2
	if areNumbered(f.Position) {
		dim = len(f.Position)
	}
	if s.Shape()[1]%dim != 0 {
		return nil, fmt.Errorf("holds %s, whose rows are no positions of %d numbers each; number those of the first particle in initial.position", describeArray(s.Array), dim)
	}
	s.isGrouped = true
	if s.Group(dim) {
		return []string{ofFrames, ofAxes, ofParticles}, nil
	}
	return []string{ofFrames, ofParticles, ofAxes}, nil
}

func areNumbered(columns []problem.Column) bool { return len(columns) > 0 && columns[0].Number > 0 }

// doubts says where the shape allows another reading.
func (s stack) doubts(f source, hasOnlyPositions bool) []string {
	switch {
	case s.isGrouped && f.Position == nil && s.total%3 == 0:
		return []string{fmt.Sprintf("each row is read as %d particles in 2D, but could be %d in 3D; set initial.position to [1, 2] or [1, 2, 3]", s.total, 2*s.total/3)}
	case f.Axes == nil && s.frames > 1 && s.total <= 3 && f.FrameRate > 0 && !hasOnlyPositions:
		return []string{fmt.Sprintf(`the array is read as %d particles with their velocities, so initial.frame_rate does nothing; `+
			`if it has the positions of %d, set initial.axes = ["frames", "axes", "particles"]`, s.total, s.columns)}
	}
	return nil
}

// visit passes on the chosen columns of the frames from first to last. A value
// that is not finite becomes NaN.
func (s stack) visit(first, last int, columns []int, take func(frame, particle, slot int, value float64)) error {
	return s.Each(func(index []int, value float64) error {
		frame, column := 0, 0
		if s.frameAxis >= 0 {
			frame = index[s.frameAxis]
		}
		if s.columnAxis >= 0 {
			column = index[s.columnAxis]
		}
		if slot := slices.Index(columns, column); slot >= 0 && frame >= first && frame <= last {
			if math.IsInf(value, 0) {
				value = math.NaN()
			}
			take(frame, index[s.particleAxis]-s.first, slot, value)
		}
		return nil
	})
}
