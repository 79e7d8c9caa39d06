package e2e

import (
	"math"
	"os"
	"os/exec"
	"testing"

	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

func (s shell) solveExample(name, out string, more ...string) *rundir.Summary {
	s.Helper()
	if testing.Short() {
		s.Skip("solves a full example")
	}
	flocktest.Must(s, os.WriteFile(s.path("problem.toml"), []byte(s.run(drover, "example", name)), 0o600))
	s.run(append([]string{drover, "solve", "problem.toml", "--no-report", "--out", out}, more...)...)
	summary := s.summary(out)
	if summary.Status != "converged" {
		s.Fatalf("%+v", summary)
	}
	return summary
}

func TestMeanField1D(t *testing.T) {
	flocktest.Long(t)
	t.Parallel()
	s := newShell(t)
	batch := s.solveExample("mean-field-1d", "batch", "--verify", "--workers", "2")
	if batch.Sweeps > 25 || math.Abs(batch.Cost-0.80) > 0.01 || batch.FinalVariance > 1e-6 || batch.InactiveFraction < 0.95 ||
		math.Abs(batch.UncontrolledFinalVariance-0.21) > 0.015 {
		t.Errorf("%+v", batch)
	}
	mesh := s.solveExample("mean-field-1d", "mesh", "--verify", "--set", "interaction.method=mesh")
	if allPairs := 4; mesh.Sweeps > 25 || mesh.Verification[allPairs].Cost > batch.Verification[allPairs].Cost {
		t.Errorf("%d sweep pairs by mesh; %+v against %+v", mesh.Sweeps, mesh.Verification, batch.Verification)
	}
}

func TestMeanField2D(t *testing.T) {
	t.Parallel()
	s := newShell(t)
	const few = "--set=initial.particles=2000"
	dense, sparse := s.solveExample("mean-field-2d", "dense", few, "--set", "cost.beta=0"), s.solveExample("mean-field-2d", "sparse", few)
	if !(dense.InactiveFraction < 0.1 && sparse.InactiveFraction > 0.5) {
		t.Errorf("inactive: %v at beta 0, and %v at 0.1", dense.InactiveFraction, sparse.InactiveFraction)
	}
}

func TestSixteenWorkerProcesses(t *testing.T) {
	flocktest.Long(t)
	t.Parallel()
	s := newShell(t)
	for _, workers := range []string{"1", "16"} {
		s.run(solveLine(workers, 2, "--workers", workers, "--exchange", "step", "--set", "initial.particles=20000", "--set", "time.horizon=1")...)
	}
	// An all-gather for each pass and a sum for the mean velocity, of log₂ 16 messages each.
	many := s.summary("16")
	if many.ControlDigest != s.summary("1").ControlDigest || many.Ranks[15].Messages != int64(many.TimedSweeps*(2*many.Steps+1)*4) {
		t.Errorf("%s against %s; %+v", many.ControlDigest, s.summary("1").ControlDigest, many.Ranks[15])
	}
}

// replayInNumPy checks every output against the equations.
const replayInNumPy = `
import json, numpy as np
u, start, end, batches, path = (np.load(f"run/{name}.npy") for name in ("control", "initial", "final", "batches", "trajectory"))
assert u.shape == (40, 700, 2) and u.dtype == np.float64 and batches.shape == (40, 100) and batches.dtype == np.int64 and u.any()
(x, v), cost = np.hsplit(start, 2), 0
for n, batch in enumerate(batches):
    if n % 7 == 0:
        assert np.allclose(path[n // 7], np.hstack([x, v]), rtol=0, atol=1e-12)
    cost += 0.05 / 700 * (((v - v.mean(0)) ** 2).sum() + 0.01 * (u[n] ** 2).sum() + 0.1 * abs(u[n]).sum())
    weight = 1 / (1 + ((x[batch] - x[:, None]) ** 2).sum(2, keepdims=True))
    x, v = x + 0.05 * v, v + 0.05 * (u[n] + (weight * (v[batch] - v[:, None])).mean(1))
assert np.allclose(end, np.hstack([x, v]), rtol=0, atol=1e-12) and len(path) == 6
assert abs(json.load(open("run/summary.json"))["cost"] - cost) < 1e-12

figures = {name.removeprefix("controlled_"): array for name, array in np.load("run/figures.npz").items()}
density, _ = np.histogram(end[:, 3], 96, figures["velocity_range"][1], density=True)
assert np.allclose(figures["velocity_density"][-1, 1], density)
assert np.array_equal(figures["sample_control"][:-1], u[:, figures["sample_particle"].astype(int)])
cell = np.prod(np.diff(figures["snapshot_position_range"][0])) / 64**2
assert np.allclose(figures["plane_momentum"][0, 0].sum((1, 2)) * cell, start[:, 2:].mean(0), atol=1e-7)
assert np.isclose(figures["plane_control"][0, 0].sum() * cell, abs(u[0]).sum() / 700)

np.savez_compressed("flock.npz", x=np.asfortranarray(start[:, :2]), v=start[:, 2:].astype(">f8"))
np.save("u.npy", np.asfortranarray(u))
`

func TestNumPyReadsTheOutputsAndWritesTheInputs(t *testing.T) {
	t.Parallel()
	python := "/usr/bin/python3"
	if exec.Command(python, "-c", "import numpy").Run() != nil {
		unavailable(t, "needs Debian's python3-numpy, which .ci/run installs")
	}
	s := newShell(t)
	s.run(drover, "solve", "mean-field-2d", "--out", "run", "--no-report", "--workers", "2", "--trajectory-every", "7",
		"--set", "initial.particles=700", "--set", "solver.max_iterations=5")
	s.run(python, "-c", replayInNumPy)
	s.run(drover, "simulate", "run/problem.toml", "--out", "again", "--no-report", "--set", "initial.file=flock.npz", "--control", "u.npy")
	if read(s.path("again", "final.npy")) != read(s.path("run", "final.npy")) {
		t.Error("NumPy's files gave another final state")
	}
}

func TestReproduceThePaperInSmall(t *testing.T) {
	flocktest.Long(t)
	t.Parallel()
	s := newShell(t)
	s.start(flocktest.Path("scripts", "reproduce-paper.sh"), "the paper", "--set", "initial.particles=30", "--set", "solver.max_iterations=3", "--no-report").
		expect(patience, 0, "uncontrolled  none", "full          0.1")
}
