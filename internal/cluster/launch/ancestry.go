package launch

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
)

// Ancestry is what the process tree says of a process under Slurm. Variables cannot
// say it, since every srun and sbatch passes on those of the shell that it came from.
type Ancestry struct {
	// Step is that of the nearest slurmstepd above: a number, "batch", "interactive"
	// or "extern". It is "" if none can be seen.
	Step string
	// InShell says that the task is another process than this, and has a terminal.
	InShell bool
}

var stepDaemon = regexp.MustCompile(`^slurmstepd: \[[^.]+\.(\w+)`)

// ReadAncestry looks at this process.
func ReadAncestry() (a Ancestry) {
	task, _ := strconv.Atoi(os.Getenv("SLURM_TASK_PID"))
	if task == 0 {
		return a
	}
	_, terminal := processStatus(task)
	a.InShell = terminal && task != os.Getpid()
	for pid := os.Getppid(); pid > 1 && a.Step == ""; pid, _ = processStatus(pid) {
		title, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid))
		if match := stepDaemon.FindSubmatch(title); match != nil {
			a.Step = string(match[1])
		}
	}
	return a
}

func processStatus(pid int) (parent int, hasTerminal bool) {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	// After the name, which may hold anything: state, parent, group, session, terminal.
	fields := strings.Fields(string(text[strings.LastIndexByte(string(text), ')')+1:]))
	if len(fields) < 5 {
		return 0, false
	}
	parent, _ = strconv.Atoi(fields[1])
	return parent, fields[4] != "0"
}

// isTask reports whether Slurm's rank variables are this process's own.
func (a Ancestry) isTask(getenv func(string) string) bool {
	// firstSpecialStep is where the numbers of the batch, extern and interactive steps begin.
	const firstSpecialStep = 0xFFFFFFF0
	step, err := strconv.ParseUint(getenv("SLURM_STEP_ID"), 10, 64)
	_, special := strconv.Atoi(a.Step)
	typedAtPrompt := getenv("SLURM_PTY_PORT") != "" && getenv("SLURM_PROCID") == "0" && a.InShell
	return err == nil && step < firstSpecialStep && getenv("SLURM_PROCID") != "" && (a.Step == "" || special == nil) && !typedAtPrompt
}
