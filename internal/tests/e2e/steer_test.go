package e2e

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// steerArguments are those of a closed loop that lasts some seconds, and tells of each step.
func steerArguments(out string, more ...string) []string {
	return append([]string{
		"noisy", "--out", out, "--no-report", "--checkpoint-every", "100ms", "--log-level", "debug", "--set", "initial.particles=600", "--set", "time.horizon=60",
		"--set", "steer.window=0.4", "--set", "interaction.method=batch", "--set", "interaction.batch=20",
	}, more...)
}

func steerLine(out string, more ...string) []string {
	return append([]string{drover, "steer"}, steerArguments(out, more...)...)
}

// awaitLoopBeyond waits for a checkpoint after a step, and returns its own.
func (s shell) awaitLoopBeyond(out string, step int) (reached int) {
	s.Helper()
	await(s.T, fmt.Sprint("a checkpoint beyond step ", step), func() bool {
		for _, directory := range flocktest.Checkpoints(s.path(out)) {
			if m, err := checkpoint.Read(nil, directory); err == nil {
				reached = max(reached, m.Loop.Course.Step)
			}
		}
		return reached > step
	})
	return reached
}

func (s shell) steeredAsLocal(out string) {
	s.Helper()
	s.run(steerLine("local", "--force")...)
	for _, name := range []string{"control.npy", "final.npy", "timeline.csv"} {
		if got := read(s.path(out, name)); got == "" || got != read(s.path("local", name)) {
			s.Errorf("%s differs from an unbroken run's", name)
		}
	}
}

func TestALoopSurvivesTERMAndALostRank(t *testing.T) {
	t.Parallel()
	s := newShell(t)
	byHand := func(workers int) (all []*process) {
		meeting := []string{"--rendezvous", "meet", "--interface", "lo"}
		for rank := range workers {
			all = append(all, s.start(slices.Concat([]string{drover, "worker", "--threads", "1", "--rank", fmt.Sprint(rank)}, meeting)...))
		}
		return append(all, s.start(slices.Concat([]string{drover, "coordinator"}, steerArguments("run", "--steer", "--resume", "--workers", fmt.Sprint(workers)), meeting)...))
	}
	all := byHand(3)
	s.awaitLoopBeyond("run", 0)
	for _, p := range all {
		flocktest.Must(t, p.Process.Signal(syscall.SIGTERM))
	}
	all[3].expect(patience, 75, "stepping: step=1 steps=600", " of 600")
	step := s.awaitLoopBeyond("run", 0)

	all = byHand(2)
	s.awaitLoopBeyond("run", step)
	flocktest.Must(t, all[1].Process.Kill())
	all[2].expect(patience, 1, "resuming from a checkpoint", "lost rank 1 on ", "--resume")

	s.start(steerLine("run", "--resume")...).expect(patience, 0, "resuming from a checkpoint")
	s.steeredAsLocal("run")
}

func TestMpirunSteers(t *testing.T) {
	t.Parallel()
	s := mpiHost(t)
	p := s.start(append(mpirun(2), steerLine("run")...)...)
	s.awaitLoopBeyond("run", 0)
	flocktest.Must(t, p.Process.Signal(syscall.SIGUSR1))
	p.expect(patience, 75, "workers=2")
	s.run(steerLine("run", "--resume")...)
	s.steeredAsLocal("run")
}

func TestSlurmSteers(t *testing.T) {
	on := onCluster(t)
	t.Run("requeued in mid-loop", func(t *testing.T) {
		j := on(t).submit("solve.sbatch", []string{"-N3", "--cpus-per-task=1"}, steerArguments("my run", "--steer")...)
		j.awaitLoopBeyond("my run", 0)
		j.run("scancel", "--signal=USR1", j.id)
		j.awaitState("COMPLETED")
		if !strings.Contains(j.log(), "resuming from a checkpoint") || j.summary("my run").Workers != 3 {
			t.Error("it did not resume on three ranks")
		}
		j.steeredAsLocal("my run")
	})

	t.Run("sweep", func(t *testing.T) {
		j := on(t).submit("solve.sbatch", []string{"-N2"}, "noisy", "--steer", "--vary", "model.noise=0.1,0.3", "--out", "sweep", "--no-report", "--set", "time.horizon=0.5")
		j.awaitState("COMPLETED")
		if s := j.summary("sweep/model.noise=0.1"); s.Workers != 2 || s.Status != "steered" {
			t.Errorf("%+v", s)
		}
	})
}
