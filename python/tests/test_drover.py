"""Run by the end-to-end tests, and on the installed wheel by scripts/check-release.sh."""

import contextlib
import gc
import io
import json
import os
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.io

import drover
from drover._binary import find

RANDOM = np.random.default_rng(1)
X, V = RANDOM.standard_normal((2, 30, 2))
SHORT = {"time": {"horizon": 1, "dt": 0.1}, "progress": False}


def command(*arguments):
    return subprocess.run([find(), *map(str, arguments)], capture_output=True, text=True)


class Tests(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory(prefix="a $(b) #'é ")
        self.addCleanup(directory.cleanup)
        self.path = Path(directory.name)

    def test_gives_the_bits_of_the_command(self):
        np.save(self.path / "flock.npy", np.hstack([X, V]))
        (self.path / "p.toml").write_text('cost.beta = 0.2\ntime = { horizon = 1, dt = 0.1 }\ninitial.file = "flock.npy"\n')
        command("solve", self.path / "p.toml", "--no-report", "--control-format=sparse", "--out", self.path / "command")
        want = drover.load(self.path / "command")
        got = drover.solve(X, V, cost={"beta": np.float64(0.2)}, workers=2, out=self.path / "python", trajectory_every=5, **SHORT)
        self.assertEqual((got.status, got.cost), ("converged", want.cost))
        for result in (got, drover.solve(self.path / "p.toml", progress=False), drover.solve(got.directory / "problem.toml", progress=False)):
            np.testing.assert_array_equal(result.control, want.control)
        np.testing.assert_array_equal(got.initial, (X, V))
        np.testing.assert_array_equal(got.trajectory[1][-1], got.final[1])
        self.assertAlmostEqual(got.history["cost"][-1], got.cost)
        self.assertIn("&lt;img", got._repr_html_())

    def test_the_gradient_is_that_of_the_cost(self):
        u, direction = RANDOM.standard_normal((2, 10, 30, 2))

        def run(control):
            return drover.simulate(X, V, control=control, gradient=True, cost={"beta": 0, "terminal": 1}, model={"weight": "exp(-r^2)"}, **SHORT)

        slope = (run(u + 1e-5 * direction).cost - run(u - 1e-5 * direction).cost) / 2e-5
        self.assertAlmostEqual(0.1 / 30 * np.sum(run(u).gradient * direction), slope, places=8)

    def test_a_stored_answer_keeps_its_doubts(self):
        with self.assertWarnsRegex(drover.DroverWarning, "a plain feedback law costs"):
            drover.solve(X, V, solver={"step": 0.001, "max_iterations": 1}, out=self.path, **SHORT)
        with self.assertWarnsRegex(drover.DroverWarning, "a plain feedback law costs"):
            drover.load(self.path)

    def test_tables_nest(self):
        cluster = {"position": {"center": np.zeros(2), "spread": 1}, "velocity": {"spread": 1}}
        result = drover.simulate(seed=3, initial={"particles": 7, "cluster": [cluster]}, time={"grid": [{"until": 1, "dt": 0.5}]})
        self.assertEqual(result.control.shape, (2, 7, 2))

    def test_bad_input_has_drovers_message(self):
        with self.assertRaisesRegex(drover.InputError, 'unknown key "cost.bta"; did you mean "cost.beta"'):
            drover.solve(X, V, cost={"bta": 1})
        with self.assertRaisesRegex(drover.InputError, "give a formula as text"):
            drover.solve(X, V, cost={"running": np.cos})
        with self.assertRaisesRegex(drover.InputError, "the velocities have shape"):
            drover.solve(X, V[1:])
        with self.assertRaisesRegex(drover.InputError, "is not a run directory"):
            drover.load(self.path)
        with self.assertWarnsRegex(drover.DroverWarning, "hardly interacts"):
            drover.simulate(1000 * X, V)

    def test_progress_shows_and_a_temporary_run_goes(self):
        with contextlib.redirect_stderr(io.StringIO()) as shown:
            result = drover.solve("micro")
        self.assertIn(f"iteration {result.summary['iterations']} ", shown.getvalue())
        with mock.patch("drover._result.MAPPED_BYTES", 1):
            control, directory = result.control, result.directory
        del result
        gc.collect()
        self.assertTrue(isinstance(control, np.memmap) and control.any() and not directory.exists())

    def test_a_replaced_run_is_noticed(self):
        first = drover.solve(X, V, out=self.path, **SHORT)
        drover.solve(X, 2 * V, out=self.path, force=True, **SHORT)
        with self.assertRaisesRegex(drover.DroverError, "another run"):
            first.control

    def test_ctrl_c_leaves_a_checkpoint_and_no_process(self):
        script = "import drover, sys; drover.solve('mean-field-1d', workers=2, out=sys.argv[1], solver={'tolerance': 0})"
        environment = os.environ | {"DROVER_TEST_MARK": str(self.path)}
        with subprocess.Popen([sys.executable, "-c", script, self.path], stderr=subprocess.PIPE, env=environment) as python:
            self.assertIn(b"iteration", python.stderr.read(12))
            python.send_signal(signal.SIGINT)
            self.assertIn(b"KeyboardInterrupt", python.communicate()[1])
        self.assertEqual(json.loads((self.path / "summary.json").read_text())["status"], "interrupted")
        for process in Path("/proc").glob("[0-9]*/environ"):
            with contextlib.suppress(OSError):
                self.assertNotIn(b"DROVER_TEST_MARK=" + bytes(self.path), process.read_bytes())

    def test_export_is_read_by_scipy_and_by_drover(self):
        run, file = drover.solve(X, V, trajectory_every=5, **SHORT), self.path / "run.mat"
        self.assertEqual(command("export", run.directory, "--format=mat", "--out", file).returncode, 0)
        saved = scipy.io.loadmat(file)
        for name, want in {"control": run.control, "x": X, "final_v": run.final[1], "trajectory_x": run.trajectory[0], "cost": [[run.cost]]}.items():
            np.testing.assert_array_equal(saved[name], want)
        self.assertEqual(json.loads(saved["summary"][0]), run.summary)
        self.assertEqual(drover.simulate(initial={"file": file}, control=file, **SHORT).cost, run.cost)
        self.assertIn("--force", command("export", run.directory, "--out", file).stderr)
        (run.directory / "summary.json").write_text(json.dumps(run.summary | {"particles": 20_000_000}))
        self.assertIn("--no-control", command("export", run.directory, "--out", file, "--force").stderr)
