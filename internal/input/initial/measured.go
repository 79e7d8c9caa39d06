package initial

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/usererr"
)

// measured is a flock as a file gave it. Missing values are NaN.
type measured struct {
	state.Shape
	total   int // particles in the file, if this is a part
	states  []float64
	ids     []string
	matches []SpeciesSet
	// missing counts the values that are not there, and firstMissing locates one.
	missing         int
	firstMissing    string
	notes, warnings []string
	// firstGap is the index from which the particles have moved up for one that was left out, or nil.
	firstGap *int
	clues
}

// clues are what a reader saw besides the states, for the review.
type clues struct {
	// lines has each particle's, or for an array its row. If it is nil, those count from firstRow.
	lines    []int32
	isTable  bool
	firstRow int
	// trails is nil unless neighbouring instants went into the states, and isDerived says that they gave the velocities.
	trails    []trail
	isDerived bool

	isWrapped   bool             // the format says that its box may be periodic
	isTilted    bool             // and that its edges do not lie along the axes
	isProjected bool             // from degrees
	noFixes     [][2]float64     // where the placeholders of degrees have come to lie
	flags       map[int32]string // by line, how the file itself marks a row as an outlier
	hasDates    bool
	guessedUnit *clockGuess
	isWide      bool // the ids are the names of sets of columns
	brokenTrack string
}

// trail is a particle at the instants before and after.
type trail struct {
	sides     [2]sighting
	isBetween bool // it has no row of its own, and was interpolated
}

type sighting struct {
	position [3]float64
	gap      float64 // in time; 0 if there is none
	line     int32   // or frame, of an array
}

// set takes the position that a row begins with, unless there is no row or the position is not whole.
func (s *sighting) set(row []float64, dim int, gap float64) {
	if row != nil && !slices.ContainsFunc(row[:dim], func(x float64) bool { return !(math.Abs(x) <= maxMagnitude) }) {
		copy(s.position[:], row[:dim])
		s.gap = gap
	}
}

func (m *measured) count() int { return len(m.states) / m.Width() }

func (m *measured) state(i int) []float64 { return m.states[m.Width()*i:][:m.Width()] }

func (m *measured) place(i int) []float64 { return m.PositionOf(m.state(i)) }

func (m *measured) line(i int) int32 {
	if m.lines == nil {
		return int32(m.firstRow + i)
	}
	return m.lines[i]
}

// name is how a message points to a particle.
func (m *measured) name(i int) string {
	switch {
	case !m.isTable:
		return fmt.Sprintf("particle %d (from 0)", m.line(i))
	case m.ids != nil:
		return fmt.Sprintf("id %s (line %d)", usererr.Quote(m.ids[i]), m.line(i))
	}
	return fmt.Sprintf("the particle on line %d", m.line(i))
}

func (m *measured) noteMissing(place func() string) {
	m.missing++
	if m.missing == 1 {
		m.firstMissing = place()
	}
}

// pick returns some items of a list, each of a width. Nil stays nil.
func pick[T float64 | int32 | string | trail | SpeciesSet](list []T, items []int, width int) []T {
	if list == nil {
		return nil
	}
	picked := make([]T, 0, len(items)*width)
	for _, i := range items {
		picked = append(picked, list[i*width:][:width]...)
	}
	return picked
}

// keepOnly reduces the flock to some of its particles, in that order.
func (m *measured) keepOnly(particles []int) {
	lines := make([]int32, len(particles))
	for k, i := range particles {
		lines[k] = m.line(i)
	}
	m.lines, m.states = lines, pick(m.states, particles, m.Width())
	m.ids, m.trails = pick(m.ids, particles, 1), pick(m.trails, particles, 1)
	m.matches = pick(m.matches, particles, 1)
}

// leaveOut removes some particles, and returns their number.
func (m *measured) leaveOut(isGone func(i int) bool) int {
	gone := 0
	for i := range m.count() {
		if isGone(i) {
			gone++
		}
	}
	if gone == 0 {
		return 0
	}
	kept := make([]int, 0, m.count()-gone)
	for i := range m.count() {
		if !isGone(i) {
			kept = append(kept, i)
		} else if m.firstGap == nil || i < *m.firstGap {
			m.firstGap = new(i)
		}
	}
	m.keepOnly(kept)
	return gone
}

// finish drops or refuses incomplete particles, reviews the rest, and notes the ranges.
func (m *measured) finish(f source) (Reading, error) {
	if m.missing > 0 && !f.DropMissing {
		return Reading{}, fmt.Errorf("missing values (empty, NaN or infinite): %d, the first at %s; set initial.drop_missing = true to leave those particles out%s",
			m.missing, m.firstMissing, strings.TrimSuffix(". Also "+m.brokenTrack, ". Also "))
	}
	total := m.count()
	if gone := m.leaveOut(func(i int) bool { return slices.ContainsFunc(m.state(i), math.IsNaN) }); gone > 0 {
		m.warnings = append(m.warnings, fmt.Sprintf("dropped %d of %d particles for missing values, the first at %s", gone, total, m.firstMissing))
	}
	doubted, err := m.review(f)
	if err != nil {
		return Reading{}, err
	}
	if m.count() == 0 {
		return Reading{}, errors.New("holds no complete particle")
	}
	var seen extent
	if err := seen.add(m); err != nil {
		return Reading{}, err
	}
	return Reading{Notes: append(m.notes, seen.describe(m.Shape)), Warnings: m.warnings, Total: m.count(), Shown: m.likenesses(m.count(), doubted)}, nil
}
