package scaling

import (
	"math"
	"testing"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
)

func run(workers int, seconds float64, digest string) *rundir.Summary {
	return &rundir.Summary{
		Workers: workers, Particles: 1 << 20, Steps: 75, Dimension: 1, TimedSweeps: 10, ControlDigest: digest, Exchange: "step",
		Seconds: rundir.Seconds{Iterating: seconds, Total: 40},
		Ranks:   []rundir.Rank{{Threads: 1, Commands: 50, Phases: rundir.Phases{Forward: seconds}}},
	}
}

func TestStudy(t *testing.T) {
	given := problem.Default()
	given.Interaction.Method = problem.Batch
	members, err := setup.Choose(given, 1, state.Shape{Dim: 1})
	if err != nil {
		t.Fatal(err)
	}
	s := Study{Plan: &setup.Plan{Problem: given, Members: members}}
	s.Add(run(1, 40, "a"), 40, false)
	if s.Projected() != nil {
		t.Error("projected without a measured message")
	}
	s.Add(run(4, 12.5, "a"), 40, false)
	if p := s.Measured[1]; s.SpeedUp(p) != 3.2 || s.Efficiency(p) != 0.8 || s.Disagreement() != nil {
		t.Errorf("speed-up %v, efficiency %v", s.SpeedUp(p), s.Efficiency(p))
	}
	free := s.Projected()
	if last := free[len(free)-1]; last.Workers != 1024 || math.Abs(s.Efficiency(last)-1) > 1e-9 {
		t.Errorf("with free messages: %+v", last)
	}
	s.Given.Latency, s.projected = 1e-3, nil
	if last := s.Projected()[len(free)-1]; last.Exchange != "lookahead" || s.Efficiency(last) > 0.5 || s.JobSpeedUp(last) > s.SpeedUp(last) || last.Limit != "messages" {
		t.Errorf("with slow messages: %+v", last)
	}
	s.Add(run(8, 13, "b"), 13, true)
	if table := s.Table(false); s.Disagreement().Workers != 8 || table[3][1] != "oversubscribed" || table[4][1] != "projection" {
		t.Error(table)
	}
}

func TestLatencyDecidesTheExchange(t *testing.T) {
	c := Costs{Particles: 200_000, Steps: 75, Stages: 1, Dim: 1, Partners: 100, Threads: 1, Calibration: rundir.Calibration{PairSeconds: 5e-10}}
	for latency, lookahead := range map[float64]bool{2e-6: false, 1e-3: true} {
		c.CollectiveSeconds = latency
		if (c.Best() > 0) != lookahead {
			t.Errorf("at %v s: lookahead %v, step %v", latency, c.Exchange(c.BestLeg()), c.Exchange(0))
		}
	}
}

func TestSeveralSpeciesAreNotProjected(t *testing.T) {
	s := Study{Plan: &setup.Plan{Members: setup.Members{Species: make([]setup.Members, 2)}}, Given: Network{1e-6, 1e-9}}
	s.Add(run(1, 40, "a"), 40, false)
	if table := s.Table(false); len(table) != 2 {
		t.Error(table)
	}
}
