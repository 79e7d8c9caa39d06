package scaling

import (
	"cmp"
	"maps"
	"math"
	"math/bits"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/output/striped"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

const maxProjected = 1024

// Network is the time of one message, and of each further byte.
type Network struct{ Latency, ByteSeconds float64 }

// network is the user's, or else that of the largest run that had its CPUs to itself, or
// of the smallest that sent anything.
func (s *Study) network() (n Network, known bool) {
	for _, p := range s.Measured {
		if rounds := float64(collective.Rounds(p.Workers)); p.Workers > 1 && (!known || !p.Oversubscribed) {
			n = Network{p.Run.Calibration.CollectiveSeconds / rounds, p.Run.Calibration.ByteSeconds / rounds}
			known = true
		}
	}
	return Network{cmp.Or(s.Given.Latency, n.Latency), cmp.Or(s.Given.ByteSeconds, n.ByteSeconds)}, known || s.Given.Latency > 0 && s.Given.ByteSeconds > 0
}

// Forecast is what the workers would send each other in the iterations of a run, were there so many of them.
func Forecast(plan *setup.Plan, run *rundir.Summary, particles, workers, leg int) *collective.Forecast {
	p := plan.Problem
	f := collective.NewForecast(workers)
	for _, c := range run.Collectives {
		f.Add(collective.Shape{Items: c.Items, Width: c.Width}, c.Count)
	}
	if p.Interaction.Method == problem.Mesh {
		return f
	}
	setup.Batches(p, particles, grid.Uniform(run.Steps, 1)).EachGather(plan.Shape, plan.Scheme, leg, func(members, words []int) {
		byRank := make([]int, workers)
		for k, particle := range members {
			byRank[partition.Owner(particles, workers, particle)] += words[k]
		}
		f.AddGathers(byRank, int64(run.TimedSweeps))
	})
	return f
}

// CanProject reports whether the model holds. It knows nothing of what several species send each other.
func (s *Study) CanProject() bool { return len(s.Plan.Species) <= 1 }

// Projected extends the study to 1,024 workers, by the model that docs/performance.md
// describes. It needs a network: a given one, or a run on several workers.
func (s *Study) Projected() (points []Point) {
	network, known := s.network()
	if s.projected != nil {
		return s.projected
	}
	for workers := 2; workers <= maxProjected && known && s.CanProject(); workers *= 2 {
		base := s.Measured[0]
		particles := cmp.Or(s.Particles, base.Particles)
		if s.Weak {
			particles = base.Particles * workers / base.Workers
		}
		if workers > s.Measured[len(s.Measured)-1].Workers || !s.Weak && particles != base.Particles {
			points = append(points, s.project(network, workers, particles))
		}
	}
	s.projected = points
	return points
}

func (s *Study) project(network Network, workers, particles int) Point {
	first := s.Measured[0]
	base := first.Run
	rank := first.Run.Ranks[0]
	sweeps := float64(first.Run.TimedSweeps)
	p := Point{Workers: workers, Particles: particles, Exchange: "step"}
	rounds := float64(collective.Rounds(workers))
	growth := float64(particles) / float64(base.Particles)
	share := float64(partition.Shard(particles, workers, 0).Count) / float64(partition.Shard(base.Particles, base.Workers, 0).Count)
	costs := Costs{
		Particles: particles, Steps: base.Steps, Stages: s.Plan.Scheme.Stages(), Dim: base.Dimension, Threads: rank.Threads,
		Partners: min(s.Plan.Problem.Interaction.Batch, particles), Calibration: base.Calibration,
	}
	costs.CollectiveSeconds = rounds * network.Latency
	costs.ByteSeconds = network.ByteSeconds
	leg, repeated := 0, rank.Repeated/sweeps
	switch s.Plan.Problem.Interaction.Method {
	case problem.Mesh:
		p.Exchange = base.Exchange
	case problem.Batch:
		costs.ByteSeconds *= 2 // an all-gather is copied as it doubles
		leg = costs.Best()
		if leg > 0 {
			p.Exchange = "lookahead"
		}
		repeated = costs.Replica(leg)
	default:
		share, repeated = share*growth, 0
	}
	traffic := Forecast(s.Plan, base, particles, workers, leg)
	p.Messages = float64(slices.Max(traffic.Messages)) / sweeps
	p.Bytes = float64(slices.Max(traffic.Bytes)) / sweeps
	exchange := waiting*rounds*network.Latency*float64(traffic.Collectives)/sweeps + p.Bytes*network.ByteSeconds

	// A command goes to rank 0 and down the tree, and its reply comes back. The first run has paid for its own hops.
	hops := float64(2 * (bits.Len(uint(workers-1)) - bits.Len(uint(base.Workers-1))))
	idle := max(0, base.Seconds.Iterating-(rank.Forward+rank.Adjoint+rank.Prox+rank.Exchange))
	// What is not serial of that is a wait for a slower rank, which shrinks with the shards.
	idle = min(idle, max(0, first.Job.Serial-base.Seconds.Digest))
	commands := (idle + float64(rank.Commands)*hops*network.Latency) / sweeps
	computing := (rank.Forward + rank.Adjoint + rank.Prox - rank.Repeated) / sweeps * share
	p.Seconds = computing + repeated + exchange + commands

	// Outside the iterations come a first sweep pair, and two replays. An integral and a plain law never look ahead.
	const otherPairs, sweepsByStep = 2, 3
	stripes := math.Ceil(8 * float64(base.Steps*base.Dimension*particles) / striped.StripeSize)
	terms := map[string]float64{
		"repeated work": (sweeps + otherPairs) * repeated,
		"messages":      (sweeps+otherPairs)*exchange + sweepsByStep*float64(base.Steps*costs.Stages)*waiting*costs.CollectiveSeconds,
		"commands":      sweeps * commands,
		"digest":        growth*base.Seconds.Digest + stripes*network.Latency,
		"serial":        max(0, first.Job.Serial-base.Seconds.Digest-idle),
	}
	p.Job = Job{Serial: terms["digest"] + terms["serial"] + idle, Total: max(0, first.Job.Total-first.Job.Serial-rank.Repeated-rank.Exchange) * share}
	for _, name := range slices.Sorted(maps.Keys(terms)) {
		p.Job.Total += terms[name]
		if terms[name] > terms[p.Limit] {
			p.Limit = name
		}
	}
	return p
}
