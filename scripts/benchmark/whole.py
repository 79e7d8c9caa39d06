"""The whole command, beside the releases and beside what a user would write."""

import ctypes
import os
import time
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from common import Bench, Run, released, settings, show
from peers import compile_c

FIRST_RELEASE, LAST_RELEASE = "cdc3914", "d8b5b2f"


def compare(bench: Bench, commit: str, target: float, example: str, *flags: str) -> tuple[Run, Run]:
    """Returns the last runs of the release and of this checkout."""
    runs: list[Run] = []

    def wall(of: Bench) -> float:
        runs.append(of.run("solve", example, *flags, f"--threads={bench.threads}"))
        return runs[-1].wall

    old = released(bench, commit)
    before, now = bench.side_by_side(lambda: wall(old), lambda: wall(bench))
    detail = f"{now:.2f} s in {runs[-1].sweeps} sweep pairs; {before:.2f} s in {runs[0].sweeps}"
    show(f"{example}, whole command: speed against {commit}", before / now, detail, at_least=target)
    return runs[-2], runs[-1]


def against_first_release(bench: Bench) -> None:
    compare(bench, FIRST_RELEASE, 4, "mean-field-1d")
    old, flags = released(bench, FIRST_RELEASE), ["solve", "mean-field-1d", *settings(solver={"step": "auto", "max_iterations": 20}), "--no-report"]
    before, now = bench.side_by_side(lambda: old.run(*flags).sweep_pair, lambda: bench.run(*flags).sweep_pair)
    show(f"the splitting's sweep pair: speed against {FIRST_RELEASE}", before / now, f"{now:.4f} and {before:.4f} s", at_least=1)


def against_last_release(bench: Bench, target: float, example: str, *flags: str) -> None:
    release, run = compare(bench, LAST_RELEASE, target, example, *flags)
    show("its cost's distance from the release's", abs(run.cost / release.cost - 1), "", at_most=1e-6)
    show("its commands in an iteration", run.commands, f"the release {release.commands:.3g}", at_most=6)


def examples(bench: Bench) -> None:
    against_last_release(bench, 1.5, "swarm-3d", *settings(initial={"particles": 50_000}))
    against_last_release(replace(bench, rounds=3 * bench.rounds), 3, "mill")


def million(bench: Bench) -> None:
    against_last_release(bench, 1.7, "million")


class Reached(Exception):
    """The peer has come to Drover's cost."""


def against_scipy(bench: Bench) -> None:
    """L-BFGS-B on u = u⁺ − u⁻, which needs a problem without a budget."""
    from scipy.optimize import Bounds, minimize

    dt, alpha, beta, within = 0.2, 0.01, 0.1, 1e-5
    run = bench.run("solve", "mean-field-1d", "--set=cost.budget=inf", f"--threads={bench.threads}")
    state, batches = np.ascontiguousarray(np.load(run.path / "initial.npy").T), np.load(run.path / "batches.npy").astype(float)
    (steps, batch), particles = batches.shape, state.shape[1]
    os.environ["OMP_NUM_THREADS"] = str(bench.threads)
    library = ctypes.CDLL(str(compile_c(bench, 1, 1.0, "-shared", "-fPIC")))
    array = np.ctypeslib.ndpointer(np.float64, flags="C")
    library.prepare.argtypes = [*[ctypes.c_long] * 3, *[ctypes.c_double] * 2, array, array]
    library.sweep_pair.argtypes, library.sweep_pair.restype = [array, array], ctypes.c_double
    library.prepare(particles, steps, batch, dt, alpha, state, batches)
    g, costs, sweeping = np.empty(steps * particles), [], 0.0

    def cost_and_gradient(parts: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        nonlocal sweeping
        u, start = parts[: g.size] - parts[g.size:], time.perf_counter()
        spread = library.sweep_pair(u, g)
        sweeping += time.perf_counter() - start
        total = float(spread + alpha * (u @ u) + beta * parts.sum())
        costs.append(total * dt / particles)
        if costs[-1] <= run.cost * (1 + within):
            raise Reached
        return total, np.concatenate([beta + g, beta - g])

    start = time.perf_counter()
    try:
        minimize(cost_and_gradient, np.zeros(2 * g.size), jac=True, method="L-BFGS-B", bounds=Bounds(0, np.inf), options={"ftol": 0, "maxfun": 500})
    except Reached:
        pass
    seconds = time.perf_counter() - start
    detail = f"{run.wall:.1f} s in {run.sweeps} pairs; {seconds:.0f} s in {len(costs)}, {sweeping:.1f} s of them sweeping"
    show("mean-field-1d, no budget: speed against L-BFGS-B on C", seconds / run.wall, detail)
    show("its cost over Drover's, less 1", min(costs) / run.cost - 1, "", at_most=within)
