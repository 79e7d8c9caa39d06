package sizing

import (
	"fmt"
	"math"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/pool"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// samplePartners bounds the batch that is timed.
const samplePartners = 256

// tooSlow is the time of a sweep pair at which a solve takes hours.
const tooSlow = 5 * time.Minute

// SweepPair estimates the time of one, on so many threads in all, from one step of a
// sample of the flock on this processor. It is 0 if that step cannot be done.
func SweepPair(p *setup.Plan, kernelName string, workers, threads int) time.Duration {
	set, err := kernel.Choose(kernelName, kernel.Available())
	if err != nil {
		set = kernel.Available()[0] // the workers' processors are not this one
	}
	layout := p.Layout
	sampled := len(p.Sample)
	blocks := float64((layout.Particles + kernel.Block - 1) / kernel.Block)
	share := float64(layout.Particles) / float64(sampled) / min(float64(threads), blocks)
	step := timeStep(p, set, sampled, true)
	if partners := p.Partners(); partners > 0 {
		step *= share * max(1, float64(partners)/samplePartners)
	} else if step > 0 {
		// A flock at one point has next to no lattice, which leaves the particles' part.
		particles := timeStep(p, set, sampled, false)
		step = share*particles + max(0, step-particles)*float64(workers)/float64(threads)
	}
	return time.Duration(min(step*float64(layout.Steps), 1e9) * float64(time.Second))
}

func timeStep(p *setup.Plan, set kernel.Set, particles int, placed bool) (seconds float64) {
	var memory arena.Arena
	defer memory.Free()
	frame := dynamics.Frame{Particles: particles, Shape: p.Shape, Grid: grid.Uniform(1, p.Layout.Grid.Unit)}
	shard := dynamics.NewShard(frame, partition.Range{Count: particles}, &memory)
	for i := 0; i < particles && placed && memory.Err() == nil; i++ {
		shard.SetInitial(i, p.Sample[i])
	}
	small := p.Stepped()
	if small.Interaction.Method != problem.Mesh {
		small.Interaction.Method = problem.Batch
		small.Interaction.Batch = min(p.Partners(), samplePartners)
	}
	s := dynamics.NewSweeper(shard, dynamics.Engine{Set: set, Pool: pool.New(1), Group: collective.NewGroup(0, 1, nil)}, p.Physics)
	var err error
	s.Summation, err = setup.Summation(small, s, setup.Exchange{}, &memory)
	if err != nil || memory.Err() != nil {
		return 0
	}
	control := make([]float64, shard.ControlSize())
	work := make([]float64, shard.ControlSize())
	seconds = math.Inf(1)
	// The first try also prepares tables. A slow step needs no best of many.
	for try, began := 0, time.Now(); try < 2 || try < 5 && time.Since(began) < 50*time.Millisecond; try++ {
		start := time.Now()
		if s.Forward(control, work) != nil {
			return 0
		}
		if _, err := s.Adjoint(); err != nil {
			return 0
		}
		seconds = min(seconds, time.Since(start).Seconds())
	}
	return seconds
}

// Roughly writes a time to two digits.
func Roughly(d time.Duration) string {
	for _, unit := range []struct {
		name string
		size time.Duration
	}{{"days", 24 * time.Hour}, {"hours", time.Hour}, {"minutes", time.Minute}} {
		if d >= 2*unit.size {
			return humanize.FtoaWithDigits(float64(d)/float64(unit.size), 1) + " " + unit.name
		}
	}
	if d >= 10*time.Second {
		return fmt.Sprintf("%.0f s", d.Seconds())
	}
	return fmt.Sprintf("%.2g s", d.Seconds())
}

// SlownessWarning says what to do about a sweep pair that takes too long, or is "".
func SlownessWarning(p *setup.Plan, pair time.Duration) string {
	if pair < tooSlow {
		return ""
	}
	advice := "use more workers"
	switch summation := p.Problem.Interaction.Method; {
	case summation == problem.Mesh:
		advice += `, a coarser interaction.accuracy or interaction.method = "batch"`
	case p.Layout.Dim <= 2:
		advice += `, or interaction.method = "mesh" (all pairs, at linear cost) or "batch" with about 100 partners`
	default:
		advice += `, or interaction.method = "batch" with about 100 partners`
	}
	return fmt.Sprintf("a sweep pair will take about %s, and a solve takes dozens; %s", Roughly(pair), advice)
}
