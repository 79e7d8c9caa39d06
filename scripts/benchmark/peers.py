"""Drover's sweeps beside the same ones in C and in PyTorch."""

import os
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from common import BARE, UNPRICED, Bench, iterations, settings, show

PARTICLES, BATCH, STEPS, DT, ALPHA = 40_000, 100, 75, 0.2, 0.01
# Without the last flag, gcc 12 fuses two partners into one scalar loop in 1D, at half the speed.
C_FLAGS = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math", "-fopenmp", "-fno-loop-unroll-and-jam"]
FORMULAS = {"GAUSS": 'model.weight = "exp(-r^2)"', "MORSE": 'model = { strength = 0, potential = "exp(-r/0.5) - 0.5*exp(-r/2)" }'}
REPEATS = 2  # in a turn, after one that warms up
LANES = (16, 32, 64)  # which of them suits the registers depends on the dimension, the force and the processor
TRIED_STEPS, TRIES = 8, 5  # to find that out; after a single try, noise often picks a slower one


def compile_c(bench: Bench, dim: int, kappa: float | str, *flags: str, lanes: int = 32, real: str = "double") -> Path:
    source, built = Path(__file__).with_name("sweep.c"), bench.scratch / f"sweep-{real}-{lanes}"
    macros = [f"-DDIM={dim}", f"-DKAPPA={kappa}", f"-DLANES={lanes}", f"-DREAL={real}"]
    subprocess.run(["cc", *C_FLAGS, *flags, *macros, source, "-lm", "-o", built], check=True)
    return built


class Case:
    """One dimension and one κ or formula, with the same input for every program."""

    def __init__(self, bench: Bench, dim: int, kappa: float | str) -> None:
        self.bench, self.dim, self.kappa = bench, dim, kappa
        problem, start = bench.scratch / "peer.toml", bench.scratch / "start.npy"
        model = FORMULAS[kappa] if isinstance(kappa, str) else f"model.kappa = {kappa}"
        problem.write_text(
            f"{model}\ntime = {{ horizon = {STEPS * DT}, dt = {DT} }}\n"
            f"cost = {{ alpha = {ALPHA}, beta = 0 }}\ninteraction = {{ method = 'batch', batch = {BATCH} }}\n"
            f"[initial]\nparticles = {PARTICLES}\n"
            f"[[initial.cluster]]\nposition = {{ center = {[0.0] * dim}, spread = 1 }}\nvelocity.spread = 1\n"
        )
        self.solve = ["solve", str(problem), f"--threads={bench.threads}"]
        control = 0.3 * np.random.default_rng(1).standard_normal((STEPS, PARTICLES, dim))
        np.save(start, control)
        # Without β or a budget, one fixed step of length s is u − s·g.
        s = 2.0**-6
        one_step = settings(solver={"step": s * PARTICLES / DT, "max_iterations": 1})
        run = bench.run(*self.solve, f"--control={start}", *one_step, "--no-report", UNPRICED)
        self.u = np.ascontiguousarray(control.transpose(0, 2, 1))
        self.gradient = (self.u - np.load(run.path / "control.npy").transpose(0, 2, 1)) / s
        self.state = np.ascontiguousarray(np.load(run.path / "initial.npy").T)
        self.batches = np.load(run.path / "batches.npy")
        for steps in (TRIED_STEPS, STEPS):
            np.concatenate([self.state, self.u[:steps], self.batches[:steps]], axis=None).tofile(bench.scratch / f"input-{steps}")

    def quickest_c(self, real: str = "double") -> Callable[[], float]:
        builds = [compile_c(self.bench, self.dim, self.kappa, lanes=lanes, real=real) for lanes in LANES]
        _, quickest = min((self.c(build, real, TRIED_STEPS), build) for _ in range(TRIES) for build in builds)
        return partial(self.c, quickest, real)

    def check(self, peer: str, gradient: NDArray[np.float64], real: str = "double") -> None:
        error = np.abs(gradient.ravel() - self.gradient.ravel()).max() / np.abs(self.gradient).max()
        tolerance = 1e-6 if self.kappa in FORMULAS else 1e-10
        if not error < (1e-5 if real == "float" else tolerance):
            raise SystemExit(f"{peer} computes another gradient in {self.dim}D at kappa {self.kappa}: off by {error:.1e}")

    def drover(self) -> float:
        return self.bench.run(*self.solve, *iterations(REPEATS)).sweep_pair

    def c(self, build: Path, real: str, steps: int = STEPS) -> float:
        scratch = self.bench.scratch
        sizes = [str(number) for number in (PARTICLES, steps, BATCH, DT, ALPHA, REPEATS)]
        environment = os.environ | {"OMP_NUM_THREADS": str(self.bench.threads)}
        seconds = subprocess.check_output([build, *sizes, scratch / f"input-{steps}", scratch / "output"], env=environment)
        if steps == STEPS:
            self.check("C", np.fromfile(scratch / "output"), real)
        return float(seconds)

    def pytorch(self) -> float:
        import torch

        from sweep_torch import gradient

        torch.set_num_threads(self.bench.threads)
        x, v = torch.split(torch.from_numpy(self.state), self.dim)
        start = time.perf_counter()
        result = gradient(x, v, torch.from_numpy(self.u), torch.from_numpy(self.batches), DT, float(self.kappa), ALPHA)
        seconds = time.perf_counter() - start
        self.check("PyTorch", result.numpy())
        return seconds


def solve_timers(bench: Bench, dim: int, *flags: str) -> list[Callable[[], float]]:
    """An example's mean sweep pair over its whole solve, and its pair in double precision, at the peers' sizes."""
    example, dt = {1: ("mean-field-1d", 0.2), 2: ("mean-field-2d", 0.1), 3: ("swarm-3d", 0.1)}[dim]
    sizes = settings(initial={"particles": PARTICLES}, time={"horizon": STEPS * dt, "dt": dt}, interaction={"batch": BATCH})
    solve = ["solve", example, *sizes, *flags, f"--threads={bench.threads}"]
    doubles: list[float] = []

    def double() -> float:
        doubles.append(bench.run(*solve, *iterations(REPEATS + 1)).sweep_pair)
        return doubles[-1]

    def mean() -> float:
        """The first pair is not timed, and is in double precision."""
        run = bench.run(*solve, *BARE)
        if run.status != "converged":
            raise SystemExit(f"{example} is {run.status}")
        return (doubles[-1] + run.sweep_pair * (run.sweeps - 1)) / run.sweeps

    return [double, mean]


def mean_pair(bench: Bench) -> None:
    """The formula is the weight of κ = 1, so that both solves take one way."""
    for dim in (1, 2, 3):
        case = Case(bench, dim, 1.0)
        timers = [case.quickest_c(), *solve_timers(bench, dim), case.quickest_c("float"), *solve_timers(bench, dim, "--set=model.weight=1/(1 + r^2)")]
        c, double, mean, c_float, formula_double, formula = bench.side_by_side(*timers)
        show(f"a solve's mean sweep pair, {dim}D, kappa 1: speed against C", c / mean, f"{mean:.3f} s, C {c:.3f} s", at_least=1.6)
        show("the same in double precision", c / double, f"{double:.3f} s")
        show("the mean pair against that C in float32", c_float / mean, f"C {c_float:.3f} s")
        show("a formula's mean pair against kappa 1", formula / mean, f"{formula:.3f} s", at_most=2.5)
        show("the same in double precision", formula_double / double, f"{formula_double:.3f} s")


def against_c(bench: Bench) -> None:
    # The compiler turns 0.75 into two square roots, and 0.7 into a vector pow.
    for kappa in (0.5, 1.5, 2.0, 0.75, 0.7):
        for dim in (1, 2, 3):
            case = Case(bench, dim, kappa)
            ours, theirs = bench.side_by_side(case.drover, case.quickest_c())
            show(f"sweep pair, {dim}D, kappa {kappa:g}: speed against C", theirs / ours, f"{ours:.3f} s, C {theirs:.3f} s", at_least=1)


def formulas_against_c(bench: Bench) -> None:
    for name in FORMULAS:
        for dim in (1, 2, 3):
            case = Case(bench, dim, name)
            ours, theirs = bench.side_by_side(case.drover, case.quickest_c())
            show(f"sweep pair, {dim}D, {name.title()}: speed against C", theirs / ours, f"{ours:.3f} s, C {theirs:.3f} s", at_least=1)


def against_pytorch(bench: Bench) -> None:
    for dim in (1, 2, 3):
        case = Case(bench, dim, 1.0)
        ours, theirs = case.drover(), case.pytorch()
        show(f"sweep pair, {dim}D, kappa 1: speed against PyTorch", theirs / ours, f"{ours:.3f} s, PyTorch {theirs:.2f} s")
