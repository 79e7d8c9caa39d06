package worker

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	wire "github.com/drover-hpc/drover/proto"
)

// clock keeps a shard's time by phase.
type clock struct {
	group                  *collective.Group
	forward, adjoint, prox time.Duration
	commands               int64
	busy, hashing          time.Duration // in the whole run
}

// time adds to phase the time that f takes outside collectives.
func (c *clock) time(phase *time.Duration, f func() error) error {
	start, exchanged := time.Now(), c.group.Traffic.Time
	err := f()
	*phase += time.Since(start) - (c.group.Traffic.Time - exchanged)
	return err
}

func (c *clock) sweeping() time.Duration { return c.forward + c.adjoint + c.group.Traffic.Time }

// read returns the statistics and starts them afresh.
func (c *clock) read() *wire.Statistics {
	traffic := c.group.Traffic
	statistics := &wire.Statistics{
		Forward: c.forward.Seconds(), Adjoint: c.adjoint.Seconds(), Exchange: traffic.Time.Seconds(), Prox: c.prox.Seconds(),
		Collectives: traffic.Collectives, Messages: traffic.Messages, Bytes: traffic.Bytes,
		Commands: c.commands, PeakMemory: machine.PeakMemory(),
		Repeated: traffic.Repeated.Seconds(), Busy: c.busy.Seconds(), Hashing: c.hashing.Seconds(),
	}
	for _, shape := range slices.SortedFunc(maps.Keys(traffic.Shapes), func(a, b collective.Shape) int { return cmp.Or(a.Items-b.Items, a.Width-b.Width) }) {
		if c.group.Rank == 0 {
			statistics.Shapes = append(statistics.Shapes, int64(shape.Items), int64(shape.Width), traffic.Shapes[shape])
		}
	}
	*c = clock{group: c.group, busy: c.busy, hashing: c.hashing}
	c.group.Traffic = collective.Traffic{}
	return statistics
}

// medianSeconds times f an odd number of times.
func medianSeconds(repeats int, f func() error) (float64, error) {
	seconds := make([]float64, repeats)
	for i := range seconds {
		start := time.Now()
		if err := f(); err != nil {
			return 0, err
		}
		seconds[i] = time.Since(start).Seconds()
	}
	slices.Sort(seconds)
	return seconds[repeats/2], nil
}

// calibrate measures what the choice of exchange and a scaling projection rest on.
func calibrate(s *dynamics.Sweeper) (*wire.Reply, error) {
	const partners, smallWords, largeWords = 32, 128, 1 << 15
	pairs := s.Model.Terms[0].Law.NewPairs(s.Set, s.Dim)
	rows := make([]float64, 9*kernel.Block)
	out := make([]float64, 6*kernel.Block)
	for i := range rows {
		rows[i] = float64(i%17) / 7
	}
	var forward, adjoint kernel.Partners
	narrow, wide := kernel.Inputs(s.Dim, false), kernel.Inputs(s.Dim, true)
	forward.Set(s.Set, rows[:partners*narrow], s.Dim, narrow)
	adjoint.Set(s.Set, rows[:partners*wide], s.Dim, wide)
	block, _ := medianSeconds(5, func() error {
		pairs.Forward(out, rows, kernel.Block, &forward)
		pairs.Adjoint(out, rows, kernel.Block, &adjoint)
		return nil
	})
	words := make([]int64, largeWords)
	small, err := medianSeconds(11, func() error { return s.Group.SumInts(words[:smallWords]) })
	if err != nil {
		return nil, err
	}
	large, err := medianSeconds(7, func() error { return s.Group.SumInts(words) })
	return &wire.Reply{Body: &wire.Reply_Calibration{Calibration: &wire.Calibration{
		PairSeconds: float64(len(s.Summed())) * block / (partners * kernel.Block), CollectiveSeconds: small, ByteSeconds: max(0, large-small) / (8 * largeWords),
	}}}, err
}
