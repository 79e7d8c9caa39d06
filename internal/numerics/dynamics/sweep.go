package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/pool"
)

// Pass is one time step of one sweep.
type Pass struct {
	Step    int
	Adjoint bool
}

// Factors turn an Interaction's sums into the means of the equations.
type Factors struct{ Alignment, Position float64 }

// Interaction is a way to average over the other particles.
type Interaction interface {
	// Prepare takes in the whole flock at this pass. It is collective.
	Prepare(s *Sweeper, pass Pass) (Factors, error)
	// Sum fills out as kernel.Pairs does, for a block at the prepared pass.
	Sum(thread, block int, out []float64)
}

// Engine is the hardware and the company that a shard is swept with.
type Engine struct {
	Set   kernel.Set
	Pool  *pool.Pool
	Group *collective.Group
	// Abort, if set, is asked before each pass; an error from it ends the sweep.
	Abort func() error
}

// Sweeper sweeps one shard, in place in one array of control size: Forward
// turns the control into the velocities, and Adjoint turns those into q.
type Sweeper struct {
	*Flock
	Engine
	Interaction Interaction

	work      []float64
	pass      Pass
	factors   Factors
	totals    []exact.Sum // of the velocity offsets, for each step and axis
	means     []float64
	scratch   []sweepScratch
	blockWork struct{ restart, forward, turn, adjoint func(thread, block int) }
}

type sweepScratch struct {
	sums     [6 * kernel.Block]float64
	velocity [3]exact.Sum
	spread   exact.Sum
}

// NewSweeper returns a sweeper; set its Interaction before the first sweep.
func NewSweeper(flock *Flock, engine Engine) *Sweeper {
	s := &Sweeper{
		Flock: flock, Engine: engine,
		totals:  make([]exact.Sum, flock.Steps*flock.Dim),
		means:   make([]float64, flock.Steps*flock.Dim),
		scratch: make([]sweepScratch, engine.Pool.Threads()),
	}
	// Bound once, because making a method value allocates.
	s.blockWork.restart, s.blockWork.forward = s.restartBlock, s.forwardBlock
	s.blockWork.turn, s.blockWork.adjoint = s.turnBlock, s.adjointBlock
	return s
}

// Forward runs from the initial state under the control in work, and leaves
// there the velocities that each step began with.
func (s *Sweeper) Forward(work []float64) error {
	s.restart(work)
	clear(s.totals)
	for step := range s.Steps {
		if err := s.advance(Pass{Step: step}, s.Blocks()); err != nil {
			return err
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
// that g = 2αu + q, and returns the shard's Σ_n Σ_i |v_i − v̄|².
func (s *Sweeper) Adjoint() (spread exact.Sum, err error) {
	s.turn()
	for step := s.Steps - 1; step >= 0; step-- {
		if err := s.advance(Pass{Step: step, Adjoint: true}, s.Blocks()); err != nil {
			return spread, err
		}
	}
	for thread := range s.scratch {
		spread.Merge(&s.scratch[thread].spread)
	}
	return spread, nil
}

func (s *Sweeper) restart(work []float64) {
	s.work = work
	for thread := range s.scratch {
		clear(s.scratch[thread].velocity[:])
		s.scratch[thread].spread = exact.Sum{}
	}
	s.Pool.Run(s.Blocks(), s.blockWork.restart)
}

func (s *Sweeper) turn() { s.Pool.Run(s.Blocks(), s.blockWork.turn) }

// advance takes the first blocks through one pass.
func (s *Sweeper) advance(pass Pass, blocks int) (err error) {
	if s.Abort != nil {
		if err := s.Abort(); err != nil {
			return err
		}
	}
	s.pass = pass
	if s.factors, err = s.Interaction.Prepare(s, pass); err != nil {
		return err
	}
	if pass.Adjoint {
		s.Pool.Run(blocks, s.blockWork.adjoint)
	} else {
		s.Pool.Run(blocks, s.blockWork.forward)
	}
	return nil
}
