package coordinator_test

import (
	"bytes"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"
	"go.uber.org/goleak"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestMain(m *testing.M) {
	// Thousands of tiny runs would spend their time on handing memory back and forth.
	debug.SetGCPercent(1000)
	goleak.VerifyTestMain(m)
}

func example(t *testing.T, name string, overrides ...string) *problem.Problem {
	t.Helper()
	p, err := problem.Load(flocktest.Path("examples", name+".toml"), overrides...)
	flocktest.Must(t, err)
	return p
}

// small is a quick problem of six blocks, whose budget binds.
func small(t *testing.T, overrides ...string) *problem.Problem {
	t.Helper()
	return example(t, "mean-field-1d", append([]string{
		"initial.particles=1300", "time.horizon=1.6", "interaction.batch=9", "cost.budget=0.4", "solver.max_iterations=14", "solver.tolerance=0",
	}, overrides...)...)
}

func fromTable(t *testing.T, table string, overrides ...string) *problem.Problem {
	t.Helper()
	path := filepath.Join(t.TempDir(), "flock.csv")
	flocktest.Must(t, os.WriteFile(path, []byte(table), 0o600))
	return example(t, "micro", append([]string{"initial.file=" + path}, overrides...)...)
}

func solve(t *testing.T, p *problem.Problem, options coordinator.Options) *coordinator.Result {
	t.Helper()
	result, err := coordinator.Solve(t.Context(), p, options)
	flocktest.Must(t, err)
	return result
}

func controlOf(t *testing.T, result *coordinator.Result) []float64 {
	t.Helper()
	control, err := result.Control()
	flocktest.Must(t, err)
	return control
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.15g, want %.15g", what, got, want)
	}
}

func refused(t *testing.T, p *problem.Problem, options coordinator.Options, want string) {
	t.Helper()
	if _, err := coordinator.Solve(t.Context(), p, options); !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want a refusal with %q", err, want)
	}
}

// contents maps every file below a directory to its bytes.
func contents(t *testing.T, directory string) map[string]string {
	t.Helper()
	files := map[string]string{}
	flocktest.Must(t, fs.WalkDir(os.DirFS(directory), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var data []byte
			data, err = os.ReadFile(filepath.Join(directory, path))
			files[path] = string(data)
		}
		return err
	}))
	return files
}

func logged(options coordinator.Options) (coordinator.Options, *bytes.Buffer) {
	log := &bytes.Buffer{}
	options.Logger = hclog.New(&hclog.LoggerOptions{Output: log})
	return options, log
}
