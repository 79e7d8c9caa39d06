"""The closed loop: how good its plans are, and what they and the noise take."""

import json
import os
import sys
import time
from collections.abc import Callable

import numpy as np

from common import ROOT, Bench, Run, settings, show

# The most particles that an example gets here, and a noise of about a tenth of its speeds.
EXAMPLES = {
    "noisy": (400, 0.3), "micro": (20, 0.1), "mean-field-1d": (600, 0.1), "mean-field-2d": (600, 0.1), "swarm-3d": (600, 0.1), "leaders": (200, 0.1),
    "mill": (100, 0.1), "morse": (50, 0.1), "opinions": (200, 0.05), "corridor": (100, 0.1), "make-mill": (100, 0.1), "sheepdogs": (102, 0.05),
}
LINEAR = """
model = { kappa = 0.0, strength = 1.0, noise = 0.3 }
time = { horizon = 10.0, dt = 0.1 }
cost = { alpha = 0.05, beta = 0.0 }
steer.window = 2.0
initial.particles = 10_000
initial.cluster = [{ position = { center = [0, 0], spread = 1 }, velocity = { spread = 1 } }]
"""


def steer(bench: Bench, problem: str, *flags: str) -> Run:
    return bench.run("steer", problem, *flags, "--no-report", f"--threads={bench.threads}")


def later_pairs(run: Run) -> float:
    loop = json.loads((run.path / "summary.json").read_text())["steering"]
    return float((run.sweeps - loop["first_sweeps"]) / (loop["plans"] - 1))


def riccati(bench: Bench) -> None:
    """With a constant weight K, each deviation from the mean obeys w ← (1 − ΔtK) w + Δt u + σ √Δt ξ."""
    dt, keeps, alpha, sigma, steps, particles, dim = 0.1, 0.9, 0.05, 0.3, 100, 10_000, 2
    path = bench.scratch / "linear.toml"
    path.write_text(LINEAR)
    run = steer(bench, str(path))
    price = of_noise = 0.0
    for _ in range(steps):
        of_noise += price * sigma**2 * dt * dim * (1 - 1 / particles)
        price = dt + keeps**2 * price * alpha / (alpha + dt * price)
    best = price * np.load(run.path / "initial.npy")[:, dim:].var(axis=0).sum() + of_noise
    show("a linear flock: off Riccati's cost by", abs(run.cost / best - 1), f"{run.cost:.5f} and {best:.5f}", at_most=0.02)


def one_iteration(bench: Bench, name: str) -> None:
    particles, noise = EXAMPLES[name]
    flags = settings(initial={"particles": particles}, model={"noise": noise})
    quick = steer(bench, name, *flags)
    pairs = later_pairs(quick)
    solved = steer(bench, name, *flags, *settings(steer={"iterations": 50}))
    detail = f"{quick.cost:.5g} and {solved.cost:.5g}, whose plans take {later_pairs(solved):.1f} pairs"
    show(f"{name}: one iteration costs more by", (quick.cost - solved.cost) / abs(solved.cost), detail, at_most=0.03)
    show("  its pairs for each later plan", pairs, "", at_most=2.5)


def plans(bench: Bench) -> None:
    riccati(bench)
    for name in EXAMPLES:
        one_iteration(bench, name)


def controller(bench: Bench, particles: int, steps: int) -> None:
    os.environ["DROVER"] = str(bench.binary)
    sys.path.insert(0, str(ROOT / "python"))
    import drover

    random = np.random.default_rng(1)
    x, v = 3 * random.standard_normal((particles, 2)), random.standard_normal((particles, 2))
    whole = 0.0
    with drover.Controller(cost={"beta": 0.1}, time={"dt": 0.1}, steer={"window": 2}, threads=bench.threads) as pilot:
        u = pilot.step(x, v)
        before = pilot.seconds
        for _ in range(steps):
            x, v = x + 0.1 * v, v + 0.1 * u + 0.1 * random.standard_normal(v.shape)
            start = time.perf_counter()
            u = pilot.step(x, v)
            whole += (time.perf_counter() - start) / steps
        planning = (pilot.seconds - before) / steps
    detail = f"{1 / whole:.3g} steps a second; {1e3 * whole:.4g} ms, of which {1e3 * planning:.4g} plan"
    show(f"a step of {particles:,}, less 2 ms, against its planning", (whole - 0.002) / planning, detail, at_most=1.5)


def ten_times_the_horizon(bench: Bench) -> None:
    def over(horizon: float) -> Run:
        return steer(bench, "noisy", *settings(initial={"particles": 50_000}, time={"horizon": horizon}, steer={"window": 0.5}, interaction={"batch": 20}))

    # The figures' arrays grow with a horizon that is shorter still.
    short, long = over(15), over(150)
    sizes = f"{long.worker_bytes / 2**20:.0f} and {short.worker_bytes / 2**20:.0f} MiB"
    show("ten times the horizon: memory", long.worker_bytes / short.worker_bytes, sizes, at_most=1.1)
    show("ten times the horizon: time", long.wall / short.wall, f"{long.wall:.1f} and {short.wall:.1f} s", at_most=11)


def noise(bench: Bench, name: str) -> None:
    def forward(sigma: float) -> Callable[[], float]:
        flags = settings(initial={"particles": 200_000}, model={"noise": sigma}, interaction={"method": "batch", "batch": 100})

        def seconds() -> float:
            run = bench.run("simulate", name, *flags, "--no-report", "--control-format=none", "--continuous-cost=never", f"--threads={bench.threads}")
            return float(json.loads((run.path / "summary.json").read_text())["seconds"]["forward"])

        return seconds

    noisy, still = bench.side_by_side(forward(0.1), forward(0))
    show(f"{name}: a forward sweep with noise against none", noisy / still, f"{noisy / 2:.3f} and {still / 2:.3f} s", at_most=1.2)


def steering(bench: Bench) -> None:
    controller(bench, 1_000, 100)
    controller(bench, 100_000, 5)
    ten_times_the_horizon(bench)
    for name in ("mean-field-1d", "mean-field-2d", "swarm-3d"):
        noise(bench, name)
