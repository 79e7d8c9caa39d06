package e2e

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// drover is the installed binary. Its path has a blank, as users' paths do.
var drover string

func TestMain(m *testing.M) {
	directory, err := os.MkdirTemp("", "drover bin")
	if err == nil {
		install := exec.Command("go", "install", "-ldflags=-w", "../../../cmd/drover")
		install.Env, install.Stderr = append(os.Environ(), "GOBIN="+directory), os.Stderr
		err = install.Run()
	}
	// Most of these tests wait for others' timers. A flag on the command line still counts.
	_ = flag.Set("test.parallel", "4")
	code := 1
	drover = filepath.Join(directory, "drover")
	if err == nil {
		code = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, err)
	}
	_ = os.RemoveAll(directory)
	os.Exit(code)
}

// unavailable skips a test for want of something, except in CI.
func unavailable(t *testing.T, why string) {
	t.Helper()
	if os.Getenv("DROVER_NO_SKIP") != "" {
		t.Fatal(why)
	}
	t.Skip(why)
}

func need(t *testing.T, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			unavailable(t, "needs "+program+", which .ci/run installs")
		}
	}
}

func needNamespaces(t *testing.T) {
	t.Helper()
	need(t, "unshare", "nsenter", "ip")
	if exec.Command("unshare", "--net", "--mount", "true").Run() != nil {
		unavailable(t, "needs the right to make namespaces, which root has")
	}
}

// shell runs commands in one directory, through a prefix such as nsenter.
type shell struct {
	*testing.T
	dir         string
	prefix, env []string
}

func newShell(t *testing.T) shell {
	s := shell{T: t, dir: filepath.Join(t.TempDir(), "my work"), env: []string{"DROVER=" + drover}}
	flocktest.Must(t, os.Mkdir(s.dir, 0o755))
	return s
}

func (s shell) with(env ...string) shell {
	s.env = slices.Concat(s.env, env)
	return s
}

func (s shell) path(elements ...string) string {
	return filepath.Join(append([]string{s.dir}, elements...)...)
}

// process is a command that has started. The test's end kills it.
type process struct {
	*exec.Cmd
	t     *testing.T
	log   string
	ended chan struct{}
}

func (s shell) start(line ...string) *process {
	s.Helper()
	line = slices.Concat(s.prefix, line)
	log, err := os.CreateTemp(filepath.Dir(s.dir), "log")
	flocktest.Must(s, err)
	defer log.Close()
	p := &process{Cmd: exec.CommandContext(s.Context(), line[0], line[1:]...), t: s.T, log: log.Name(), ended: make(chan struct{})}
	p.Dir, p.Env, p.Stdout, p.Stderr = s.dir, append(os.Environ(), s.env...), log, log
	flocktest.Must(s, p.Start())
	go func() {
		_ = p.Wait()
		close(p.ended)
	}()
	s.Cleanup(func() { <-p.ended })
	return p
}

func read(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}

// expect waits for the process to end with a status, having said each of texts.
func (p *process) expect(limit time.Duration, status int, texts ...string) string {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(limit):
		p.t.Fatalf("%v still runs after %v:\n%s", p.Args, limit, read(p.log))
	}
	output := read(p.log)
	if p.ProcessState.ExitCode() != status || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(output, text) }) {
		p.t.Fatalf("%v: %v; want status %d and %q:\n%s", p.Args, p.ProcessState, status, texts, output)
	}
	return output
}

const patience = 4 * time.Minute

func (s shell) run(line ...string) string {
	s.Helper()
	return s.start(line...).expect(patience, 0)
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(90 * time.Second); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for", what)
		}
	}
}

func (s shell) awaitCheckpoint() {
	s.Helper()
	await(s.T, "a checkpoint", func() bool { return len(flocktest.Checkpoints(s.path("run"))) > 0 })
}

func (s shell) summary(out string) *rundir.Summary {
	s.Helper()
	summary, err := rundir.ReadSummary(nil, s.path(out))
	flocktest.Must(s, err)
	return summary
}

// solveArguments are those of a small solve that stops after so many iterations.
func solveArguments(out string, iterations int, more ...string) []string {
	return append([]string{
		"mean-field-1d", "--out", out, "--no-report", "--checkpoint-every", "100ms", "--set", "initial.particles=2500", "--set", "time.horizon=4",
		"--set", "solver.step=100", "--set", "solver.tolerance=0", "--set", fmt.Sprint("solver.max_iterations=", iterations),
	}, more...)
}

const endless = 1_000_000_000

func solveLine(out string, iterations int, more ...string) []string {
	return append([]string{drover, "solve"}, solveArguments(out, iterations, more...)...)
}

// sameAsLocal compares a run with an unbroken one on the embedded worker.
func (s shell) sameAsLocal(out string) {
	s.Helper()
	s.run(solveLine("local", s.summary(out).Iterations, "--force")...)
	if got := read(s.path(out, "control.npy")); got == "" || got != read(s.path("local", "control.npy")) {
		s.Fatal("the control differs from a local run's")
	}
}

// resumeAndCompare takes a stopped run a little further.
func (s shell) resumeAndCompare(out string) {
	s.Helper()
	manifest, err := checkpoint.Read(nil, flocktest.Checkpoints(s.path(out))[0])
	flocktest.Must(s, err)
	s.start(solveLine(out, len(manifest.History)+2, "--resume")...).expect(patience, 0, "resuming from a checkpoint")
	s.sameAsLocal(out)
}

func (p *process) children() (pids []int) {
	output, _ := exec.CommandContext(context.Background(), "pgrep", "--parent", strconv.Itoa(p.Process.Pid)).Output()
	for field := range bytes.FieldsSeq(output) {
		pid, _ := strconv.Atoi(string(field))
		pids = append(pids, pid)
	}
	return pids
}

func alive(pid int) bool {
	stat := read(fmt.Sprintf("/proc/%d/stat", pid))
	return syscall.Kill(pid, 0) == nil && !strings.Contains(stat, ") Z ")
}

// hold starts a command that prints a line when it is ready, and ends with its
// input. It returns that line, and a shell in the command's namespace.
func (s shell) hold(kind string, line ...string) (string, shell) {
	s.Helper()
	holder := exec.Command(line[0], line[1:]...)
	holder.Dir, holder.Stderr = s.dir, os.Stderr
	input, err := holder.StdinPipe()
	flocktest.Must(s, err)
	output, err := holder.StdoutPipe()
	flocktest.Must(s, err)
	flocktest.Must(s, holder.Start())
	s.Cleanup(func() {
		_ = input.Close()
		_ = holder.Wait()
	})
	var ready string
	_, err = fmt.Fscanln(output, &ready)
	flocktest.Must(s, err)
	s.prefix = []string{"nsenter", fmt.Sprint("--target=", holder.Process.Pid), kind, "--wd"}
	return ready, s
}

// host returns a new network namespace, and the process that stands for it.
func (s shell) host() (pid string, _ shell) {
	s.Helper()
	return s.hold("--net", "unshare", "--net", "sh", "-c", "ip link set lo up && echo $$ && read -r _")
}
