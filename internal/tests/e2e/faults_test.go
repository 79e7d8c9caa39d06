package e2e

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

const faultLimit = 5 * time.Second

// byHand starts a coordinator and its workers; the coordinator comes last.
func (s shell) byHand(workers int, more ...string) (all []*process) {
	for rank := range workers {
		all = append(all, s.start(drover, "worker", "--rendezvous", "meet", "--interface", "lo", "--threads", "1", "--rank", fmt.Sprint(rank)))
	}
	arguments := solveArguments("run", endless, append(more, "--workers", fmt.Sprint(workers), "--rendezvous", "meet", "--interface", "lo")...)
	return append(all, s.start(append([]string{drover, "coordinator"}, arguments...)...))
}

func TestSignalsToAllRanksStopWithACheckpoint(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGUSR1, syscall.SIGINT} {
		// gRPC would send even loopback traffic to this proxy, where nothing listens.
		s := newShell(t).with("HTTPS_PROXY=http://127.0.0.1:1", "https_proxy=http://127.0.0.1:1")
		all := s.byHand(3)
		s.awaitCheckpoint()
		for _, p := range all {
			flocktest.Must(t, p.Process.Signal(signal))
		}
		for _, p := range all {
			p.expect(patience, 75)
		}
		if entries, _ := os.ReadDir(s.path("meet")); s.summary("run").Status != "interrupted" || len(entries) > 0 {
			t.Errorf("%v: status %s; left behind: %v", signal, s.summary("run").Status, entries)
		}
		s.resumeAndCompare("run")
	}
}

func TestASignalToOneWorkerStopsTheJob(t *testing.T) {
	t.Parallel()
	s := newShell(t)
	all := s.byHand(2)
	s.awaitCheckpoint()
	flocktest.Must(t, all[1].Process.Signal(syscall.SIGTERM))
	for _, p := range all {
		p.expect(patience, 75)
	}
}

func TestALostProcessEndsTheOthers(t *testing.T) {
	t.Parallel()
	for _, c := range flocktest.Sample(t, []struct {
		signal syscall.Signal
		victim int
		blame  string
	}{
		{syscall.SIGKILL, 1, "lost rank 1 on "},
		{syscall.SIGKILL, 3, "lost the coordinator (rank 0) on "},
		{syscall.SIGSTOP, 2, "lost rank 2 on "},
		{syscall.SIGSTOP, 3, "lost the coordinator (rank 0) on "},
	}...) {
		t.Run(fmt.Sprint(c.signal, c.victim), func(t *testing.T) {
			s, timeout := newShell(t), "30s"
			if c.signal == syscall.SIGSTOP {
				timeout = "2s"
			}
			all := s.with("DROVER_LOST_FILE=lost").byHand(3, "--timeout", timeout)
			s.awaitCheckpoint()
			victim := all[c.victim]
			flocktest.Must(t, victim.Process.Signal(c.signal))
			deadline := time.Now().Add(faultLimit)
			for _, p := range slices.Delete(all, c.victim, c.victim+1) {
				p.expect(time.Until(deadline), 1, c.blame, "--resume")
			}
			if read(s.path("lost")) == "" {
				t.Error("the loss left no mark")
			}
			_ = victim.Process.Kill()
			<-victim.ended
			s.resumeAndCompare("run")
		})
	}
}

func TestAStaleTicketIsPassedOver(t *testing.T) {
	t.Parallel()
	s := newShell(t)
	for _, resume := range []string{"--resume=false", "--resume"} {
		all := s.byHand(2, resume)
		await(t, "the job to start", func() bool { return strings.Contains(read(all[2].log), "progress") })
		s.awaitCheckpoint()
		if info, err := os.Stat(s.path("meet", "drover-manual.ticket")); err != nil || info.Mode().Perm() != 0o600 {
			t.Fatal(info, err)
		}
		flocktest.Must(t, all[2].Process.Kill())
		all[0].expect(faultLimit, 1)
	}
}

func TestRanksThatNeverMeetSayWhatTheyTried(t *testing.T) {
	t.Parallel()
	s := newShell(t)
	s = s.with("DROVER_LOST_FILE=lost")
	s.start(drover, "worker", "--rendezvous", "nowhere", "--interface", "lo", "--join-timeout", "200ms").expect(patience, 1, "nowhere/drover-manual.ticket did not appear")
	first := s.start(drover, "worker", "--rendezvous", "meet", "--interface", "lo")
	s.start(drover, "coordinator", "micro", "--workers", "2", "--rendezvous", "meet", "--interface", "lo", "--join-timeout", "3s").
		expect(patience, 1, "rank 1 did not arrive within 3s", "listened at 127.0.0.1:")
	first.expect(faultLimit, 1, "rank 1 did not arrive")
	if read(s.path("lost")) != "" {
		t.Error("a job that never formed is marked as one that lost a rank")
	}
}

func TestALongSweepIsNoFault(t *testing.T) {
	flocktest.Long(t)
	t.Parallel()
	s := newShell(t)
	s.run(drover, "solve", "mean-field-1d", "--out", "run", "--no-report", "--workers", "2", "--threads", "1", "--timeout", "1s", "--kernel", "generic",
		"--set", "interaction.method=all-pairs", "--set", "initial.particles=12000", "--set", "time.horizon=0.4", "--set", "solver.max_iterations=1")
	if seconds := s.summary("run").Seconds.Iterating; seconds < 1 {
		t.Skipf("the sweep took only %v s here, which shows nothing", seconds)
	}
}

func TestLocalWorkersAreNeverLeftBehind(t *testing.T) {
	t.Parallel()
	need(t, "pgrep", "ss")
	for name, end := range map[string]func(coordinator int, workers []int) error{
		"TERM":               func(coordinator int, _ []int) error { return syscall.Kill(coordinator, syscall.SIGTERM) },
		"killed coordinator": func(coordinator int, _ []int) error { return syscall.Kill(coordinator, syscall.SIGKILL) },
		"frozen worker":      func(_ int, workers []int) error { return syscall.Kill(workers[1], syscall.SIGSTOP) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newShell(t)
			p := s.start(solveLine("run", endless, "--workers", "3", "--timeout", "2s")...)
			s.awaitCheckpoint()
			workers, listeners := p.children(), 0
			for line := range strings.Lines(s.run("ss", "--listening", "--tcp", "--numeric", "--processes")) {
				for _, pid := range append(workers, p.Process.Pid) {
					if strings.Contains(line, fmt.Sprintf("pid=%d,", pid)) && strings.HasPrefix(strings.Fields(line)[3], "127.0.0.1:") {
						listeners++
					}
				}
			}
			if len(workers) != 3 || listeners != 4 {
				t.Fatalf("workers %v, and %d listeners on loopback", workers, listeners)
			}
			s.start(solveLine("run", 1, "--resume")...).expect(patience, 2, "another job is writing")
			flocktest.Must(t, end(p.Process.Pid, workers))
			await(t, "the workers to end", func() bool { return !slices.ContainsFunc(workers, alive) })
		})
	}
}

func TestAFullDiskLosesNothing(t *testing.T) {
	t.Parallel()
	needNamespaces(t)
	_, s := newShell(t).hold("--mount", "unshare", "--mount", "sh", "-c", "mkdir disk && mount -t tmpfs -o size=6m none disk && echo $$ && read -r _")
	fingerprint := func() map[string]bool {
		files := map[string]bool{}
		for line := range strings.Lines(s.run("sh", "-c", "cd disk/run && find . -type f -exec cksum {} +")) {
			files[line] = true
		}
		return files
	}
	s.run(solveLine("disk/run", 3)...)
	before := fingerprint()
	s.run("sh", "-c", "head -c 9000000 /dev/zero > disk/filler; truncate -s -8K disk/filler")
	s.start(solveLine("disk/run", 6, "--resume", "--workers", "2")...).expect(patience, 1, "cannot write a checkpoint", "no space left on device")
	s.run("truncate", "-s", "-400K", "disk/filler")
	s.start(solveLine("disk/run", 5, "--force", "--checkpoint-every", "0")...).expect(patience, 1, "control.npy: no space left on device")
	after := fingerprint()
	maps.DeleteFunc(after, func(file string, _ bool) bool { return strings.Contains(file, "/forced-1/") })
	if !maps.Equal(before, after) {
		t.Fatalf("before: %v\nafter: %v", before, after)
	}
	s.run("rm", "disk/filler")
	s.start(solveLine("disk/run", 5, "--resume")...).expect(patience, 0, "resuming from a checkpoint: iteration=5")
}

// The worker has an overlay on the shared directory, so it sees the coordinator's files, and writes to copies of them.
func TestAWorkerThatWritesToOtherFiles(t *testing.T) {
	t.Parallel()
	needNamespaces(t)
	if !strings.Contains(read("/proc/filesystems"), "overlay") {
		t.Skip("needs a kernel with the overlay file system")
	}
	s := newShell(t)
	s.run("mkdir", "shared", "private")
	_, apart := s.hold("--mount", "unshare", "--mount", "sh", "-ec", `mount -t tmpfs none private; mkdir private/upper private/work
		mount -t overlay -o lowerdir=shared,upperdir=private/upper,workdir=private/work none shared; echo $$; read -r _`)
	arguments := solveArguments("shared/run", 3, "--workers=1", "--rendezvous=meet", "--interface=lo", "--projection=gather")
	coordinator := s.start(append([]string{drover, "coordinator"}, arguments...)...)
	apart.run(drover, "worker", "--rendezvous=meet", "--interface=lo")
	coordinator.expect(patience, 0, "did not reach the coordinator's file")
	s.sameAsLocal("shared/run")
}

func TestSoak(t *testing.T) {
	flocktest.Long(t)
	t.Parallel()
	need(t, "bash", "pgrep")
	newShell(t).start(flocktest.Path("scripts", "soak.sh"), "5", "7").expect(patience, 0, "5 kills")
}
