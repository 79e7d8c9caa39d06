package scaling

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/partition"
)

const maxProjected = 1024

// Point is the time of an iteration on some number of workers.
type Point struct {
	Workers, Particles int
	Seconds            float64 // for one sweep pair with its projection
	Exchange           string
	Oversubscribed     bool
	Run                *rundir.Summary // nil for a projection
}

// Study is runs of one problem on several numbers of workers, the fewest first.
type Study struct {
	Weak     bool
	Partners int // in a batch; 0 for the mesh
	Measured []Point
}

// Add records a run that timed at least one sweep pair.
func (s *Study) Add(run *rundir.Summary, oversubscribed bool) {
	s.Measured = append(s.Measured, Point{
		Workers: run.Workers, Particles: run.Particles, Seconds: run.Seconds.Iterating / float64(run.TimedSweeps),
		Exchange: run.Exchange, Oversubscribed: oversubscribed, Run: run,
	})
}

// Disagreement returns a run whose control is not the first run's, or nil.
func (s *Study) Disagreement() *Point {
	for _, p := range s.Measured {
		if !s.Weak && p.Run.ControlDigest != s.Measured[0].Run.ControlDigest {
			return &p
		}
	}
	return nil
}

// SpeedUp is the work done in a second, against that of the first run.
func (s *Study) SpeedUp(p Point) float64 {
	base := s.Measured[0]
	return base.Seconds / p.Seconds * float64(p.Particles) / float64(base.Particles)
}

// Efficiency is the speed-up for each worker.
func (s *Study) Efficiency(p Point) float64 {
	return s.SpeedUp(p) * float64(s.Measured[0].Workers) / float64(p.Workers)
}

// network is the run whose messages are priced: the largest that had its CPUs
// to itself, or else the smallest that sent any.
func (s *Study) network() (run *rundir.Summary) {
	for _, p := range s.Measured {
		if p.Workers > 1 && (run == nil || !p.Oversubscribed) {
			run = p.Run
		}
	}
	return run
}

// Projected extends the study to 1,024 workers by a model: computing divides
// over the blocks, a collective costs the measured time for each round, and a
// command the measured time for each worker. It needs a run on several workers,
// and batches.
func (s *Study) Projected() (points []Point) {
	base, network := s.Measured[0].Run, s.network()
	if network == nil || s.Partners == 0 || s.Weak && s.Partners == base.Particles {
		return nil
	}
	sweeps, largest := float64(base.TimedSweeps), partition.Shard(base.Particles, base.Workers, 0).Count
	swept := float64(largest)
	if base.Exchange == "lookahead" {
		swept += replicaShare * Costs{Particles: base.Particles, Steps: base.Steps, Partners: s.Partners}.Replicated()
	}
	first := base.Ranks[0]
	perParticle := ((first.Forward+first.Adjoint)/swept + first.Prox/float64(largest)) / sweeps
	commands := float64(network.Ranks[0].Commands) / float64(network.TimedSweeps)
	for workers := 2; workers <= maxProjected; workers *= 2 {
		if workers <= s.Measured[len(s.Measured)-1].Workers {
			continue
		}
		p := Point{Workers: workers, Particles: base.Particles, Exchange: "step"}
		if s.Weak {
			p.Particles = base.Particles * workers / base.Workers
		}
		costs := Costs{Particles: p.Particles, Steps: base.Steps, Dim: base.Dimension, Partners: s.Partners, Threads: first.Threads, Calibration: network.Calibration}
		rounds := float64(collective.Rounds(workers)) / float64(collective.Rounds(network.Workers))
		costs.CollectiveSeconds *= rounds
		costs.ByteSeconds *= rounds
		if costs.Lookahead() < costs.Step() {
			p.Exchange = "lookahead"
		}
		p.Seconds = perParticle*float64(partition.Shard(p.Particles, workers, 0).Count) + min(costs.Step(), costs.Lookahead()) +
			costs.CollectiveSeconds + commands*costs.CommandSeconds*float64(workers)/float64(network.Workers)
		points = append(points, p)
	}
	return points
}

func (p Point) kind() string {
	switch {
	case p.Run == nil:
		return "projection"
	case p.Oversubscribed:
		return "oversubscribed"
	}
	return "measured"
}

// traffic is the most messages and bytes that a worker sent its peers in an iteration.
func (p Point) traffic() (messages, bytes float64) {
	for _, rank := range p.Run.Ranks {
		messages, bytes = max(messages, float64(rank.Messages)), max(bytes, float64(rank.Bytes))
	}
	return messages / float64(p.Run.TimedSweeps), math.Round(bytes / float64(p.Run.TimedSweeps))
}

// Table lists the measured and the projected points, header first. Times are for
// an iteration. Compact joins each phase's three in one cell, in milliseconds.
func (s *Study) Table(compact bool) [][]string {
	number := func(x float64) string {
		if compact {
			return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(max(x, 0.1))))), 64)
		}
		return rundir.FormatNumber(x)
	}
	header := []string{"workers", "kind", "particles", "seconds", "speedup", "efficiency", "exchange", "messages", "bytes"}
	for _, name := range rundir.PhaseNames {
		if compact {
			header = append(header, name+" ms")
		} else {
			header = append(header, name+"_min", name+"_avg", name+"_max")
		}
	}
	rows := [][]string{header}
	for _, p := range slices.Concat(s.Measured, s.Projected()) {
		row := []string{strconv.Itoa(p.Workers), p.kind(), strconv.Itoa(p.Particles), number(p.Seconds), number(s.SpeedUp(p)), number(s.Efficiency(p)), p.Exchange}
		if p.Run != nil {
			messages, bytes := p.traffic()
			row = append(row, rundir.FormatNumber(math.Round(10*messages)/10), rundir.FormatNumber(bytes))
			for phase := range rundir.PhaseNames {
				least, mean, most := p.Run.Spread(phase)
				if n := float64(p.Run.TimedSweeps); compact {
					row = append(row, fmt.Sprintf("%.1f/%.1f/%.1f", 1000*least/n, 1000*mean/n, 1000*most/n))
				} else {
					row = append(row, number(least/n), number(mean/n), number(most/n))
				}
			}
		}
		rows = append(rows, append(row, make([]string, len(header)-len(row))...))
	}
	return rows
}
