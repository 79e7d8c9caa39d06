"""What may be given by keyword."""

import contextlib
import json
import os
import tempfile
import unittest
import warnings
from pathlib import Path

import numpy as np
import pandas
import tomllib

import drover

X, V = np.random.default_rng(1).standard_normal((2, 30, 2))
SHORT = {"time": {"horizon": 1, "dt": 0.1}, "progress": False}
FRAME = pandas.DataFrame({"x": X[:, 0], "vx": V[:, 0], "y": X[:, 1], "vy": V[:, 1]})


class Tests(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.path = Path(directory.name)

    def read(self, *flock, **keywords):
        return drover.simulate(*flock, **SHORT, **keywords).initial

    def test_every_key_can_be_set(self):
        (self.path / "tracks.csv").write_text("title\nbird;shot;east\n" + "".join(f"{b};{s};{b * s},5\n" for s in range(3) for b in range(3)))
        (self.path / "herd.csv").write_text("id,kind,x,vx\nfly,,0,1\nrex,,1,0\nmoss,dog,2,1\na,ewe,3,0\nb,ewe,4,2\n")
        for name, array in {"x": X, "v": V, "u": np.ones((2, 30, 2))}.items():
            np.save(self.path / name, array)
        for name, keywords in json.loads(Path(__file__).with_name("every_key.json").read_text()).items():
            with self.subTest(name), contextlib.chdir(self.path), warnings.catch_warnings(action="ignore"):
                result = drover.solve(progress=False, **keywords)
                stored = tomllib.loads((result.directory / "problem.toml").read_text().replace(os.getcwd() + "/", ""))
                for table, keys in keywords.items():
                    self.assertEqual({key: stored[table][key] for key in keys} if isinstance(keys, dict) else stored[table], keys)

    def test_control_is_the_table_or_a_start(self):
        led = drover.solve(X, V, control={"max": 1, "particles": np.arange(2)}, **SHORT)
        self.assertEqual((np.abs(led.control).max(), led.control[:, 2:].any()), (1, False))
        warm = drover.solve(X, V, start=led, control={"max": 1, "particles": [0, 1]}, **SHORT)
        self.assertEqual(warm.summary["iterations"], 0)
        for keywords in ({"control": led.control}, {"start": led.control}, {"control": led}):
            self.assertEqual(drover.simulate(X, V, **keywords, **SHORT).cost, led.cost)
        pushes = pandas.DataFrame({"uy": [2.0], "ux": [1.0], "particle": [4], "step": [3]})
        np.testing.assert_array_equal(drover.simulate(X, V, control=pushes, **SHORT).control[3, 4], [1, 2])
        with self.assertRaisesRegex(drover.InputError, "both give a control"):
            drover.solve(X, V, start=led, control=led)

    def test_species_come_from_arrays_ranges_and_columns(self):
        frame = FRAME.assign(kind=["dog"] * 3 + ["ewe"] * 27)
        for flock, members in (((X, V), {"particles": np.arange(3)}), ((X, V), {"particles": range(3)}), ((frame,), {"where": {"kind": "dog"}})):
            species = [{"name": 'dogs #1, "old"', "max": None, **members}, {"name": "sheep", "rest": True}]
            result = drover.simulate(*flock, species=species, control={"species": [species[0]["name"]]}, **SHORT)
            self.assertEqual(result.summary["leaders"], 3)

    def test_more_leaders_than_a_command_holds(self):
        many = {"initial": {"particles": 200_000}, "control": {"particles": range(190_000)}, "interaction": {"method": "batch", "batch": 2}}
        self.assertEqual(drover.simulate("micro", time={"horizon": 0.2}, **many).summary["leaders"], 190_000)

    def test_tables_go_by_their_names(self):
        for table in (FRAME, FRAME.to_records(index=False), FRAME.to_dict("list"), FRAME.assign(note='a, "b"').set_axis(range(5, 35))):
            np.testing.assert_array_equal(self.read(table), (X, V))
        np.testing.assert_array_equal(self.read(pandas.DataFrame(np.hstack([X, V]))), (X, V))
        with self.assertWarnsRegex(drover.DroverWarning, "positions and then velocities"):
            np.testing.assert_array_equal(self.read(pandas.DataFrame(np.hstack([X, V]), columns=["left", "up", "east", "north"])), (X, V))

    def test_records_with_vectors_and_pivot_tables(self):
        records = np.zeros(30, dtype=[("pos", "f8", 2), ("vel", "f8", 2)])
        records["pos"], records["vel"] = X, V
        np.testing.assert_array_equal(self.read(records), (X, V))
        pivot = FRAME.assign(frame=0, id=range(30)).pivot(index="frame", columns="id")
        np.testing.assert_array_equal(self.read(pivot), (X, V))

    def test_tracks_in_a_frame(self):
        tracks = pandas.concat(pandas.DataFrame(X + k * V / 4, columns=["x", "y"]).assign(frame=k, particle=range(30)) for k in (-1, 0, 1))
        tracks["frame"] += 8
        for table in (tracks, tracks.set_index("frame", drop=False), tracks.set_index(["particle", "frame"])):
            np.testing.assert_allclose(self.read(table, initial={"where": {"frame": 8}, "frame_rate": 4}), (X, V), atol=1e-14)

    def test_no_row_of_a_table_is_lost(self):
        marked = FRAME.set_axis(pandas.Index([f"{'#%a'[k % 3]}{k}" for k in range(30)], name="id"))
        for table in (marked, marked.reset_index().to_dict("list")):
            np.testing.assert_array_equal(self.read(table), (X, V))
        for row in (0, 7):
            for table in (FRAME.mask(FRAME.eq(FRAME.iloc[row])), marked.mask(marked.eq(marked.iloc[row]))):
                with self.assertRaisesRegex(drover.InputError, f"missing values .* line {row + 2},"):
                    self.read(table)

    def test_durations_are_seconds_whatever_their_name(self):
        tracks = pandas.DataFrame({"id": 1, "time_ms": pandas.to_timedelta([0, 500], "ms"), "x": [0, 1]})
        self.assertEqual(self.read(tracks, initial={"where": {"time_ms": pandas.Timedelta("0.5s")}, "part": None})[1], 2)

    def test_a_replay_notices_another_order_of_ids(self):
        named = FRAME.assign(id=range(30))
        result = drover.solve(named, **SHORT)
        with self.assertWarnsRegex(drover.DroverWarning, "other ids or another order"):
            drover.simulate(named[::-1], control=result, **SHORT)

    def test_a_temporary_start_is_kept(self):
        first = drover.solve(X, V, start=drover.solve(X, 2 * V, **SHORT), out=self.path, **SHORT)
        self.assertEqual(drover.solve(self.path / "problem.toml", progress=False).cost, first.cost)

    def test_two_frames_must_agree(self):
        x, v = FRAME[["x", "y"]], FRAME[["vx", "vy"]]
        np.testing.assert_array_equal(self.read(x, v), (X, V))
        for other, cause in ((v[["vy", "vx"]], "axes in one order"), (v[::-1], "rows in different orders")):
            with self.assertRaisesRegex(drover.InputError, cause):
                self.read(x, other)
        with self.assertWarnsRegex(drover.DroverWarning, "all are read as positions"):
            self.read(v, x)

    def test_what_is_masked_is_missing(self):
        masked = np.ma.masked_array(X, mask=np.arange(60).reshape(30, 2) == 1)
        with self.assertRaisesRegex(drover.InputError, "missing values"):
            self.read(masked, V)
        with self.assertWarnsRegex(drover.DroverWarning, "dropped 1 of 30") as caught:
            np.testing.assert_array_equal(self.read(masked, V, initial={"drop_missing": True}), (X[1:], V[1:]))
        self.assertEqual(caught.filename, __file__)
        with self.assertRaisesRegex(drover.InputError, "no array of numbers"):
            self.read([[1, 2], [3]], V)

    def test_inputs_follow_the_umask(self):
        self.addCleanup(os.umask, os.umask(0o027))
        drover.simulate(X, V, out=self.path, **SHORT)
        self.assertEqual({file.stat().st_mode & 0o777 for file in (self.path / "inputs").iterdir()}, {0o640})
