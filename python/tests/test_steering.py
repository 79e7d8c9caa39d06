"""Closed loops, and the controller."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

import numpy as np

import drover

X, V = np.random.default_rng(1).standard_normal((2, 30, 2))
MODEL = {"cost": {"beta": 0.02}, "steer": {"window": 0.4}}
LOOP = {**MODEL, "model": {"noise": 0.3}, "time": {"horizon": 0.8, "dt": 0.1}, "progress": False}

ORPHANING = """
import drover, os, time
controller = drover.Controller()
controller.step([0, 1], [1, 0])
holder = os.fork() if {forks} else -1
if holder:
    print(controller._process.pid, holder, flush=True)
time.sleep(60)
"""


def is_alive(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    return False


class Tests(unittest.TestCase):
    def test_a_loop_costs_what_its_trajectory_says(self):
        result = drover.steer(X, V, replicates=3, trajectory_every=1, **LOOP)
        u, v = result.control, result.trajectory[1][:-1]
        want = 0.1 * (v.var(axis=1).sum() + (0.01 * u**2 + 0.02 * np.abs(u)).sum() / len(X))
        self.assertAlmostEqual(result.cost, want, 12)
        self.assertEqual(drover.simulate(X, V, control=result, **LOOP).cost, result.cost)
        self.assertAlmostEqual(result.replicates["cost"].mean(), result.summary["replicates"]["cost"]["mean"], 12)
        self.assertEqual(result.bands["variance_mean"].shape, (9,))

    def test_a_controller_gives_a_loops_control(self):
        result = drover.steer(X, V, trajectory_every=1, open_loop=False, **LOOP)
        with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty), drover.Controller(time=LOOP["time"], **MODEL) as controller:
            got = [controller.step(x, v) for x, v, _ in zip(*result.trajectory, result.control)]
            held = [os.readlink(link) for link in Path(f"/proc/{controller._process.pid}/fd").iterdir()]
            self.assertEqual([name for name in held if name.startswith("socket")] + os.listdir(), [])
        np.testing.assert_array_equal(got, result.control)
        self.assertAlmostEqual(controller.time, 0.8)
        self.assertAlmostEqual(controller.budget_used, result.summary["budget_used"])
        with self.assertRaisesRegex(drover.DroverError, "closed"):
            controller.step(X, V)

    def test_a_controller_goes_on_after_a_bad_state(self):
        with drover.Controller(**MODEL) as controller, drover.Controller(**MODEL) as undisturbed:
            for _ in range(2):
                np.testing.assert_array_equal(controller.step(X, V), undisturbed.step(X, V))
                for state, says in (
                    ((X, V * np.nan), "v is NaN for particle 0"),
                    ((np.ma.masked_less(X, 0), V), "x is NaN"),
                    ((X[:5], V[:5]), "x has 5 particles, and the flock has 30"),
                    ((X[:, 0], V[:, 0]), "the flock is 2-dimensional"),
                    ((X, V.T), r"v has shape \(2, 30\)"),
                    ((X,), "v is missing"),
                    ((X, V * 1j), "real numbers"),
                ):
                    with self.subTest(says), self.assertRaisesRegex(drover.InputError, says):
                        controller.step(*state)
            self.assertEqual(controller.time, undisturbed.time)

    def test_a_bad_key_is_named_at_once(self):
        with self.assertRaisesRegex(drover.InputError, "window"):
            drover.Controller(steer={"window": -1})

    def test_a_controller_that_dies_raises(self):
        with drover.Controller(**MODEL) as controller:
            controller.step(X, V)
            controller._process.kill()
            with self.assertRaisesRegex(drover.DroverError, "ended with status -9"):
                controller.step(X, V)

    def test_a_controller_ends_with_python(self):
        for forks in (False, True):
            with self.subTest(forks=forks), subprocess.Popen([sys.executable, "-c", ORPHANING.format(forks=forks)], stdout=subprocess.PIPE) as python:
                controller, holder = map(int, python.stdout.readline().split())
                if forks:
                    self.addCleanup(os.kill, holder, signal.SIGKILL)
                self.assertTrue(is_alive(controller))
                python.kill()
                deadline = time.monotonic() + 30
                while is_alive(controller) and time.monotonic() < deadline:
                    time.sleep(0.02)
                self.assertFalse(is_alive(controller))
