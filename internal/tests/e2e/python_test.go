package e2e

import (
	"os"
	"os/exec"
	"testing"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

const python = "/usr/bin/python3"

func needPython(t *testing.T) {
	t.Helper()
	if exec.CommandContext(t.Context(), python, "-c", "import numpy, pandas, scipy").Run() != nil {
		unavailable(t, "needs NumPy, pandas and SciPy, which .ci/run installs")
	}
}

func TestPythonPackage(t *testing.T) {
	t.Parallel()
	needPython(t)
	tests := exec.CommandContext(t.Context(), python, "-B", "-m", "unittest", "discover", flocktest.Path("python", "tests"))
	tests.Env = append(os.Environ(), "DROVER="+drover, "PYTHONPATH="+flocktest.Path("python"))
	if output, err := tests.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestPythonRanksSolveApart(t *testing.T) {
	t.Parallel()
	needPython(t)
	const script = `import drover, os
rank = int(os.environ["OMPI_COMM_WORLD_RANK"])
drover.solve("micro", initial={"particles": 10 + rank}, out=f"run{rank}", progress=False)`
	s := mpiHost(t).with("PYTHONPATH=" + flocktest.Path("python"))
	s.run(append(mpirun(2), python, "-B", "-c", script)...)
	for rank, out := range []string{"run0", "run1"} {
		if got := s.summary(out); got.Particles != 10+rank || got.Workers != 1 {
			t.Errorf("rank %d has %d particles on %d workers", rank, got.Particles, got.Workers)
		}
	}
}
