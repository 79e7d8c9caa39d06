package dynamics

import (
	"errors"
	"math"
	"sync/atomic"

	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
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

// set is for thread 0, which has the first share of the blocks; the others keep pace. It follows the largest species.
func (m *Meter) set(s *Sweeper, block Block) {
	const every = 16 // blocks, since an atomic store waits for all the thread's other stores
	if block.Index%every != 0 || s.Blocks() < s.mostBlocks {
		return
	}
	stages := s.Scheme.Stages()
	passes, done := s.Steps*stages, s.pass.Step*stages+s.pass.Stage
	if s.pass.Adjoint {
		done = 2*passes - 1 - done
	}
	inPass := min(0.999, float64(block.Index*s.Pool.Threads())/float64(s.Blocks()))
	m.share.Store(math.Float64bits((float64(done) + inPass) / float64(2*passes)))
}
