package dynamics

import (
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Sweeper sweeps one shard of a species, as a Flock tells it, through one array of control size. A forward sweep fills that
// with the velocities, and the adjoint turns those into q.
type Sweeper struct {
	*Shard
	Engine
	Physics
	Summation Summation
	// Coupling, if not nil, has a row for each step. Adjoint fills it with
	// Δt mean_{j≠i} P, as simd.Pack packs it.
	Coupling []uint8
	// IsSingle lets batches and all pairs be summed in single precision. It goes with a Coupling.
	IsSingle bool
	// Participant, if not nil, takes part in Forward and Adjoint.
	Participant Participant
	// Share is what a particle counts for in the cost that a sweep returns.
	Share float64
	// Path, if not nil, is the work array of a species that is not pushed. Given is its control, and usually nil for none.
	Path, Given []float64

	hasCompany bool       // other species
	mostBlocks int        // that any of them has here
	crossings  []Crossing // that it has a part in
	noise      Noise

	control, work, stash []float64
	charges, finals      charges
	usesPositions        bool       // any cost that is measured
	pairLaw              kernel.Law // nil without a Spacing
	pairCosts            []float64  // step × block
	isCurved             bool       // any of those
	meanRows             int
	arrays               []Array // of the Participant
	pass                 Pass
	byLanes              bool // sums may be added in any order
	isPiloted            bool
	totals               []exact.Sum
	means                []Mean // for each step up to Steps
	scratch              []sweepScratch
	blockWork            blockWork
}

// blockFunc works on one block, on a thread.
type blockFunc func(thread, block int)

type blockWork struct{ restart, forward, total, close, turn, backward blockFunc }

type sweepScratch struct {
	forces, term, drive Rates
	view                View
	offsets             offsets
	draws               draws
	cost                exact.Sum
}

// offsets is the sums of the state less the Reference, by field and axis.
type offsets [state.MaxFields][state.MaxDim]exact.Sum

// NewSweeper returns a sweeper; set its Summation before the first sweep. Check the
// shard's arena before use.
func NewSweeper(shard *Shard, engine Engine, physics Physics) *Sweeper {
	s := &Sweeper{
		Shard: shard, Engine: engine, Physics: physics, Share: 1,
		usesPositions: physics.Objective.usesPositions(), meanRows: physics.Objective.meanRows(shard.Shape),
		stash: shard.memory.Floats(physics.Scheme.Stash(shard.Steps) * shard.Dim * shard.Range.Count),
		means: make([]Mean, shard.Steps+1), scratch: make([]sweepScratch, engine.Pool.Threads()),
	}
	s.charges, s.finals = chargesOf(physics.Objective)
	s.isCurved = slices.ContainsFunc(physics.Objective.counted(), func(c Charge) bool {
		_, is := c.Cost.(Curved)
		return is
	})
	s.pairLaw = physics.Objective.PairLaw()
	if s.pairLaw != nil {
		s.pairCosts = make([]float64, (s.Steps+1)*s.Blocks())
	}
	s.totals = make([]exact.Sum, (s.Steps+1)*s.meanRows)
	for thread := range s.scratch {
		own := &s.scratch[thread]
		own.forces = newRates(s.Set, s.Dim)
		own.term = newRates(s.Set, s.Dim)
		own.drive = newRates(s.Set, s.Dim)
	}
	// Bound once, because making a method value allocates.
	s.blockWork.restart = s.restartBlock
	s.blockWork.forward = s.forwardBlock
	s.blockWork.total = s.totalBlock
	s.blockWork.close = s.closeBlock
	s.blockWork.turn = s.turnBlock
	s.blockWork.backward = s.backwardBlock
	return s
}

func (s *Sweeper) listArrays() {
	s.arrays = nil
	if s.Participant != nil {
		s.arrays = s.Participant.Arrays()
	}
}

// lastPass is where the adjoint begins.
func (s *Sweeper) lastPass() Pass { return s.before(Pass{Step: s.Steps, Adjoint: true}) }

func (s *Sweeper) before(pass Pass) Pass {
	pass.Stage--
	if pass.Stage < 0 {
		pass.Step, pass.Stage = pass.Step-1, s.Scheme.Stages()-1
	}
	return pass
}

func (s *Sweeper) after(pass Pass) Pass {
	pass.Stage++
	if pass.Stage == s.Scheme.Stages() {
		pass.Step, pass.Stage = pass.Step+1, 0
	}
	return pass
}

func (s *Sweeper) restart(control, work []float64) {
	s.control, s.work = control, work
	if s.Path != nil {
		s.control, s.work = s.Given, s.Path
	}
	for thread := range s.scratch {
		s.scratch[thread].offsets = offsets{}
		s.scratch[thread].cost = exact.Sum{}
		s.scratch[thread].view.fault = Fault{}
	}
	s.Pool.Run(s.Blocks(), s.blockWork.restart)
}

// controlOf returns a block's part of a row of the control. It must not be written unless the species is pushed.
func (s *Sweeper) controlOf(block Block, step, axis int) []float64 {
	if s.control == nil {
		return kernel.Zeros(block.Lanes)
	}
	return block.Part(s.control, step, axis)
}

// runBlocks does a pass's work on so many, unless the sweep is abandoned.
func (s *Sweeper) runBlocks(blocks int, work blockFunc) error {
	if !s.Stopped() {
		s.Pool.Run(blocks, work)
	}
	if s.Stopped() {
		return ErrAbandoned
	}
	return nil
}

// settleMeans ends a forward sweep. It is collective.
func (s *Sweeper) settleMeans() error {
	s.collectOffsets(s.totals[s.Steps*s.meanRows:])
	if err := s.Group.SumExact(s.totals); err != nil {
		return err
	}
	for step := range s.means {
		s.means[step] = s.meanOf(s.totals[step*s.meanRows:])
	}
	return nil
}

func (s *Sweeper) restartBlock(_, index int) {
	rows := s.Block(index).rows()
	clear(rows[copy(rows, s.Block(index).initial()):])
}

// ListAhead adds what a block needs after its sums, and what the next one needs for them.
func (s *Sweeper) ListAhead(ahead *kernel.Ahead, block Block) {
	step, next := s.pass.Step, s.Block(min(block.Index+1, s.Blocks()-1))
	for axis := range s.Dim {
		ahead.Add(block.Part(s.work, step, axis))
		for _, field := range s.Fields() {
			ahead.Add(next.Row(field, axis))
		}
		if s.pass.Adjoint {
			ahead.Add(block.Part(s.work, max(0, step-1), axis))
			ahead.Add(block.Row(PositionAdjoint, axis))
			ahead.Add(next.Row(VelocityAdjoint, axis))
		} else {
			ahead.Add(s.controlOf(block, step, axis))
		}
	}
	// A Participant comes before the sums forwards, and after them backwards.
	visited := next
	if s.pass.Adjoint {
		visited = block
	}
	for k := 0; k < len(s.arrays) && s.pass.Stage == 0; k++ {
		s.arrays[k].listAhead(ahead, visited, step)
	}
	for axis := 0; axis < s.Dim && s.arrays != nil && !s.pass.Adjoint; axis++ {
		ahead.Add(s.controlOf(next, step, axis))
	}
}

func (s *Sweeper) forwardBlock(thread, index int) {
	block := s.Block(index)
	if s.pass.Stage == 0 {
		s.totalBlock(thread, index)
		s.keepPairCost(thread, block, s.pass.Step)
	}
	if s.pass.Stage == 0 && s.Participant != nil {
		s.Participant.Forward(s.visit(thread, block))
	}
	s.Scheme.Forward(s, block, s.pass, s.forcesOn(thread, block))
	next := s.after(s.pass)
	if s.noise.Sigma > 0 && next.Stage == 0 {
		s.stirBlock(thread, block)
	}
	if next.Step < s.Steps && !s.isPiloted {
		s.Summation.Preview(thread, index, next)
	}
}

func (s *Sweeper) closeBlock(thread, index int) {
	s.totalBlock(thread, index)
	s.keepPairCost(thread, s.Block(index), s.Steps)
}

// turnBlock starts the adjoint from the cost of the final state: (p, q) = node × N ∂L/∂(x, v).
func (s *Sweeper) turnBlock(thread, index int) {
	block := s.Block(index)
	s.sumPairSlopes(thread, block)
	s.chargeEnd(s.charges, thread, block, s.Node(&s.Grid, s.Steps))
	s.tryEnd(thread, block)
	s.chargeEnd(s.finals, thread, block, 1)
	s.Scheme.Rewind(s, block, s.lastPass())
}

func (s *Sweeper) chargeEnd(all charges, thread int, block Block, node float64) {
	if node == 0 || all == nil {
		return
	}
	drive := s.charge(all, thread, block, s.Steps, node)
	for axis := range s.Dim {
		addDrive(s, block, axis, drive, node)
	}
}

func (s *Sweeper) backwardBlock(thread, index int) {
	block := s.Block(index)
	var drive *Rates
	if s.pass.Stage == 0 {
		s.sumPairSlopes(thread, block)
		drive = s.charge(s.charges, thread, block, s.pass.Step, s.Node(&s.Grid, s.pass.Step))
	}
	s.Scheme.Backward(s, block, s.pass, s.forcesOn(thread, block), drive)
	if s.pass.Stage > 0 || !s.confers() {
		s.leaveBlock(thread, index)
	}
}

// leaveBlock ends a block's adjoint pass, and readies it for the next.
func (s *Sweeper) leaveBlock(thread, index int) {
	block := s.Block(index)
	if s.pass.Stage == 0 && s.Participant != nil {
		s.Participant.Backward(s.visit(thread, block))
	}
	if next := s.before(s.pass); next.Step >= 0 {
		s.Scheme.Rewind(s, block, next)
		s.Summation.Preview(thread, index, next)
	}
}
