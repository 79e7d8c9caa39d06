package initial

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// There will always be a tracker whose file is misread. So every flock is reviewed after
// it is read, whatever its format: for single rows that are odd, and for its look as a whole.

// review adds warnings, and does what the keys say about them. It returns the particles in doubt.
func (m *measured) review(f source) (doubted []int, err error) {
	if m.count() == 0 {
		return nil, nil
	}
	if err := m.unwrap(f); err != nil {
		return nil, err
	}
	if f.isFirstOrder && f.FrameRate > 0 {
		m.notes = append(m.notes, "unused, since model.order = 1: initial.frame_rate")
	}
	if f.Outliers != "keep" {
		m.dropOddities(f)
	}
	switch f.Outliers {
	case "":
		doubted = m.warnOfOddities(m.oddities(f))
	case "drop":
		doubted = m.warnOfOddities(slices.DeleteFunc(m.oddities(f), func(o oddity) bool { return o.kind != wraps }))
	}
	for _, doubt := range []string{m.doubtDegrees(f), m.doubtClock(), m.doubtIndividuals(f), m.brokenTrack} {
		if doubt != "" {
			m.warnings = append(m.warnings, doubt)
		}
	}
	return doubted, nil
}

// warnOfOddities names the first of each kind, and counts the others.
func (m *measured) warnOfOddities(all []oddity) (doubted []int) {
	for len(all) > 0 {
		first := all[0]
		alike := 1
		for alike < len(all) && all[alike].kind == first.kind {
			alike++
		}
		more := ""
		if alike > 1 {
			more = fmt.Sprintf(", and %d more are like it", alike-1)
		}
		m.warnings = append(m.warnings, first.what()+more+"; "+first.advice)
		for _, o := range all[:alike] {
			doubted = append(doubted, o.particle)
		}
		all = all[alike:]
	}
	return doubted
}

// dropOddities makes a gap of an odd row beside the instant, and leaves out a particle whose own is odd.
func (m *measured) dropOddities(f source) {
	if f.Outliers != "drop" && !f.DropMissing {
		return
	}
	odd := slices.DeleteFunc(m.oddities(f), func(o oddity) bool { return o.kind == wraps || f.Outliers != "drop" && o.kind != lostFix })
	if len(odd) == 0 {
		return
	}
	remark := fmt.Sprintf("odd rows left out: %d; the first: %s", len(odd), odd[0].what())
	isGone := make([]bool, m.count())
	for _, o := range odd {
		if o.side == ownRow || m.trails[o.particle].isBetween {
			isGone[o.particle] = true
			continue
		}
		sides := &m.trails[o.particle].sides
		sides[o.side].gap = 0
		isGone[o.particle] = isGone[o.particle] || sides[1-o.side].gap == 0
		m.derive(o.particle)
	}
	m.leaveOut(func(i int) bool { return isGone[i] })
	if f.Outliers == "drop" {
		m.notes = append(m.notes, remark)
	} else {
		m.warnings = append(m.warnings, remark)
	}
}

// unwrap takes each neighbouring position at its image in a periodic box that is nearest.
func (m *measured) unwrap(f source) error {
	box := f.Box
	if len(box) == 1 {
		box = slices.Repeat(box, m.Dim)
	}
	if len(box) != 0 && len(box) != m.Dim {
		return fmt.Errorf("initial.box has %d numbers, but the flock is %d-dimensional", len(box), m.Dim)
	}
	for i := 0; i < len(m.trails) && len(box) > 0; i++ {
		t, hasMoved := &m.trails[i], false
		for axis, period := range box {
			from := m.place(i)[axis]
			if t.isBetween {
				from = t.sides[0].position[axis]
			}
			for side := range t.sides {
				x := &t.sides[side].position[axis]
				if images := math.Round((*x - from) / period); period > 0 && images != 0 && t.sides[side].gap > 0 {
					if m.isTilted && axis > 0 {
						return fmt.Errorf("%s crosses a tilted box along %s, which initial.box cannot undo; write image flags, unwrapped positions%s",
							m.name(i), m.ColumnName(axis), f.ifVelocities(" or velocities"))
					}
					*x -= float64(images * period)
					hasMoved = true
				}
			}
		}
		if hasMoved {
			m.derive(i)
		}
	}
	return nil
}

// derive computes a state again from its trail.
func (m *measured) derive(i int) {
	before := m.trails[i].sides[0]
	after := m.trails[i].sides[1]
	state := m.state(i)
	at := func(s sighting, axis int) float64 {
		if s.gap == 0 {
			return math.NaN()
		}
		return s.position[axis]
	}
	for axis := range m.Dim {
		from, to := at(before, axis), at(after, axis)
		if m.trails[i].isBetween {
			state[axis] = from + float64((to-from)*before.gap/(before.gap+after.gap))
		}
		if m.isDerived {
			m.VelocityOf(state)[axis] = difference(from, state[axis], to, before.gap, after.gap)
		}
	}
}

func formatVector(x []float64) string {
	texts := make([]string, len(x))
	for i, value := range x {
		texts[i] = fmt.Sprintf("%.6g", value)
	}
	return "(" + strings.Join(texts, ", ") + ")"
}
