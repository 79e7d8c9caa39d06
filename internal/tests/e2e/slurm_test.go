package e2e

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// job is a batch job on the private cluster.
type job struct {
	shell
	id string
}

func (s shell) submit(script string, options []string, arguments ...string) job {
	s.Helper()
	line := append(append([]string{"sbatch", "--parsable"}, options...), flocktest.Path("scripts", script))
	j := job{s, strings.TrimSpace(s.run(append(line, arguments...)...))}
	s.Cleanup(func() {
		if s.Failed() {
			s.Log(j.log())
		}
	})
	return j
}

func (j job) log() string { return read(j.path("slurm-" + j.id + ".out")) }

func (j job) state() string {
	return strings.TrimSpace(j.run("squeue", "--noheader", "--states=all", "--jobs="+j.id, "--format=%T"))
}

// awaitState polls, since sbatch --wait is slow to notice.
func (j job) awaitState(state string) {
	j.Helper()
	await(j.T, "the job to be "+state, func() bool { return j.state() == state })
}

func (j job) awaitAttempt(attempt int) {
	j.Helper()
	await(j.T, fmt.Sprint("attempt ", attempt), func() bool { return strings.Count(j.log(), "progress: iteration") >= attempt })
}

// onCluster starts a private Slurm for some subtests.
func onCluster(t *testing.T) func(*testing.T) shell {
	flocktest.Long(t)
	t.Parallel()
	needNamespaces(t)
	need(t, "slurmctld", "slurmd", "sbatch", "munged", "script")
	configuration, cluster := newShell(t).hold("--net", flocktest.Path("scripts", "test-cluster.sh"), "sh", "-c", "echo $SLURM_CONF && read -r _")
	cluster = cluster.with("SLURM_CONF=" + configuration)
	return func(t *testing.T) shell {
		s := cluster
		s.T = t
		return s
	}
}

func TestSlurm(t *testing.T) {
	on := onCluster(t)
	t.Run("requeued in mid-solve", func(t *testing.T) {
		// Checkpoints come from the signals alone.
		j := on(t).submit("solve.sbatch", []string{"-N3", "--cpus-per-task=1"}, solveArguments("my run", endless, "--checkpoint-every=0", "--force")...)
		j.awaitAttempt(1)
		j.run("scontrol", "requeue", j.id)
		j.awaitAttempt(2)
		j.run("scancel", "--signal=USR1", j.id) // as before the time limit
		j.awaitAttempt(3)
		j.run("scancel", j.id)
		j.awaitState("CANCELLED")
		if log, ranks := j.log(), j.summary("my run").Ranks; strings.Count(log, "resuming from a checkpoint") != 2 || len(ranks) != 3 || ranks[2].Host != "n3" || ranks[2].Threads != 1 {
			t.Fatalf("%+v", ranks)
		}
		j.resumeAndCompare("my run")
	})

	t.Run("restarts are bounded", func(t *testing.T) {
		j := on(t).with("DROVER_MAX_RESTARTS=0").submit("solve.sbatch", []string{"-N2"}, solveArguments("bounded", endless)...)
		j.awaitAttempt(1)
		j.run("scancel", "--signal=USR1", j.id)
		j.awaitState("FAILED")
		if !strings.Contains(j.log(), "restarts are used") {
			t.Error("it does not say why it stopped")
		}
	})

	t.Run("a cancelled job stays cancelled", func(t *testing.T) {
		j := on(t).submit("solve.sbatch", []string{"-N2"}, solveArguments("cancelled", endless, "--checkpoint-every=0")...)
		j.awaitAttempt(1)
		j.run("scancel", j.id)
		j.awaitState("CANCELLED")
		j.resumeAndCompare("cancelled")
	})

	t.Run("sweep", func(t *testing.T) {
		j := on(t).submit("solve.sbatch", []string{"-N2"}, "micro", "--vary", "cost.beta=0.1,1", "--out", "sweep", "--set", "interaction.method=mesh", "--set", "time.horizon=2")
		j.awaitState("COMPLETED")
		if s := j.summary("sweep/cost.beta=1"); read(j.path("sweep", "report.html")) == "" || s.Workers != 2 || s.Status != "converged" || s.Ranks[1].Threads != min(4, runtime.GOMAXPROCS(0)) {
			t.Errorf("%+v", s)
		}
	})

	t.Run("strong scaling", func(t *testing.T) {
		j := on(t).submit("strong-scaling.sbatch", []string{"-N3"}, "mean-field-1d", "--set", "initial.particles=2000", "--iterations", "2", "--out", "scaling")
		j.awaitState("COMPLETED")
		if ranks := j.summary("scaling/workers-3").Ranks; ranks[2].Host != "n3" || !strings.Contains(j.log(), "the same control") {
			t.Errorf("%+v", ranks)
		}
	})
}

func TestSlurmAsItReallyBehaves(t *testing.T) {
	on := onCluster(t)
	t.Run("from an interactive shell", func(t *testing.T) {
		s := on(t)
		s.writeScript("typed.sh", `[ "$SLURM_PROCID" = 0 ] || exit 0`, `"$DROVER" solve micro --no-report --out alone`,
			`srun --overlap -n2 "$DROVER" solve micro --no-report --out together`, `sbatch --parsable -N1 --wrap '"$DROVER" solve micro --no-report --out submitted' >id`)
		s.run("script", "--quiet", "--return", "--command", "srun --pty -n2 ./typed.sh", "/dev/null")
		job{s, strings.TrimSpace(read(s.path("id")))}.awaitState("COMPLETED")
		for out, want := range map[string]int{"alone": 1, "together": 2, "submitted": 1} {
			if got := s.summary(out).Workers; got != want {
				t.Errorf("%s: %d workers", out, got)
			}
		}
	})

	t.Run("submitted from a job", func(t *testing.T) {
		for i, parent := range [][]string{{"-n1", "-c2"}, {"-c2", "--array=5"}} {
			s, out := on(t).with("SCRIPT="+flocktest.Path("scripts", "solve.sbatch")), fmt.Sprint("nested", i)
			s.run(append([]string{"sbatch", "--wrap", `sbatch -N2 "$SCRIPT" micro --no-report --out ` + out}, parent...)...)
			await(t, "the inner job", func() bool { return read(s.path(out, "summary.json")) != "" })
			if ranks := s.summary(out).Ranks; len(ranks) != 2 || ranks[1].Threads != min(4, runtime.GOMAXPROCS(0)) {
				t.Errorf("from a job with %v: %+v", parent, ranks)
			}
		}
	})

	t.Run("an element of an array requeues itself alone", func(t *testing.T) {
		s := on(t).with("SCRIPT=" + flocktest.Path("scripts", "solve.sbatch"))
		s.writeScript("element.sh", `exec "$SCRIPT" "$@" --out "element$SLURM_ARRAY_TASK_ID"`)
		// The last element has the array's own number.
		array := strings.TrimSpace(s.run(append([]string{"sbatch", "--parsable", "--array=1-2", "-N1", "--open-mode=append", "element.sh"}, solveArguments("", endless)...)...))
		first, last := job{s, array + "_1"}, job{s, array + "_2"}
		first.awaitAttempt(1)
		last.awaitAttempt(1)
		s.run("scancel", "--signal=USR1", last.id)
		last.awaitAttempt(2)
		s.run("scancel", array)
		if strings.Contains(first.log(), "resuming") || !strings.Contains(last.log(), "resuming") {
			t.Errorf("%s\n%s", first.log(), last.log())
		}
	})

	t.Run("a frozen node", func(t *testing.T) {
		s := on(t)
		s.writeScript("noted.sh", `echo $$ $PPID >"pids$SLURM_PROCID"`, `exec "$BINARY" "$@"`)
		j := s.with("BINARY="+drover, "DROVER=./noted.sh").submit("solve.sbatch", []string{"-N2", "--export=BINARY,DROVER,PATH"}, solveArguments("frozen", endless, "--timeout=2s")...)
		await(t, "a checkpoint", func() bool { return flocktest.Checkpoints(s.path("frozen")) != nil })
		rankAndDaemon := strings.Fields(read(s.path("pids1")))
		thaw := func() { s.run(append([]string{"sh", "-c", `kill -CONT "$@" || true`, "-"}, rankAndDaemon...)...) }
		defer thaw()
		s.run(append([]string{"sh", "-c", `kill -STOP "$@"`, "-"}, rankAndDaemon...)...)
		await(t, "the requeue", func() bool { return strings.Contains(j.log(), "requeueing, restart 1") })
		thaw()
		await(t, "the restart", func() bool { return strings.Contains(j.log(), "resuming from a checkpoint") })
		j.run("scancel", j.id)
		j.awaitState("CANCELLED")
	})
}

func (s shell) writeScript(name string, lines ...string) {
	flocktest.Must(s, os.WriteFile(s.path(name), []byte("#!/bin/bash\nset -e\n"+strings.Join(lines, "\n")+"\n"), 0o755))
}
