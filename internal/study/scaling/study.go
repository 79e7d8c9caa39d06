package scaling

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
)

// Point is the time of an iteration and of the whole job, on some number of workers.
type Point struct {
	Workers, Particles int
	Seconds            float64 // for one sweep pair with its projection
	// Messages and Bytes are the most that a worker sends its peers in that time.
	Messages, Bytes float64
	Job             Job
	Exchange        string
	Oversubscribed  bool
	Run             *rundir.Summary // nil for a projection
	Limit           string          // the largest term of a projection, but for computing
}

// Job is the seconds of a whole command, and those that more workers do not shorten.
type Job struct{ Total, Serial float64 }

// Study is runs of one problem on several numbers of workers, the fewest first.
type Study struct {
	Plan *setup.Plan
	Weak bool
	// Given and Particles, where not 0, stand for the measured ones in the projection.
	Given     Network
	Particles int
	Measured  []Point

	projected []Point
}

// Add records a run that timed at least one sweep pair, and the seconds of its command.
func (s *Study) Add(run *rundir.Summary, wall float64, oversubscribed bool) {
	sweeps := float64(run.TimedSweeps)
	p := Point{
		Workers: run.Workers, Particles: run.Particles, Seconds: run.Seconds.Iterating / sweeps,
		Job: Job{wall, run.Seconds.Serial + wall - run.Seconds.Total}, Exchange: run.Exchange, Oversubscribed: oversubscribed, Run: run,
	}
	for _, rank := range run.Ranks {
		p.Messages = max(p.Messages, float64(rank.Messages)/sweeps)
		p.Bytes = max(p.Bytes, float64(rank.Bytes)/sweeps)
	}
	s.Measured, s.projected = append(s.Measured, p), nil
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

// JobSpeedUp is SpeedUp for the whole job.
func (s *Study) JobSpeedUp(p Point) float64 {
	base := s.Measured[0]
	return base.Job.Total / p.Job.Total * float64(p.Particles) / float64(base.Particles)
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

func formatter(compact bool) func(float64) string {
	if !compact {
		return rundir.FormatNumber
	}
	return func(x float64) string {
		return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(max(x, 0.01))))), 64)
	}
}

// JobTable lists the same points as Table, with the times of the whole job.
func (s *Study) JobTable(compact bool) [][]string {
	number := formatter(compact)
	rows := [][]string{{"workers", "kind", "job_seconds", "job_speedup", "job_efficiency", "serial_share", "start", "solve", "checkpoint", "results", "limit"}}
	for _, p := range slices.Concat(s.Measured, s.Projected()) {
		row := []string{strconv.Itoa(p.Workers), p.kind(), number(p.Job.Total), number(s.JobSpeedUp(p)),
			number(s.JobSpeedUp(p) * float64(s.Measured[0].Workers) / float64(p.Workers)), number(p.Job.Serial / p.Job.Total), "", "", "", "", p.Limit}
		if p.Run != nil {
			t := p.Run.Seconds
			for i, seconds := range []float64{t.Start + p.Job.Total - t.Total, t.Total - t.Start - t.Checkpoint - t.Results, t.Checkpoint, t.Results} {
				row[6+i] = number(seconds)
			}
		}
		rows = append(rows, row)
	}
	return rows
}

// WholeTable joins the two.
func (s *Study) WholeTable() [][]string {
	rows := s.Table(false)
	for i, job := range s.JobTable(false) {
		rows[i] = append(rows[i], job[2:]...)
	}
	return rows
}

// Table lists the measured and the projected points, header first. Times are for
// an iteration. Compact joins each phase's three in one cell, in milliseconds.
func (s *Study) Table(compact bool) [][]string {
	number := formatter(compact)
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
		row := []string{strconv.Itoa(p.Workers), p.kind(), strconv.Itoa(p.Particles), number(p.Seconds), number(s.SpeedUp(p)), number(s.Efficiency(p)), p.Exchange,
			rundir.FormatNumber(math.Round(10*p.Messages) / 10), rundir.FormatNumber(math.Round(p.Bytes))}
		if p.Run != nil {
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
