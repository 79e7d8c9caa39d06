package sizing

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/base/block"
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

// These bound the batch and the lattices that are timed.
const samplePartners, sampleNodes = 256, 1 << 14

// tooSlow is the time of a sweep pair at which a solve takes hours.
const tooSlow = 5 * time.Minute

// SweepPair estimates the time of one, on so many threads in all, from one step of a
// sample of each species on this processor. It is 0 if that step cannot be done.
func SweepPair(p *setup.Plan, kernelName string, workers, threads int) time.Duration {
	set, err := kernel.Choose(kernelName, kernel.Available())
	if err != nil {
		set = kernel.Available()[0] // the workers' processors are not this one
	}
	step := 0.0
	for _, species := range p.Alone() {
		own := timer{species, p.Problem.Interaction, set}.wholeStep(workers, threads)
		if own == 0 {
			return 0
		}
		step += own
	}
	return time.Duration(min(step*p.LinkFactor()*float64(p.Layout.Steps), 1e9) * float64(time.Second))
}

// timer sweeps the sample of a species alone.
type timer struct {
	setup.Meeting
	interaction problem.Interaction
	set         kernel.Set
}

// wholeStep is the seconds of all its members.
func (t timer) wholeStep(workers, threads int) float64 {
	share := float64(t.Particles) / float64(len(t.Sample())) / float64(min(threads, block.Count(t.Particles)))
	if partners := t.Partners(); partners > 0 {
		return t.timeStep(1) * share * max(1, float64(partners)/samplePartners)
	}
	particles, lattices := t.timeMesh()
	return share*particles + lattices*float64(workers)/float64(threads)
}

// timeMesh returns the sample's part of a step, and that of the lattices at time 0. It shrinks a flock whose
// lattices would take much of the coordinator's memory.
func (t timer) timeMesh() (particles, lattices float64) {
	first, _ := t.Lattices()
	excess := max(1, float64(first.Nodes)/sampleNodes)
	whole := t.timeStep(math.Pow(excess, -1/float64(t.Shape.Dim)) / first.Coarsening)
	// A flock at one point has next to no lattice.
	particles = t.timeStep(0)
	return particles, excess * max(0, whole-particles)
}

// timeStep takes the sample with its positions scaled.
func (t timer) timeStep(scale float64) (seconds float64) {
	particles := len(t.Sample())
	var memory arena.Arena
	defer memory.Free()
	frame := t.Frame()
	frame.Particles = particles
	frame.Grid = grid.Uniform(1, frame.Grid.Unit)
	shard := dynamics.NewShard(frame, partition.Range{Count: particles}, &memory)
	for i := 0; i < particles && memory.Err() == nil; i++ {
		state := slices.Clone(t.Sample()[i])
		floats.Scale(scale, t.Shape.PositionOf(state))
		shard.SetInitial(i, state)
	}
	small := new(*t.Own)
	small.Interaction = t.interaction
	if t.Partners() > 0 {
		small.Interaction.Method = problem.Batch
		small.Interaction.Batch = min(t.Partners(), samplePartners)
	}
	s := dynamics.NewSweeper(shard, dynamics.Engine{Set: t.set, Pool: pool.New(1), Group: collective.NewGroup(0, 1, nil)}, t.Physics)
	flock := dynamics.NewFlock(s)
	sums, err := setup.Sums(small, flock, nil, setup.Exchange{}, &memory)
	if err != nil {
		return 0
	}
	flock.SumBy(sums)
	control := make([]float64, shard.ControlSize())
	work := make([]float64, shard.ControlSize())
	seconds = math.Inf(1)
	// The first try also prepares tables. A slow step needs no best of many.
	for try, began := 0, time.Now(); try < 2 || try < 5 && time.Since(began) < 50*time.Millisecond; try++ {
		start := time.Now()
		if flock.Forward(control, work) != nil {
			return 0
		}
		if _, err := flock.Adjoint(); err != nil {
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
	case p.MeshFault() == nil:
		advice += `, or interaction.method = "mesh" (all pairs, at linear cost) or "batch" with about 100 partners`
	default:
		advice += `, or interaction.method = "batch" with about 100 partners`
	}
	return fmt.Sprintf("a sweep pair will take about %s, and a solve takes dozens; %s", Roughly(pair), advice)
}
