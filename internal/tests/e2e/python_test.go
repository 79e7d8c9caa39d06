package e2e

import (
	"os"
	"os/exec"
	"testing"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

func TestPythonPackage(t *testing.T) {
	t.Parallel()
	const python = "/usr/bin/python3"
	if exec.CommandContext(t.Context(), python, "-c", "import numpy, scipy").Run() != nil {
		unavailable(t, "needs NumPy and SciPy, which .ci/run installs")
	}
	tests := exec.CommandContext(t.Context(), python, "-B", "-m", "unittest", "discover", flocktest.Path("python", "tests"))
	tests.Env = append(os.Environ(), "DROVER="+drover, "PYTHONPATH="+flocktest.Path("python"))
	if output, err := tests.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}
