// Package machine tells what this process has been given.
package machine

import (
	"os"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Host is this machine's name. Slurm's name for it comes first, since that is
// the one its users know.
func Host() string {
	if node := os.Getenv("SLURMD_NODENAME"); node != "" && os.Getenv("OMPI_COMM_WORLD_RANK") == "" {
		return node
	}
	host, _ := os.Hostname()
	return host
}

// CPUs is the number that this process may run on, after affinity and quota.
func CPUs() int { return runtime.GOMAXPROCS(0) }

// AllCPUs is the number that the whole machine has.
func AllCPUs() int {
	info, _ := os.ReadFile("/proc/stat")
	return max(runtime.NumCPU(), strings.Count(string(info), "\ncpu"))
}

// field returns the value of the first line "name: value" of a file.
func field(file, name string) string {
	text, _ := os.ReadFile(file)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func number(text string) uint64 {
	n, _ := strconv.ParseUint(strings.TrimSpace(strings.TrimSuffix(text, "kB")), 10, 64)
	return n
}

// PeakMemory is the most memory that the process has held, in bytes.
func PeakMemory() uint64 {
	// On Linux, getrusage would count the parent's peak too.
	if peak := number(field("/proc/self/status", "VmHWM")); peak > 0 {
		return peak << 10
	}
	var usage unix.Rusage
	if unix.Getrusage(unix.RUSAGE_SELF, &usage) != nil {
		return 0
	}
	return uint64(usage.Maxrss)
}

// Memory is what a job can use on this machine in bytes, or 0 if that is unknown.
func Memory() uint64 {
	limits := append(cgroupLimits(),
		available(),
		number(os.Getenv("SLURM_MEM_PER_NODE"))<<20,
		number(os.Getenv("SLURM_MEM_PER_CPU"))*number(os.Getenv("SLURM_CPUS_ON_NODE"))<<20)
	// A Slurm that does not manage memory says that a node has 1 MB.
	limits = slices.DeleteFunc(limits, func(limit uint64) bool { return limit <= 1<<20 })
	if len(limits) == 0 {
		return 0
	}
	return slices.Min(limits)
}

// cgroupLimits reads the limit of this process's control group and of each above it.
func cgroupLimits() (limits []uint64) {
	groups, _ := os.ReadFile("/proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		root, file := "/sys/fs/cgroup", "memory.max"
		if len(parts) == 3 && parts[1] == "memory" {
			root, file = "/sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if len(parts) != 3 || parts[1] != "" {
			continue
		}
		for group := path.Join(root, parts[2]); strings.HasPrefix(group, root); group = path.Dir(group) {
			text, _ := os.ReadFile(path.Join(group, file))
			limits = append(limits, number(string(text)))
		}
	}
	return limits
}
