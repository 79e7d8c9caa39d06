package dynamics

import "github.com/drover-hpc/drover/internal/numerics/grid"

// This file takes a flock through more steps than its arrays hold, a window at a time.

// MoveTo puts the flock on a window of its grid, of no more steps than it was made with. Give it Sums that suit those.
func (f *Flock) MoveTo(window grid.Grid) {
	for _, s := range f.Species {
		s.Grid = window
		s.Steps = window.Steps()
		s.means = s.means[:s.Steps+1]
		s.totals = s.totals[:(s.Steps+1)*s.meanRows]
	}
}

// Advance is Forward for the first steps alone. The state that they end in becomes the initial one.
func (f *Flock) Advance(control, work []float64, steps int) error {
	for _, s := range f.Species {
		s.isPiloted = true // so that no pass is previewed that will not come
		s.listArrays()
		s.restart(control, work)
	}
	for step := range steps {
		if err := f.takeStep(nil, step); err != nil {
			return err
		}
	}
	f.startFromHere()
	return nil
}

// startFromHere makes the blocks' state the initial one.
func (f *Flock) startFromHere() {
	for _, s := range f.Species {
		s.Pool.Run(s.Blocks(), func(_, index int) { copy(s.Block(index).initial(), s.Block(index).rows()) })
	}
}

// KeepOrigin sets the initial state aside for Rewind.
func (f *Flock) KeepOrigin() error {
	for _, s := range f.Species {
		s.origin = s.memory.Floats(len(s.initial))
		copy(s.origin, s.initial)
	}
	return f.Species[0].memory.Err()
}

// Rewind makes that the initial state again.
func (f *Flock) Rewind() {
	for _, s := range f.Species {
		copy(s.initial, s.origin)
	}
}

// Legs is a whole grid, cut into windows of a Length.
type Legs struct {
	Whole  grid.Grid
	Length int
	// Enter moves the flock to one, and returns the arguments of its Replay.
	Enter func(leg grid.Grid) (control, work []float64, err error)
}

// At returns the leg that has a step. The last has the horizon too.
func (l Legs) At(step int) grid.Grid {
	first := min(step, l.Whole.Steps()-1) / l.Length * l.Length
	return l.Whole.Window(first, min(l.Length, l.Whole.Steps()-first))
}

// ReplayInLegs returns a replay that holds the first leg. The flock must be at its origin.
func (f *Flock) ReplayInLegs(legs Legs) (*Replays, error) {
	all := newReplays(f)
	all.legs = &legs
	return all, all.enter(legs.At(0))
}

func (all *Replays) enter(leg grid.Grid) error {
	control, work, err := all.legs.Enter(leg)
	if err != nil {
		return err
	}
	return all.run(control, work)
}

// Whole is the grid of all that the replay covers.
func (all *Replays) Whole() grid.Grid {
	if all.legs != nil {
		return all.legs.Whole
	}
	return all.Species[0].Grid
}

// Turn has the species' replays hold a step of the Whole, and returns their number for it. Unless they hold it
// already, that is collective: it sweeps on to the step's leg, from the origin if that lies behind.
func (all *Replays) Turn(step int) (local int, err error) {
	if all.legs == nil {
		return step, nil
	}
	held, wanted := &all.Species[0].Grid, all.legs.At(step).First
	if wanted < held.First {
		all.flock.Rewind()
		err = all.enter(all.legs.At(0))
	}
	for err == nil && held.First < wanted {
		all.Seek(held.Steps())
		all.flock.startFromHere()
		err = all.enter(all.legs.At(held.First + held.Steps()))
	}
	return step - wanted, err
}
