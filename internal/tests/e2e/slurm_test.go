package e2e

import (
	"fmt"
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

func TestSlurm(t *testing.T) {
	needNamespaces(t)
	need(t, "slurmctld", "slurmd", "sbatch", "munged")
	configuration, cluster := newShell(t).hold("--net", flocktest.Path("scripts", "test-cluster.sh"), "sh", "-c", "echo $SLURM_CONF && read -r _")
	cluster = cluster.with("SLURM_CONF=" + configuration)
	on := func(t *testing.T) shell {
		s := cluster
		s.T = t
		return s
	}

	t.Run("requeued in mid-solve", func(t *testing.T) {
		// Checkpoints come from the signals alone.
		j := on(t).submit("solve.sbatch", []string{"-N3", "--cpus-per-task=1"}, solveArguments("my run", 700, "--checkpoint-every=0", "--force")...)
		j.awaitAttempt(1)
		j.run("scontrol", "requeue", j.id)
		j.awaitAttempt(2)
		j.run("scancel", "--signal=USR1", j.id) // as before the time limit
		j.awaitState("COMPLETED")
		if log, ranks := j.log(), j.summary("my run").Ranks; strings.Count(log, "resuming from a checkpoint") != 2 || len(ranks) != 3 || ranks[2].Host != "n3" || ranks[2].Threads != 1 {
			t.Fatalf("%+v", ranks)
		}
		j.sameAsLocal("my run")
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
		j := on(t).submit("solve.sbatch", []string{"-N2"}, "micro", "--vary", "cost.beta=0.1,1", "--out", "sweep", "--set", "interaction.method=mesh")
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
