"""How long results and processes last."""

import copy
import gc
import json
import multiprocessing
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import drover

ENDLESS = """
import concurrent.futures, drover, sys
def solve():
    drover.solve("mean-field-1d", out=sys.argv[1], initial={"particles": 3000}, solver={"step": 1, "tolerance": 0, "max_iterations": 10**8})
def in_thread():
    with concurrent.futures.ThreadPoolExecutor() as pool:
        pool.submit(solve).result()
"""


def micro(particles=5):
    return drover.solve(*np.random.default_rng(1).standard_normal((2, particles, 1)), time={"horizon": 1}, progress=False)


class Tests(unittest.TestCase):
    def test_a_temporary_result_can_be_copied(self):
        result = micro()
        want, directory = np.load(result.directory / "control.npy"), result.directory
        copies, pickled = [copy.copy(result), copy.deepcopy(result)], pickle.dumps(result)
        del result
        for _ in copies[:]:
            np.testing.assert_array_equal(copies.pop(0).control, want)
        gc.collect()
        self.assertFalse(directory.exists())
        back = pickle.loads(pickled)
        np.testing.assert_array_equal(drover.solve(back.directory / "problem.toml", progress=False).control, want)
        directory = back.directory
        del back
        self.assertFalse(directory.exists())

    def test_a_temporary_result_comes_back_from_a_pool(self):
        for make in (multiprocessing.Pool, ProcessPoolExecutor):
            with make(2) as pool:
                results = list(pool.map(micro, [4, 5, 6]))
            self.assertEqual([result.control.shape[1] for result in results], [4, 5, 6])

    def test_a_fork_leaves_it_alone(self):
        result = micro()
        child = os.fork()
        if child == 0:
            del result
            os._exit(0)
        os.waitpid(child, 0)
        self.assertTrue(result.control.any())

    def test_a_report_outlasts_its_result(self):
        page = micro().report()
        self.addCleanup(shutil.rmtree, page.parent)
        gc.collect()
        self.assertIn("<img", page.read_text(encoding="utf-8"))

    def test_every_stop_leaves_a_checkpoint(self):
        for call, stop, waits in (
            ("solve()", signal.SIGTERM, True),
            ("in_thread()", signal.SIGINT, True),
            ("in_thread()", signal.SIGTERM, False),
            ("solve()", signal.SIGKILL, False),
        ):
            with self.subTest(call=call, stop=stop), tempfile.TemporaryDirectory() as out:
                with subprocess.Popen([sys.executable, "-c", ENDLESS + call, out], stderr=subprocess.PIPE) as python:
                    self.assertIn(b"iteration", python.stderr.read(12))
                    python.send_signal(stop)
                    python.communicate(timeout=60)
                self.assertEqual(python.returncode, -stop)
                summary, deadline = Path(out, "summary.json"), time.monotonic() + 60
                while not waits and (not summary.exists() or any(Path(out).glob(".staging*"))) and time.monotonic() < deadline:
                    time.sleep(0.02)
                self.assertEqual(json.loads(summary.read_text())["status"], "interrupted")
                self.assertTrue(any(Path(out).glob("checkpoints/*/manifest.json")))
