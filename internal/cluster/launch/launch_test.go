package launch

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/base/version"
)

func environment(text string) func(string) string {
	return func(name string) (value string) {
		for variable := range strings.FieldsSeq(text) {
			if rest, found := strings.CutPrefix(variable, name+"="); found {
				value = rest
			}
		}
		return value
	}
}

const (
	batchScript = "SLURM_JOB_ID=7 SLURM_PROCID=0 SLURM_NTASKS=8 "
	step        = batchScript + "SLURM_STEP_ID=2 SLURM_PROCID=5 SLURM_STEP_NUM_TASKS=7 SLURM_NODEID=2 SLURM_STEP_TASKS_PER_NODE=3,2(x2) "
	mpi         = "OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=4 OMPI_COMM_WORLD_LOCAL_SIZE=4 PMIX_NAMESPACE=a/b "
)

func TestDetect(t *testing.T) {
	ancestries := map[string]Ancestry{
		"srun --pty's shell": {Step: "2", InShell: true}, "a batch script from there": {Step: "batch"}, "the same after pmi2": {Step: "batch"},
		"srun from there, rank 0": {Step: "2"},
	}
	for _, c := range []struct {
		name, variables     string
		rank, size, threads int
		scope               string
	}{
		{"alone", "", 0, 1, 16, ""},
		{"the batch script", batchScript, 0, 1, 16, ""},
		{"an ssh shell", "SLURM_JOB_ID=7 SLURM_STEP_ID=4294967292", 0, 1, 16, ""},
		{"salloc's shell", batchScript + "SLURM_STEP_ID=4294967290", 0, 1, 16, ""},
		{"srun --pty's shell", step + "SLURM_PTY_PORT=1 SLURM_PROCID=0", 0, 1, 16, ""},
		{"a batch script from there", step + "SLURM_PTY_PORT=1 SLURM_PROCID=0", 0, 1, 16, ""},
		{"the same after pmi2", step + "SLURM_PROCID=0 PMI_RANK=0 PMI_SIZE=7", 0, 1, 16, ""},
		{"srun from there, rank 0", step + "SLURM_PTY_PORT=1 SLURM_PROCID=0", 0, 7, 16, "job-7-attempt-0-step-2"},
		{"srun from there", step + "SLURM_PTY_PORT=1", 5, 7, 16, "job-7-attempt-0-step-2"},
		{"srun --mpi=pmi2", step + "PMI_RANK=5 PMI_SIZE=7", 5, 7, 16, "job-7-attempt-0-step-2"},
		{"Flux", "PMI_RANK=1 PMI_SIZE=3 FLUX_TASK_RANK=1 FLUX_JOB_SIZE=3 FLUX_JOB_ID=ƒAb", 1, 3, 16, "job--attempt-0-flux-_Ab"},
		{"PMI alone", "PMI_RANK=1 PMI_SIZE=3", 1, 3, 16, "job--attempt-0-pmi-"},
		{"PMI under srun", step + "PMI_RANK=1 PMI_SIZE=3", 1, 3, 16, "job-7-attempt-0-pmi-"},
		{"srun", step + "SLURM_CPUS_ON_NODE=12", 5, 7, 6, "job-7-attempt-0-step-2"},
		{"requeued", step + "SLURM_RESTART_COUNT=3 SLURM_CPUS_PER_TASK=4 SLURM_CPUS_ON_NODE=12", 5, 7, 4, "job-7-attempt-3-step-2"},
		{"cpus-per-task not inherited", step + "SLURM_CPUS_PER_TASK=4 SLURM_CPUS_ON_NODE=2", 5, 7, 1, "job-7-attempt-0-step-2"},
		{"mpirun in a job", step + mpi + "SLURM_JOB_CPUS_PER_NODE=8(x2)", 1, 4, 2, "job-7-attempt-0-mpi-a_b"},
		{"MPICH", "PMI_RANK=1 PMI_SIZE=2 MPI_LOCALNRANKS=2", 1, 2, 16, "job--attempt-0-hydra"},
	} {
		task, err := Detect(environment(c.variables), ancestries[c.name])
		if err != nil || task.Rank != c.rank || task.Size != c.size || task.Scope != c.scope || task.Threads(16, 64) != c.threads {
			t.Errorf("%s: %+v with %d threads, %v", c.name, task, task.Threads(16, 64), err)
		}
	}
	if _, err := Detect(environment(mpi+"OMPI_COMM_WORLD_RANK=4"), Ancestry{}); err == nil {
		t.Error("rank 4 of 4 was accepted")
	}
}

func TestStepsInAnAllocation(t *testing.T) {
	a := DetectAllocation(environment("SLURM_JOB_ID=1 SLURM_JOB_NUM_NODES=3 SLURM_JOB_CPUS_PER_NODE=4(x3)"))
	if line, over := a.Step(2, 4); over || !slices.Contains(line, "--nodes=2") {
		t.Error(line, over)
	}
	if line, over := a.Step(13, 1); !over || !slices.Contains(line, "--overcommit") {
		t.Error(line, over)
	}
}

func TestTicketsArePrivateAndScoped(t *testing.T) {
	place := Place{t.TempDir(), "job-7-attempt-0-step-0"}
	withdraw, err := place.Publish(nil, Ticket{Protocol: version.Protocol, Host: "n1"})
	if err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(place.Path()); err != nil || info.Mode().Perm() != 0o600 {
		t.Error(info, err)
	}
	if ticket, err := place.Read(nil); err != nil || ticket.Host != "n1" {
		t.Error(ticket, err)
	}
	if _, err := (Place{place.Directory, "job-7-attempt-1-step-0"}).Read(nil); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the next attempt read the last one's ticket: %v", err)
	}
	if _, err := place.Publish(nil, Ticket{}); err == nil {
		t.Error("two coordinators share a ticket")
	}
	withdraw()
	if entries, _ := os.ReadDir(place.Directory); len(entries) > 0 {
		t.Error("left behind:", entries)
	}
}

func TestAnotherProtocolIsRefusedByName(t *testing.T) {
	_, err := ReadTicket(strings.NewReader(`{"protocol": 99, "version": "v9", "host": "n1"}`))
	if !errors.Is(err, ErrProtocol) || !strings.Contains(err.Error(), "n1 speaks protocol version 99 (Drover v9)") {
		t.Error(err)
	}
}

func TestLocalJobsListenOnLoopbackAtPortsOfTheirOwn(t *testing.T) {
	var seen []string
	for _, network := range []Network{{Loopback: true}, {Loopback: true}, {Advertise: "127.0.0.1"}} {
		listener, addresses, err := network.Listen()
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close()
		if address := listener.Addr().String(); !strings.HasPrefix(address, "127.0.0.1:") || !slices.Equal(addresses, []string{address}) || slices.Contains(seen, address) {
			t.Errorf("%+v listens at %s, and says %v", network, address, addresses)
		}
		seen = append(seen, addresses...)
	}
	if _, _, err := (Network{Interface: "nosuch0"}).Listen(); err == nil || !strings.Contains(err.Error(), "this node has: lo") {
		t.Error(err)
	}
}
