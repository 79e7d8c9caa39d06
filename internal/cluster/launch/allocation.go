package launch

import (
	"fmt"
	"strconv"
)

// Allocation is the Slurm job that this process runs in. Without one, Nodes is 0.
type Allocation struct {
	Nodes, CPUs int
	CPUsPerTask int // 0 if the job did not say
}

// DetectAllocation reads the job's variables through getenv.
func DetectAllocation(getenv func(string) string) (a Allocation) {
	if getenv("SLURM_JOB_ID") == "" {
		return a
	}
	a.Nodes, _ = strconv.Atoi(getenv("SLURM_JOB_NUM_NODES"))
	a.CPUsPerTask, _ = strconv.Atoi(getenv("SLURM_CPUS_PER_TASK"))
	for node := range a.Nodes {
		a.CPUs += entryForNode(getenv("SLURM_JOB_CPUS_PER_NODE"), node)
	}
	return a
}

// Step returns the srun line for tasks spread over the nodes, and whether they
// have more threads than the job has CPUs.
func (a Allocation) Step(tasks, threads int) (line []string, oversubscribed bool) {
	nodes := min(tasks, a.Nodes)
	onNode := (tasks + nodes - 1) / nodes
	line = []string{"srun", "--kill-on-bad-exit", fmt.Sprint("--ntasks=", tasks), fmt.Sprint("--nodes=", nodes), fmt.Sprint("--cpus-per-task=", threads)}
	oversubscribed = onNode*threads > a.CPUs/a.Nodes
	if oversubscribed {
		line = append(line, "--overcommit")
	}
	return line, oversubscribed
}
