// Package launch brings a job's processes together: who is which rank, where
// the coordinator listens, and the credentials that they know each other by.
package launch

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
)

// Task is a process's place among those that a launcher started.
type Task struct {
	Launcher   string // "" if there is none
	Rank, Size int
	OnNode     int    // tasks on this node; 0 if unknown
	Scope      string // names this job, step and attempt
	CPUs       int    // that Slurm gave each task; 0 if it did not say
	NodeCPUs   int    // that Slurm gave the step on this node; likewise
	KillsSoon  bool   // KILL follows TERM after a second
}

// Own returns this process's task.
func Own() (Task, error) { return Detect(os.Getenv, ReadAncestry()) }

// Detect reads the launcher's variables through getenv. The innermost launcher counts:
// inside a Slurm job, Slurm's variables are those of that launcher's own daemons.
func Detect(getenv func(string) string, ancestry Ancestry) (Task, error) {
	count := func(name string) int {
		n, _ := strconv.Atoi(getenv(name))
		return n
	}
	job := "job-" + getenv("SLURM_JOB_ID") + "-attempt-" + cmp.Or(getenv("SLURM_RESTART_COUNT"), "0")
	slurmSize := "SLURM_STEP_NUM_TASKS"
	if getenv(slurmSize) == "" {
		slurmSize = "SLURM_NTASKS"
	}
	hasPMI := getenv("PMI_RANK") != "" && getenv("PMI_SIZE") != ""
	var task Task
	var rank, size string
	switch {
	case getenv("OMPI_COMM_WORLD_RANK") != "":
		rank, size = "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"
		task = Task{Launcher: "mpirun", OnNode: count("OMPI_COMM_WORLD_LOCAL_SIZE"), KillsSoon: true}
		task.NodeCPUs = entryForNode(getenv("SLURM_JOB_CPUS_PER_NODE"), 0)
		task.Scope = job + "-mpi-" + cmp.Or(getenv("PMIX_NAMESPACE"), getenv("OMPI_MCA_ess_base_jobid"))
	case hasPMI && getenv("MPI_LOCALNRANKS") != "":
		rank, size = "PMI_RANK", "PMI_SIZE"
		task = Task{Launcher: "mpirun", OnNode: count("MPI_LOCALNRANKS"), Scope: job + "-hydra"}
	case getenv("FLUX_TASK_RANK") != "" && getenv("FLUX_JOB_SIZE") != "":
		rank, size = "FLUX_TASK_RANK", "FLUX_JOB_SIZE"
		task = Task{Launcher: "flux", Scope: job + "-flux-" + getenv("FLUX_JOB_ID")}
		if count("FLUX_JOB_NNODES") == 1 {
			task.OnNode = count(size)
		}
	// srun --mpi=pmi2 sets PMI's variables too, to its own values.
	case ancestry.isTask(getenv) && (!hasPMI || getenv("PMI_SIZE") == getenv(slurmSize) && getenv("PMI_RANK") == getenv("SLURM_PROCID")):
		rank, size = "SLURM_PROCID", slurmSize
		task = Task{
			Launcher: "srun", Scope: job + "-step-" + getenv("SLURM_STEP_ID"),
			OnNode: entryForNode(getenv("SLURM_STEP_TASKS_PER_NODE"), count("SLURM_NODEID")),
			CPUs:   count("SLURM_CPUS_PER_TASK"), NodeCPUs: count("SLURM_CPUS_ON_NODE"),
		}
	// Where Slurm set them, they are as stale as its own.
	case hasPMI && (getenv("PMI_SIZE") != getenv("SLURM_STEP_NUM_TASKS") || ancestry.isTask(getenv)):
		rank, size = "PMI_RANK", "PMI_SIZE"
		task = Task{Launcher: "the PMI launcher", Scope: job + "-pmi-" + cmp.Or(getenv("FLUX_JOB_ID"), getenv("PMI_JOBID"))}
	default:
		return Task{Size: 1}, nil
	}
	task.Rank, task.Size = count(rank), count(size)
	if strconv.Itoa(task.Rank) != getenv(rank) || task.Rank < 0 || task.Rank >= task.Size {
		return task, usererr.Input(fmt.Errorf("%s=%q and %s=%q are not a rank and a number of tasks", rank, getenv(rank), size, getenv(size)))
	}
	task.Scope = unsafeInName.ReplaceAllString(task.Scope, "_")
	return task, nil
}

var unsafeInName = regexp.MustCompile(`[^\w.-]`)

// entryForNode reads a node's entry of a list such as 2(x3),1.
func entryForNode(list string, node int) int {
	for entry := range strings.SplitSeq(list, ",") {
		tasks, repeats := 0, 1
		if n, _ := fmt.Sscanf(entry, "%d(x%d)", &tasks, &repeats); n == 0 {
			break
		}
		node -= repeats
		if node < 0 {
			return tasks
		}
	}
	return 0
}

// Threads is the task's share of its node's CPUs, and no more than it may run on.
// srun passes on the job's --cpus-per-task even where it ignores it, so that
// alone is not trusted. The coordinator lowers it for ranks that share their CPUs.
func (t Task) Threads(allowed, onMachine int) int {
	share := cmp.Or(t.NodeCPUs, onMachine) / max(1, t.OnNode)
	return max(1, min(allowed, share, cmp.Or(t.CPUs, share)))
}

// CheckThreads refuses a number of threads that no worker can have; 0 is the default.
func CheckThreads(threads int) error {
	const limit = 4096
	if threads < 0 || threads > limit {
		return usererr.Input(fmt.Errorf("%w must be from 1 to %d, not %d", option.Threads, limit, threads))
	}
	return nil
}
