package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Sweeper sweeps one shard through one array of control size: Forward fills it
// with the velocities, and Adjoint turns those into q.
type Sweeper struct {
	*Flock
	Engine
	Physics
	Summation Summation
	// Coupling, if not nil, has a row for each step. Adjoint fills it with
	// Δt mean_{j≠i} P, as lane.Pack packs it.
	Coupling []uint8

	control, work, stash []float64
	terms                []Term
	pass                 Pass
	byLanes              bool // sums may be added in any order
	totals               []exact.Sum
	means                []Mean // for each step up to Steps
	scratch              []sweepScratch
	blockWork            struct{ restart, forward, total, turn, backward func(thread, block int) }
}

type sweepScratch struct {
	forces, term Forces
	drive        []float64
	state        State
	offsets      [2][3]exact.Sum // from the Reference
	cost         exact.Sum
	integral     integralScratch
}

// NewSweeper returns a sweeper; set its Summation before the first sweep. Check the
// flock's arena before use.
func NewSweeper(flock *Flock, engine Engine, physics Physics) *Sweeper {
	s := &Sweeper{
		Flock: flock, Engine: engine, Physics: physics, terms: physics.Model.Terms(),
		stash: flock.memory.Floats(physics.Scheme.Stash(flock.Steps) * flock.Dim * flock.Shard.Count),
		means: make([]Mean, flock.Steps+1), scratch: make([]sweepScratch, engine.Pool.Threads()),
	}
	s.totals = make([]exact.Sum, (s.Steps+1)*s.meanRows())
	for thread := range s.scratch {
		own := &s.scratch[thread]
		own.forces.Rows, own.term.Rows, own.drive = kernel.Aligned(7*kernel.Block), kernel.Aligned(7*kernel.Block), kernel.Aligned(6*kernel.Block)
	}
	// Bound once, because making a method value allocates.
	s.blockWork.restart, s.blockWork.forward, s.blockWork.total = s.restartBlock, s.forwardBlock, s.totalBlock
	s.blockWork.turn, s.blockWork.backward = s.turnBlock, s.backwardBlock
	return s
}

// Forward runs from the initial state under control, and leaves in work the
// velocities that each step began with. The two may be one array.
func (s *Sweeper) Forward(control, work []float64) error {
	s.byLanes = s.Coupling != nil
	s.restart(control, work)
	for step := range s.Steps + 1 {
		if step == s.Steps {
			s.Pool.Run(s.Blocks(), s.blockWork.total)
		}
		for stage := 0; stage < s.Scheme.Stages() && step < s.Steps; stage++ {
			if err := s.advance(Pass{Step: step, Stage: stage}); err != nil {
				return err
			}
		}
		s.collectOffsets(s.totals[step*s.meanRows():])
	}
	if err := s.Group.SumExact(s.totals); err != nil {
		return err
	}
	for step := range s.means {
		s.means[step] = s.meanOf(s.totals[step*s.meanRows():])
	}
	return nil
}

// Adjoint follows Forward. It leaves in a step's rows the q of g = 2αu + q, and returns
// the shard's share of the state cost, times N over the grid's Unit.
func (s *Sweeper) Adjoint() (cost exact.Sum, err error) {
	s.Pool.Run(s.Blocks(), s.blockWork.turn)
	for pass := s.lastPass(); pass.Step >= 0; pass = s.before(pass) {
		if err := s.advance(pass); err != nil {
			return cost, err
		}
	}
	for thread := range s.scratch {
		cost.Merge(&s.scratch[thread].cost)
	}
	return cost, nil
}

// lastPass is where the adjoint begins.
func (s *Sweeper) lastPass() Pass { return s.before(Pass{Step: s.Steps, Adjoint: true}) }

func (s *Sweeper) before(pass Pass) Pass {
	if pass.Stage--; pass.Stage < 0 {
		pass.Step, pass.Stage = pass.Step-1, s.Scheme.Stages()-1
	}
	return pass
}

func (s *Sweeper) restart(control, work []float64) {
	s.control, s.work = control, work
	for thread := range s.scratch {
		s.scratch[thread].offsets, s.scratch[thread].cost = [2][3]exact.Sum{}, exact.Sum{}
	}
	s.Pool.Run(s.Blocks(), s.blockWork.restart)
}

// advance takes the shard through one pass.
func (s *Sweeper) advance(pass Pass) error {
	work := s.blockWork.forward
	if pass.Adjoint {
		work = s.blockWork.backward
	}
	return s.run(pass, s.Blocks(), work)
}

func (s *Sweeper) run(pass Pass, blocks int, work func(thread, block int)) error {
	s.pass = pass
	err := s.Summation.Prepare(pass)
	if err == nil && !s.Stopped() {
		s.Pool.Run(blocks, work)
	}
	if s.Stopped() {
		return ErrAbandoned
	}
	return err
}

func (s *Sweeper) restartBlock(_, index int) {
	rows := s.Block(index).rows()
	clear(rows[copy(rows, s.Block(index).initial()):])
}

func (s *Sweeper) forcesOn(thread int, block Block) *Forces {
	if thread == 0 && s.Meter != nil {
		s.Meter.set(s, block)
	}
	forces := s.sumTerms(thread, block)
	s.Model.Complete(s, forces, block, s.pass)
	return forces
}

// ListAhead adds what a block needs after its sums, and what the next one needs for them.
func (s *Sweeper) ListAhead(ahead *kernel.Ahead, block Block) {
	step, next := s.pass.Step, s.Block(min(block.Index+1, s.Blocks()-1))
	for axis := range s.Dim {
		ahead.Add(block.Part(s.work, step, axis))
		ahead.Add(next.Row(Position, axis))
		ahead.Add(next.Row(Velocity, axis))
		if s.pass.Adjoint {
			ahead.Add(block.Part(s.work, max(0, step-1), axis))
			ahead.Add(block.Row(PositionAdjoint, axis))
			ahead.Add(next.Row(VelocityAdjoint, axis))
		} else {
			ahead.Add(block.Part(s.control, step, axis))
		}
	}
}

func (s *Sweeper) forwardBlock(thread, index int) {
	if s.pass.Stage == 0 {
		s.totalBlock(thread, index)
	}
	block := s.Block(index)
	s.Scheme.Forward(s, block, s.pass, s.forcesOn(thread, block))
}

// charge adds the cost of a block's state at a step, and returns what it drives the adjoint with.
func (s *Sweeper) charge(thread int, block Block, step int) []float64 {
	own := &s.scratch[thread]
	block.view(&own.state)
	s.Objective.Cost(s, &own.state, &s.means[step], s.Node(&s.Grid, step)/s.Grid.Unit, &own.cost)
	s.Objective.Drive(s, &own.state, &s.means[step], own.drive)
	return own.drive
}

func (s *Sweeper) turnBlock(thread, index int) {
	block := s.Block(index)
	if node := s.Node(&s.Grid, s.Steps); node != 0 {
		drive := s.charge(thread, block, s.Steps)
		for axis := range s.Dim {
			deviateOn(s.Set, kernel.Row(drive, axis)[:block.Lanes], block.Row(VelocityAdjoint, axis), 0, node)
			deviateOn(s.Set, kernel.Row(drive, s.Dim+axis)[:block.Lanes], block.Row(PositionAdjoint, axis), 0, node)
		}
	}
	s.Scheme.Rewind(s, block, s.lastPass())
}

func (s *Sweeper) backwardBlock(thread, index int) {
	block, drive := s.Block(index), []float64(nil)
	if s.pass.Stage == 0 {
		drive = s.charge(thread, block, s.pass.Step)
	}
	s.Scheme.Backward(s, block, s.pass, s.forcesOn(thread, block), drive)
	if next := s.before(s.pass); next.Step >= 0 {
		s.Scheme.Rewind(s, block, next)
	}
}
