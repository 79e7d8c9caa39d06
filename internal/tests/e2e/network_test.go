package e2e

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// network returns three hosts on a bridge, at 10.99.0.1 to 10.99.0.3. Each also
// has an interface that leads nowhere, at the same address, as docker0 does.
func network(t *testing.T) (hosts []shell) {
	needNamespaces(t)
	s := newShell(t)
	_, bridge := s.host()
	bridge.run("sh", "-ec", "ip link add hub type bridge; ip link set hub up")
	for rank := range 3 {
		pid, host := s.host()
		host.run("sh", "-ec", "ip link add decoy type bridge; ip address add 10.98.0.1/24 dev decoy; ip link set decoy up")
		bridge.run("sh", "-ec", fmt.Sprintf("ip link add port%d type veth peer name eth0 netns %s; ip link set port%[1]d master hub up", rank, pid))
		host.run("sh", "-ec", fmt.Sprintf("ip address add 10.99.0.%d/24 dev eth0; ip link set eth0 up", rank+1))
		hosts = append(hosts, host.with("SLURM_JOB_ID=1", "SLURM_STEP_ID=0", "SLURM_STEP_NUM_TASKS=3", "SLURM_STEP_TASKS_PER_NODE=1(x3)",
			fmt.Sprint("SLURM_PROCID=", rank), fmt.Sprint("SLURM_NODEID=", rank), fmt.Sprint("SLURMD_NODENAME=host", rank), "SLURM_CPUS_ON_NODE=1",
			"HTTPS_PROXY=http://127.0.0.1:1"))
	}
	return hosts
}

func launch(hosts []shell, line func(rank int) []string) (ranks []*process) {
	for rank, host := range hosts {
		ranks = append(ranks, host.start(line(rank)...))
	}
	return ranks
}

func outside(host shell) shell { return shell{T: host.T, dir: host.dir} }

func TestAcrossThreeHosts(t *testing.T) {
	t.Parallel()
	hosts := network(t)
	for _, flag := range flocktest.Sample(t,
		func(int) string { return "--quiet" },
		func(int) string { return "--interface=eth0" },
		func(rank int) string { return fmt.Sprint("--advertise=10.99.0.", rank+1) },
	) {
		for _, p := range launch(hosts, func(rank int) []string { return solveLine("run", 10, "--force", flag(rank)) }) {
			p.expect(patience, 0)
		}
		if ranks := hosts[0].summary("run").Ranks; len(ranks) != 3 || ranks[2].Host != "host2" {
			t.Fatalf("%+v", ranks)
		}
		outside(hosts[0]).sameAsLocal("run")
	}

	ranks := launch(hosts, func(int) []string { return solveLine("lost", 10, "--interface=decoy", "--join-timeout=2s") })
	ranks[0].expect(patience, 1, "rank 1, rank 2 did not arrive")
	ranks[1].expect(patience, 1, "rank 1 on host1 gave up", "the addresses tried", "10.98.0.1:")

	// Every rank hears of a mistake that only rank 0 can see.
	for _, p := range launch(hosts, func(int) []string { return solveLine("run", 10) }) {
		p.expect(patience, 2)
	}
}

func TestACutLinkEndsTheJob(t *testing.T) {
	t.Parallel()
	hosts := network(t)
	ranks := launch(hosts, func(int) []string { return solveLine("run", endless, "--timeout=2s") })
	hosts[0].awaitCheckpoint()
	hosts[2].run("ip", "link", "set", "eth0", "down")
	deadline := time.Now().Add(faultLimit)
	for rank, blame := range []string{"lost rank 2 on host2", "lost rank 2 on host2", "lost the coordinator (rank 0) on host0"} {
		ranks[rank].expect(time.Until(deadline), 1, blame, "frozen or cut off", "--resume")
	}
	outside(hosts[0]).resumeAndCompare("run")
}

func mpiHost(t *testing.T) shell {
	needNamespaces(t)
	need(t, "mpirun")
	_, s := newShell(t).host()
	return s
}

func mpirun(ranks int) []string {
	return []string{"mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--mca", "oob_tcp_if_include", "lo", "-n", fmt.Sprint(ranks)}
}

func TestMpirun(t *testing.T) {
	t.Parallel()
	s := mpiHost(t)
	// As inside a job, where Slurm's rank is not mpirun's.
	s.run(slices.Concat(mpirun(3), []string{"env", "SLURM_PROCID=0", "SLURM_STEP_ID=0", "SLURM_NTASKS=1"}, solveLine("run", 20))...)
	if workers := s.summary("run").Workers; workers != 3 {
		t.Fatalf("%d workers", workers)
	}
	s.sameAsLocal("run")
}
