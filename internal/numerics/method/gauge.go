package method

import (
	"slices"
	"sync"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
)

// Gauge says what to tally of an array: its whole excess over a Level, or, if there are Steps, that of each of them.
type Gauge struct {
	Level constraint.Thresholds
	Steps []StepLevel `cbor:",omitempty"`
}

// StepLevel is a step, and the level that it is measured at.
type StepLevel struct {
	Step  int
	Level float64
}

// StepExcess is a step's constraint.Excess, not weighed by its length.
type StepExcess struct{ Total, Count, Largest float64 }

// Measure sends a Gauge of some array to the Passes.
type Measure func(Gauge) (Tally, error)

// stepsAtOnce keeps a tally to about a megabyte.
const stepsAtOnce = 1024

// EachStep measures any number of steps.
func (measure Measure) EachStep(levels []StepLevel) (excesses []StepExcess, err error) {
	for some := range slices.Chunk(levels, stepsAtOnce) {
		tally, err := measure(Gauge{Steps: some})
		if err != nil {
			return nil, err
		}
		for k := range some {
			excesses = append(excesses, StepExcess{tally.Sum(2 * k), tally.Sum(2*k + 1), tally.Maxima[k]})
		}
	}
	return excesses, nil
}

// MeasureSteps follows a Gauge of an array that has Steps.
func (s *Shard) MeasureSteps(levels []StepLevel, array []float64) (Tally, error) {
	views := make([][3][]float64, s.Pool.Threads())
	return s.MeasurePieces(levels, func(thread, block int, at StepLevel) constraint.Piece {
		return s.Piece(&views[thread], array, at.Step, block)
	})
}

// MeasurePieces is MeasureSteps for an array that is made piece by piece. nil stands for one with nothing above the level.
func (s *Shard) MeasurePieces(levels []StepLevel, piece func(thread, block int, at StepLevel) constraint.Piece) (Tally, error) {
	if len(levels) > stepsAtOnce || slices.ContainsFunc(levels, func(at StepLevel) bool { return at.Step < 0 || at.Step >= s.Goal.Steps }) {
		return Tally{}, ErrMessage
	}
	// A thread adds up one step at a time, so that it needs no tally of its own.
	type running struct {
		place  int
		excess constraint.Excess
	}
	var adding sync.Mutex
	tally, threads := NewTally(2*len(levels), len(levels)), make([]running, s.Pool.Threads())
	handIn := func(r *running) {
		if r.excess.Largest == 0 {
			return
		}
		adding.Lock()
		defer adding.Unlock()
		tally.Sums[2*r.place].Merge(&r.excess.Total)
		tally.Sums[2*r.place+1].Merge(&r.excess.Count)
		tally.Maxima[r.place] = max(tally.Maxima[r.place], r.excess.Largest)
		r.excess = constraint.Excess{}
	}
	s.Pool.Run(len(levels)*s.Blocks(), func(thread, item int) {
		r, place, block := &threads[thread], item/s.Blocks(), item%s.Blocks()
		if place != r.place {
			handIn(r)
			r.place = place
		}
		at := s.Place(thread, levels[place].Step, block)
		at.Weight = s.Share(block)
		if values := piece(thread, block, levels[place]); values != nil {
			s.Constraint.Measure(at, &r.excess, values, constraint.Thresholds{Common: levels[place].Level})
		}
	})
	for thread := range threads {
		handIn(&threads[thread])
	}
	return tally, nil
}
