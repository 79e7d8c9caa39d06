package dynamics

import (
	"errors"
	"math"
	"sync/atomic"

	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/lane"
	"github.com/drover-hpc/drover/internal/numerics/pool"
)

// ErrAbandoned ends a sweep whose Engine was told to stop.
var ErrAbandoned = errors.New("the sweep was abandoned")

// Engine is the hardware and the company that a shard is swept with.
type Engine struct {
	Set   kernel.Set
	Pool  *pool.Pool
	Group *collective.Group
	// Stop, if not nil, abandons a sweep once it is true, and must then stay so.
	// Guard the Pool with it too, or the pass in hand is finished first.
	Stop *atomic.Bool
	// Meter, if not nil, follows the sweeps.
	Meter *Meter
}

// Stopped reports whether sweeps are to be abandoned.
func (e Engine) Stopped() bool { return e.Stop != nil && e.Stop.Load() }

// Meter tells other goroutines how far a sweep pair has come.
type Meter struct{ share atomic.Uint64 }

// Share is from 0 to ½ forwards, and from there to 1 backwards.
func (m *Meter) Share() float64 { return math.Float64frombits(m.share.Load()) }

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

	control, work []float64
	pass          Pass
	factors       Factors
	totals        []exact.Sum // of the velocity offsets, for each step and axis
	means         []float64
	scratch       []sweepScratch
	blockWork     struct{ restart, forward, turn, backward func(thread, block int) }
}

type sweepScratch struct {
	forces   Forces
	drive    []float64
	velocity [3]exact.Sum
	cost     exact.Sum
}

// NewSweeper returns a sweeper; set its Summation before the first sweep.
func NewSweeper(flock *Flock, engine Engine, physics Physics) *Sweeper {
	s := &Sweeper{
		Flock: flock, Engine: engine, Physics: physics,
		totals:  make([]exact.Sum, flock.Steps*flock.Dim),
		means:   make([]float64, flock.Steps*flock.Dim),
		scratch: make([]sweepScratch, engine.Pool.Threads()),
	}
	for thread := range s.scratch {
		s.scratch[thread].forces.Rows, s.scratch[thread].drive = kernel.Aligned(7*kernel.Block), kernel.Aligned(3*kernel.Block)
	}
	// Bound once, because making a method value allocates.
	s.blockWork.restart, s.blockWork.forward = s.restartBlock, s.forwardBlock
	s.blockWork.turn, s.blockWork.backward = s.turnBlock, s.backwardBlock
	return s
}

// Forward runs from the initial state under control, and leaves in work the
// velocities that each step began with. The two may be one array.
func (s *Sweeper) Forward(control, work []float64) error {
	s.restart(control, work)
	clear(s.totals)
	for step := range s.Steps {
		for stage := range s.Scheme.Stages() {
			if err := s.advance(Pass{Step: step, Stage: stage}, s.Blocks()); err != nil {
				return err
			}
		}
		for thread := range s.scratch {
			partial := s.scratch[thread].velocity[:s.Dim]
			for axis := range partial {
				s.totals[step*s.Dim+axis].Merge(&partial[axis])
			}
			clear(partial)
		}
	}
	if err := s.Group.SumExact(s.totals); err != nil {
		return err
	}
	for row := range s.means {
		s.means[row] = s.Reference[row%s.Dim] + s.totals[row].Value()/float64(s.Particles)
	}
	return nil
}

// Adjoint follows Forward. It leaves q of step n + 1 in the rows of step n, so
// that g = 2αu + q, and returns the shard's share of N Σ_n L_n.
func (s *Sweeper) Adjoint() (cost exact.Sum, err error) {
	s.turn()
	for pass := s.lastPass(); pass.Step >= 0; pass = s.before(pass) {
		if err := s.advance(pass, s.Blocks()); err != nil {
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
		clear(s.scratch[thread].velocity[:])
		s.scratch[thread].cost = exact.Sum{}
	}
	s.Pool.Run(s.Blocks(), s.blockWork.restart)
}

func (s *Sweeper) turn() { s.Pool.Run(s.Blocks(), s.blockWork.turn) }

// advance takes the first blocks through one pass.
func (s *Sweeper) advance(pass Pass, blocks int) (err error) {
	s.pass = pass
	s.factors, err = s.Summation.Prepare(pass)
	switch {
	case err != nil || s.Stopped():
	case pass.Adjoint:
		s.Pool.Run(blocks, s.blockWork.backward)
	default:
		s.Pool.Run(blocks, s.blockWork.forward)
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
		s.Meter.share.Store(math.Float64bits(s.shareAt(block)))
	}
	forces := &s.scratch[thread].forces
	forces.Factors = s.factors
	s.Summation.Sum(thread, block.Index, forces.Rows)
	s.Model.Complete(forces, block, s.pass)
	return forces
}

func (s *Sweeper) shareAt(block Block) float64 {
	stages := s.Scheme.Stages()
	passes, done := s.Steps*stages, s.pass.Step*stages+s.pass.Stage
	if s.pass.Adjoint {
		done = 2*passes - 1 - done
	}
	// Thread 0 has the first share of the blocks, and the others keep pace.
	return (float64(done) + min(0.999, float64(block.Index*s.Pool.Threads())/float64(s.Blocks()))) / float64(2*passes)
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
	block := s.Block(index)
	for axis := 0; axis < s.Dim && s.pass.Stage == 0; axis++ {
		s.scratch[thread].velocity[axis].Add(s.SumOffsets(block.Row(Velocity, axis), s.Reference[axis]))
	}
	s.Scheme.Forward(s, block, s.pass, s.forcesOn(thread, block))
}

func (s *Sweeper) turnBlock(_, index int) { s.Scheme.Rewind(s, s.Block(index), s.lastPass()) }

func (s *Sweeper) backwardBlock(thread, index int) {
	block, scratch := s.Block(index), &s.scratch[thread]
	if s.pass.Stage == 0 {
		s.Objective.Drive(s, scratch.drive, &scratch.cost, block, s.means[s.pass.Step*s.Dim:][:s.Dim])
	}
	forces := s.forcesOn(thread, block)
	if s.Coupling != nil && s.pass.Stage == 0 {
		packCouplingOn(s.Set, s.Coupling[s.controlPlace(index*kernel.Block, s.pass.Step):][:block.Lanes], forces.Row(2*s.Dim), s.Dt*forces.Velocity)
	}
	s.Scheme.Backward(s, block, s.pass, forces, scratch.drive)
	if next := s.before(s.pass); next.Step >= 0 {
		s.Scheme.Rewind(s, block, next)
	}
}

//drover:vectorise
func packCoupling(out []uint8, weights []float64, factor float64) {
	for i := range out {
		out[i] = lane.Pack(lane.Min(lane.Max(factor*weights[i], lane.PackedLeast), lane.PackedMost))
	}
}
