package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

func TestOtherLaunchersFormAJob(t *testing.T) {
	t.Parallel()
	for name, variables := range map[string]string{
		"Flux":  "PMI_RANK=%[1]d PMI_SIZE=2 FLUX_TASK_RANK=%[1]d FLUX_JOB_SIZE=2 FLUX_JOB_ID=ƒ2",
		"PMI":   "PMI_RANK=%d PMI_SIZE=2",
		"MPICH": "PMI_RANK=%d PMI_SIZE=2 MPI_LOCALNRANKS=2",
	} {
		s, ranks := newShell(t), []*process{}
		for rank := range 2 {
			line := append([]string{"sh", "-c", `umask 027 && exec "$@"`, "-"}, solveLine("run", 2, "--interface", "lo")...)
			ranks = append(ranks, s.with(strings.Fields(fmt.Sprintf(variables, rank))...).start(line...))
		}
		for _, p := range ranks {
			p.expect(patience, 0)
		}
		// The two are not bound, so they divide the CPUs.
		if got := s.summary("run").Ranks; len(got) != 2 || got[0].Threads+got[1].Threads > max(2, runtime.NumCPU()) {
			t.Errorf("%s: %+v", name, got)
		}
		for file, want := range map[string]os.FileMode{"run": 0o750, "run/control.npy": 0o640, "run/.lock": 0o640} {
			if info, err := os.Stat(s.path(file)); err != nil || info.Mode().Perm() != want {
				t.Errorf("%s: %s: %v, %v", name, file, info.Mode(), err)
			}
		}
	}
}

// standIns runs solve.sbatch with scripts in place of Slurm's commands.
func standIns(t *testing.T, srun, squeue string, variables ...string) (shell, *process) {
	s := newShell(t)
	flocktest.Must(t, os.Mkdir(s.path("bin"), 0o755))
	for name, body := range map[string]string{"srun": `echo "srun $*"; ` + srun, "squeue": squeue, "scontrol": `[ "$1" != requeue ] || echo "scontrol $*"`} {
		flocktest.Must(t, os.WriteFile(s.path("bin", name), []byte("#!/bin/sh\n"+body+"\n"), 0o755))
	}
	s = s.with("PATH="+s.path("bin")+":"+os.Getenv("PATH"), "SLURM_JOB_ID=7", "SLURM_JOB_NUM_NODES=2").with(variables...)
	return s, s.start("bash", flocktest.Path("scripts", "solve.sbatch"), "micro")
}

func TestTheJobScriptRequeuesWhatARestartMayMend(t *testing.T) {
	t.Parallel()
	const lost, running = `touch "$DROVER_LOST_FILE"; exit 1`, "echo RUNNING"
	for name, c := range map[string]struct {
		srun, squeue, variables string
		status                  int
		says                    string
	}{
		"a dead node":         {lost, running, "", 1, "scontrol requeue 7\n"},
		"a failure":           {"exit 1", running, "", 1, "--ntasks=2 "},
		"bad input":           {"exit 2", running, "", 2, "--ntasks=2 "},
		"a heterogeneous job": {"exit 75", running + "; " + running, "", 75, "scontrol requeue 7\n"},
		"an array":            {"exit 75", `case $* in *=7_3*) echo RUNNING ;; *) echo COMPLETING ;; esac`, "SLURM_ARRAY_JOB_ID=7 SLURM_ARRAY_TASK_ID=3", 75, "scontrol requeue 7_3\n"},
		"a cancelled job":     {"exit 75", "echo COMPLETING", "", 75, "not requeueing job 7, whose state is COMPLETING"},
		"a job from a job":    {"exit 0", running, "SLURM_NTASKS=1 SLURM_CPUS_PER_TASK=1", 0, "--ntasks=2 --cpu-bind=none "},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, p := standIns(t, c.srun, c.squeue, strings.Fields(c.variables)...)
			output := p.expect(patience, c.status, c.says)
			if left, _ := filepath.Glob(s.path(".drover-*")); left != nil || strings.Contains(output, "scontrol") != strings.Contains(c.says, "scontrol") {
				t.Errorf("it left %v, and said:\n%s", left, output)
			}
		})
	}
}

func TestASignalAbandonsALongSweep(t *testing.T) {
	flocktest.Long(t)
	t.Parallel()
	for _, workers := range []string{"0", "2"} {
		p := newShell(t).start(drover, "solve", "million", "--set", "interaction.method=all-pairs", "--workers", workers, "--log-level", "debug")
		await(t, "progress inside the sweep", func() bool { return strings.Contains(read(p.log), "sweeping: direction=forward") })
		flocktest.Must(t, p.Process.Signal(syscall.SIGTERM))
		p.expect(faultLimit, 75, "sweep_pair=", `"mesh"`, "stopped by a signal before the first iteration")
	}
}

func TestMpirunPassesOnUSR1(t *testing.T) {
	t.Parallel()
	s := mpiHost(t)
	p := s.start(append(mpirun(2), solveLine("run", endless, "--checkpoint-every", "0")...)...)
	await(t, "the job to start", func() bool { return strings.Contains(read(p.log), "progress") })
	flocktest.Must(t, p.Process.Signal(syscall.SIGUSR1))
	p.expect(30*time.Second, 75, "send mpirun USR1")
	s.resumeAndCompare("run")
}
