"""The results of flocks with species."""

import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
import scipy.io

import drover
from drover._binary import find

DOGS = '=犬🐕, "dogs"'


def herd(sheep, dogs):
    """Keywords for so many sheep, and the dogs at those indices."""
    return {
        "x": np.random.default_rng(1).standard_normal((sheep + len(dogs), 2)),
        "model": {"order": 1},
        "time": {"horizon": 0.6, "dt": 0.2},
        "cost": {"beta": 0.001},
        "species": [{"name": "sheep", "rest": True, "target_position": [2, 1]}, {"name": DOGS, "particles": dogs}],
        "pair": [{"on": "sheep", "from": DOGS, "potential": "-log(1 + r^2)"}],
        "control": {"species": [DOGS]},
        "progress": False,
    }


class Tests(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.result = drover.solve(**herd(20, [3, 7]))

    def test_a_result_knows_its_species(self):
        result = self.result
        self.assertEqual(result.species_names, ["sheep", DOGS])
        self.assertEqual(list(np.flatnonzero(result.species)), [3, 7])
        self.assertEqual(result.species.dtype, np.int64)
        distance = np.sqrt(((result.final[0][result.species == 0] - [2, 1]) ** 2).sum(axis=1).mean())
        self.assertAlmostEqual(result.timeline["species0_position_distance"][-1], distance)

    def test_a_plain_flock_has_none(self):
        result = drover.simulate(np.eye(2), model={"order": 1}, progress=False)
        self.assertEqual((result.species, result.species_names), (None, []))

    def test_the_dogs_control_goes_to_another_flock(self):
        with tempfile.TemporaryDirectory() as directory:
            large = drover.simulate(start=self.result, out=Path(directory, "large"), **herd(20_000, [0, 20_001]))
            np.testing.assert_array_equal(large.control[:, [0, -1]], self.result.control[:, [3, 7]])
            self.assertEqual(np.count_nonzero(large.control), np.count_nonzero(self.result.control))
        back = drover.simulate(start=drover.simulate(start=self.result, **herd(20_000, [0, 1])), **herd(20, [3, 7]))
        self.assertEqual(back.summary["control_digest"], self.result.summary["control_digest"])
        with self.assertRaisesRegex(drover.InputError, "give the run itself"):
            drover.simulate(start=self.result.control, **herd(30, [3, 7]))

    def test_the_table_and_the_export_keep_names_as_text(self):
        with tempfile.TemporaryDirectory() as directory:
            run, export = Path(directory, "run"), Path(directory, "run.mat")
            problem = self.result.directory / "problem.toml"
            subprocess.run([find(), "solve", problem, "--out", run, "--control-format=sparse", "--no-report"], check=True, capture_output=True)
            self.assertIn('''"'=犬🐕, ""dogs"""''', (run / "control.csv").read_text(encoding="utf-8"))
            np.testing.assert_array_equal(drover.load(run).control, self.result.control)
            subprocess.run([find(), "export", run, "--out", export], check=True, capture_output=True)
            variables = scipy.io.loadmat(export, squeeze_me=True)
        self.assertEqual(list(variables["species_names"]), ["sheep", DOGS])
        np.testing.assert_array_equal(variables["species"], self.result.species)

    def test_an_export_with_an_emoji_finds_the_species_by_name(self):
        keywords = herd(30, [0, 1])
        keywords["species"].reverse()
        with tempfile.TemporaryDirectory() as directory:
            other = drover.simulate(start=self.export(directory), **keywords)
        np.testing.assert_array_equal(other.control[:, :2], self.result.control[:, [3, 7]])

    @unittest.skipUnless(shutil.which("octave-cli"), "needs Octave")
    def test_octave_reads_an_emoji_and_saves_it_again(self):
        script = "load run.mat; printf('%s|%s', species_names{2}, jsondecode(summary).species{2}.name); save -v7 again.mat"
        with tempfile.TemporaryDirectory() as directory:
            self.export(directory)
            octave = subprocess.run(["octave-cli", "--eval", script], cwd=directory, check=True, capture_output=True, encoding="utf-8")
            other = drover.simulate(start=Path(directory, "again.mat"), **herd(30, [0, 1]))
        self.assertEqual(octave.stdout, f"{DOGS}|{DOGS}")
        np.testing.assert_array_equal(other.control[:, :2], self.result.control[:, [3, 7]])

    def test_errors_begin_with_the_key_and_say_what_to_give(self):
        mask = np.arange(22) < 2
        many = [{"name": f"kind {k}", "particles": [k]} for k in range(17)]
        for keywords, message in [
            ({"species": np.where(mask, "dog", "sheep")}, r"^species takes a dict for each species.*np.flatnonzero"),
            ({"species": mask}, r"^species takes a dict for each species"),
            ({"species": [{"name": "dogs", "particles": mask}]}, r"^particles .* not a mask; give particles=np.flatnonzero\(mask\)$"),
            ({"control": {"particles": list(mask)}}, r"^control.particles .* not a mask"),
            ({"species": many}, r"^species[^[]{,100}16[^[]{,100}$"),
            ({"cost": {"beta": "low"}}, r'^cost.beta must be a number, not the text "low"$'),
        ]:
            with self.subTest(message), self.assertRaisesRegex(drover.InputError, message):
                drover.solve(**{**herd(20, [3, 7]), **keywords})

    def export(self, directory):
        path = Path(directory, "run.mat")
        subprocess.run([find(), "export", self.result.directory, "--out", path], check=True, capture_output=True)
        return path
