package dynamics

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/exact"
)

// Flock sweeps one worker's shards of all species together, pass by pass. They have one Engine, Grid and Scheme.
type Flock struct {
	Engine
	Species []*Sweeper
	// Pushed is those without a Path, of which there is at least one. They share the arrays of a sweep.
	Pushed []*Sweeper

	sums Sums
	// herds are the crossings whose small species must wait, in each pass, until the large ones have been summed.
	herds    []*herd
	herdSums []exact.Sum
	waits    []bool // for each species
}

// Sums is how a flock averages: within each species, and along each Link.
type Sums struct {
	Within  []Summation
	Between []Crossing
}

// NewFlock takes sweepers that have their Path, if they need one. Unless they have their Summation too, call SumBy before the first sweep.
func NewFlock(species ...*Sweeper) *Flock {
	f := &Flock{Engine: species[0].Engine, Species: species, waits: make([]bool, len(species))}
	largest := slices.MaxFunc(species, func(a, b *Sweeper) int { return a.Blocks() - b.Blocks() })
	for _, s := range species {
		s.hasCompany = len(species) > 1
		s.mostBlocks = largest.Blocks()
		if s.Path == nil {
			f.Pushed = append(f.Pushed, s)
		}
	}
	return f
}

// Sums is those in use.
func (f *Flock) Sums() Sums { return f.sums }

// SumBy puts some in use.
func (f *Flock) SumBy(sums Sums) {
	f.sums = sums
	f.herds = nil
	clear(f.waits)
	for index, s := range f.Species {
		s.Summation = sums.Within[index]
		s.crossings = slices.DeleteFunc(slices.Clone(sums.Between), func(c Crossing) bool { return c.Link().On != index && c.Link().From != index })
	}
	for _, crossing := range sums.Between {
		if h, is := crossing.(*herd); is {
			f.herds = append(f.herds, h)
			f.waits[slices.Index(f.Species, h.few)] = true
		}
	}
}

// Involve gives the pushed species a Participant and a Coupling, either of which may be nil.
func (f *Flock) Involve(participant Participant, coupling []uint8) {
	for _, s := range f.Pushed {
		s.Participant = participant
		s.Coupling = coupling
	}
}

// SumSingly sets every species' IsSingle.
func (f *Flock) SumSingly(isSingle bool) {
	for _, s := range f.Species {
		s.IsSingle = isSingle
	}
}

// Forward runs from the initial state under control, and leaves in work the
// velocities that each step began with. The two may be one array.
func (f *Flock) Forward(control, work []float64) error { return f.ForwardUnder(nil, control, work) }

// Pilot is called before each step of a forward sweep, on every rank, with all shards at the
// step's start. It may change their state and the step's control, and call collectives. So it does not go with lookahead.
type Pilot func(step int) error

// ForwardUnder is Forward with a Pilot, which may be nil.
func (f *Flock) ForwardUnder(pilot Pilot, control, work []float64) error {
	first := f.Pushed[0]
	if first.confers() {
		pilot = f.confer
	}
	for _, s := range f.Species {
		s.isPiloted = pilot != nil
		s.byLanes = s.Coupling != nil || s.isPiloted || s.hasCompany
		s.listArrays()
		s.restart(control, work)
	}
	for step := range first.Steps {
		if err := f.takeStep(pilot, step); err != nil {
			return err
		}
	}
	if err := f.atHorizon(false, func(_ int, s *Sweeper) blockFunc { return s.blockWork.close }); err != nil {
		return err
	}
	for _, s := range f.Species {
		if err := s.settleMeans(); err != nil {
			return err
		}
	}
	return nil
}

func (f *Flock) takeStep(pilot Pilot, step int) error {
	if pilot != nil {
		if err := pilot(step); err != nil {
			return err
		}
	}
	for stage := range f.Species[0].Scheme.Stages() {
		if err := f.run(Pass{Step: step, Stage: stage}, func(_ int, s *Sweeper) blockFunc { return s.blockWork.forward }); err != nil {
			return err
		}
	}
	for _, s := range f.Species {
		s.collectOffsets(s.totals[step*s.meanRows:])
	}
	return nil
}

// Adjoint follows Forward. It leaves in a step's rows the q of g = 2αu + q. It returns the worker's share of
// the state cost over the grid's Unit, in which each particle counts for its Sweeper's Share.
func (f *Flock) Adjoint() (cost exact.Sum, err error) {
	for _, s := range f.Species {
		s.listArrays()
	}
	if err := f.atHorizon(true, func(_ int, s *Sweeper) blockFunc { return s.blockWork.turn }); err != nil {
		return cost, err
	}
	first := f.Pushed[0]
	for pass := first.lastPass(); pass.Step >= 0; pass = first.before(pass) {
		err := f.run(pass, func(_ int, s *Sweeper) blockFunc { return s.blockWork.backward })
		if err == nil && pass.Stage == 0 && first.confers() {
			err = f.conferBackwards(pass.Step)
		}
		if err != nil {
			return cost, err
		}
	}
	return f.collectCost(), nil
}

// Cost follows Forward, and returns what Adjoint would, to rounding. Adjoint may still follow.
func (f *Flock) Cost() exact.Sum {
	for _, s := range f.Species {
		s.chargePath()
	}
	return f.collectCost()
}

func (f *Flock) collectCost() (cost exact.Sum) {
	for _, s := range f.Species {
		cost.Merge(new(s.collectCost()))
	}
	return cost
}

// FirstFault is the worker's, since the last forward sweep began.
func (f *Flock) FirstFault() (first Fault) {
	for _, s := range f.Species {
		first = first.Earlier(s.FirstFault())
	}
	return first
}

// passWork is what a pass does to the blocks of each species.
type passWork func(index int, s *Sweeper) blockFunc

// atHorizon works on the final state, whose pairs are summed with the last step's partners.
func (f *Flock) atHorizon(adjoint bool, work passWork) error {
	return f.runForCost(Pass{Step: f.Species[0].Steps - 1, Adjoint: adjoint, IsForCostAlone: true}, work)
}

// runForCost is run for a pass that is for the cost alone, in which the species do not meet.
func (f *Flock) runForCost(pass Pass, work passWork) error {
	for index, s := range f.Species {
		if s.pairLaw != nil {
			s.pass = pass
			if err := s.Summation.Prepare(pass); err != nil {
				return f.orAbandoned(err)
			}
		}
		if err := s.runBlocks(s.Blocks(), work(index, s)); err != nil {
			return err
		}
	}
	return nil
}

// run takes all shards through one pass.
func (f *Flock) run(pass Pass, work passWork) error {
	if err := f.prepare(pass); err != nil {
		return f.orAbandoned(err)
	}
	if err := f.runSome(false, work); err != nil {
		return err
	}
	if err := f.settleHerds(); err != nil {
		return f.orAbandoned(err)
	}
	return f.runSome(true, work)
}

func (f *Flock) prepare(pass Pass) error {
	for _, s := range f.Species {
		s.pass = pass
		if err := s.Summation.Prepare(pass); err != nil {
			return err
		}
	}
	for _, crossing := range f.sums.Between {
		if err := crossing.Prepare(pass); err != nil {
			return err
		}
	}
	return nil
}

// runSome takes the species that wait for the herds, or the others.
func (f *Flock) runSome(waiting bool, work passWork) error {
	for index, s := range f.Species {
		if f.waits[index] != waiting {
			continue
		}
		if err := s.runBlocks(s.Blocks(), work(index, s)); err != nil {
			return err
		}
	}
	return nil
}

// orAbandoned gives a stop the blame for an error that came with it.
func (f *Flock) orAbandoned(err error) error {
	if f.Stopped() {
		return ErrAbandoned
	}
	return err
}
