"""Flocks without velocities."""

import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io

import drover
from drover._binary import find

X = np.random.default_rng(1).standard_normal((30, 2))
AGENTS = {"model": {"order": 1}, "time": {"horizon": 1, "dt": 0.1}, "progress": False}


class Tests(unittest.TestCase):
    def test_a_result_has_positions_alone(self):
        result = drover.solve(X, trajectory_every=5, **AGENTS)
        np.testing.assert_array_equal(result.initial[0], X)
        np.testing.assert_array_equal(result.trajectory[0][-1], result.final[0])
        self.assertEqual([result.initial[1], result.final[1], result.trajectory[1]], [None] * 3)
        self.assertAlmostEqual(result.timeline["variance"][0], X.var(axis=0).sum())
        self.assertAlmostEqual(result.timeline["mean_y"][0], X[:, 1].mean())
        np.testing.assert_array_equal(drover.simulate(*result.final, **AGENTS).initial[0], result.final[0])

    def test_opinions_may_be_a_list(self):
        for opinions in (X[:, 0], list(X[:, 0]), pd.Series(X[:, 0]), {"tax": X[:, 0]}, {"x": X[:, 0]}):
            np.testing.assert_array_equal(drover.simulate(opinions, **AGENTS).initial[0], X[:, :1])

    def test_unknown_columns_are_all_positions(self):
        with self.assertWarnsRegex(drover.DroverWarning, "are read as positions;"):
            result = drover.simulate(pd.DataFrame(X, columns=["tax", "trade"]), **AGENTS)
        np.testing.assert_array_equal(result.initial[0], X)

    def test_velocities_are_refused(self):
        with self.assertRaisesRegex(drover.InputError, "^v does not go with model.order = 1"):
            drover.solve(X, X, **AGENTS)

    def test_formulas_and_booleans_pass_through(self):
        model = {"order": np.int64(1), "normalise": np.True_, "force": ("min(1, -x)", 0.5)}
        result = drover.simulate(X, **AGENTS | {"model": model})
        stored = (result.directory / "problem.toml").read_text()
        self.assertIn("normalise = true", stored)
        self.assertIn('force = ["min(1, -x)", "0.5"]', stored)

    def test_export_has_no_velocities(self):
        result = drover.solve(X, trajectory_every=5, **AGENTS)
        with tempfile.TemporaryDirectory() as directory:
            file = Path(directory, "run.mat")
            subprocess.run([find(), "export", result.directory, "--out", file], check=True, capture_output=True)
            saved = scipy.io.loadmat(file)
        for name, want in {"x": X, "final_x": result.final[0], "trajectory_x": result.trajectory[0]}.items():
            np.testing.assert_array_equal(saved[name], want)
        self.assertFalse({"v", "final_v", "trajectory_v", "mean_vx"} & set(saved))
