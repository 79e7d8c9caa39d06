package initial

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/input/invalid"
)

// tracks keeps the instants just before and after the chosen one, in whatever
// order the rows come, to derive velocities from.
type tracks struct {
	now           float64
	before, after neighbour
}

// neighbour is the nearest instant on one side so far.
type neighbour struct {
	gap       float64 // 0 until one is found
	ids       []string
	lines     []int
	positions [][3]float64
}

func (t *tracks) offer(r *rowReader) error {
	instant, err := r.Number(r.time)
	if err != nil || math.IsNaN(instant) {
		return err
	}
	side, gap := &t.after, math.Abs(instant-t.now)
	if instant < t.now {
		side = &t.before
	}
	if !sameInstant(gap, side.gap) {
		if side.gap > 0 && gap > side.gap {
			return nil
		}
		*side = neighbour{gap, side.ids[:0], side.lines[:0], side.positions[:0]}
	}
	var position [3]float64
	for axis, column := range r.position {
		if position[axis], err = r.Number(column); err != nil {
			return err
		}
	}
	side.ids, side.lines = append(side.ids, strings.Clone(r.Cells[r.id])), append(side.lines, r.Line)
	side.positions = append(side.positions, position)
	return nil
}

// lookup returns the position of each id, or NaN for one that is not wholly there.
func (n *neighbour) lookup() (func(id string) [3]float64, error) {
	rows := make(map[string]int, len(n.ids))
	for i, id := range n.ids {
		if earlier, found := rows[id]; found {
			return nil, fmt.Errorf("line %d: id %s is on line %d too, at the same instant", n.lines[i], invalid.Quote(id), n.lines[earlier])
		}
		rows[id] = i
	}
	return func(id string) [3]float64 {
		if i, found := rows[id]; found && !slices.ContainsFunc(n.positions[i][:], math.IsNaN) {
			return n.positions[i]
		}
		return [3]float64{math.NaN(), math.NaN(), math.NaN()}
	}, nil
}

// noteMissing counts the gaps in positions that a velocity would be derived from.
func (n *neighbour) noteMissing(r *rowReader) {
	var kept map[string]bool
	for i, position := range n.positions {
		for axis, column := range r.position {
			if !math.IsNaN(position[axis]) {
				continue
			}
			if kept == nil {
				kept = map[string]bool{}
				for _, id := range r.ids {
					kept[id] = true
				}
			}
			if kept[n.ids[i]] {
				r.noteMissing(func() string { return fmt.Sprintf("line %d, column %s", n.lines[i], r.Label(column)) })
			}
		}
	}
}

// rate returns how many units of the instant column make a unit of time.
func (t *tracks) rate(r *rowReader) (float64, error) {
	frameRate, label := r.file.FrameRate, r.Label(r.time)
	if !slices.Contains(timeNames, r.key(r.time)) {
		if frameRate == 0 {
			return 0, fmt.Errorf("has no velocities; to derive them from the frames of column %s, set initial.frame_rate", label)
		}
		return frameRate, nil
	}
	rate, gap := 1.0, t.after.gap
	if r.unit(r.time) == "ms" || r.key(r.time) == "timems" {
		rate = 1000
	}
	if gap == 0 || t.before.gap > 0 && t.before.gap < gap {
		gap = t.before.gap
	}
	switch {
	case frameRate == 0 || math.Abs(gap/rate*frameRate-1) <= 0.05:
		return rate, nil
	case gap == 1: // a column named t that counts frames
		return frameRate, nil
	}
	return 0, fmt.Errorf("column %s advances by %.6g, which is not one frame at initial.frame_rate = %v; remove that key to use the column as the time",
		label, gap, frameRate)
}

// derive fills in the velocities: central differences where a particle is in
// both neighbouring instants, and one-sided ones where it is in one.
func (t *tracks) derive(r *rowReader) error {
	if t.before.gap == 0 && t.after.gap == 0 {
		return errors.New("has no velocities, and no other instant to derive them from")
	}
	rate, err := t.rate(r)
	if err != nil {
		return err
	}
	before, errBefore := t.before.lookup()
	after, errAfter := t.after.lookup()
	if err := errors.Join(errBefore, errAfter); err != nil {
		return err
	}
	for _, side := range []*neighbour{&t.before, &t.after} {
		side.noteMissing(r)
	}
	for i, id := range r.ids {
		state, from, to := r.state(i), before(id), after(id)
		for axis, x := range state[:r.dim] {
			state[r.dim+axis] = difference(from[axis], x, to[axis], t.before.gap/rate, t.after.gap/rate)
		}
		if math.IsNaN(from[0]) && math.IsNaN(to[0]) {
			r.noteMissing(func() string {
				return fmt.Sprintf("line %d, where id %s is in no neighbouring frame to give it a velocity", r.lines[i], invalid.Quote(id))
			})
		}
	}
	r.notes = append(r.notes, fmt.Sprintf("velocities: derived by id from the neighbouring instants, %.6g apart", max(t.before.gap, t.after.gap)/rate))
	return nil
}
