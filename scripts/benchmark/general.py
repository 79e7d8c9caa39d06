"""Seeded problems with forces, leaders, targets, bounds and either norm: the default against the best that anything finds."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from common import Bench, Run, released, show

PROBLEMS = 200
QUIET = ["--no-report", "--threads=1", "--checkpoint-every=0"]
POTENTIALS = ["{:.3g}*40*(exp(-r/0.5) - 0.5*exp(-r/2))", "{:.3g}*(r - 1.2)^2", "{:.3g}*(0.1*r^2 + 2*exp(-(r/2)^2))", "{:.3g}*0.3*(r^3/3 - r^2)"]


@dataclass(frozen=True)
class Drawn:
    text: str
    shape: tuple[int, int, int]  # of its control
    has_forces: bool
    is_round: bool


def draw(seed: int) -> Drawn:
    random = np.random.default_rng([seed, 1])

    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def sometimes(share: float, line: str) -> str:
        return line + "\n" if random.random() < share else ""

    def vector(scale: float) -> list[float]:
        return [float(x) for x in scale * random.standard_normal(dim)]

    dim, particles, steps = int(random.integers(1, 4)), int(random.integers(5, 61)), int(random.integers(30, 101))
    forces = ""
    while seed % 2 and not forces:
        forces = sometimes(0.7, f'potential = "{random.choice(POTENTIALS).format(log_uniform(0.3, 1.5))}"')
        forces += sometimes(0.6, f"propulsion = {log_uniform(0.2, 1.6)}\nfriction = {log_uniform(0.2, 0.6)}")
    norm = sometimes(0.5, 'norm = "euclidean"')
    text = (
        f"seed = {seed}\n[model]\nkappa = {log_uniform(0.3, 1.5)}\nstrength = {log_uniform(0.3, 3)}\nlength = {log_uniform(0.7, 3)}\n{forces}"
        f"[time]\ndt = 0.05\nhorizon = {steps / 20}\n" + sometimes(0.3, 'scheme = "heun"')
        + f"[cost]\nalpha = {log_uniform(0.01, 0.5)}\nbeta = {0 if random.random() < 0.15 else log_uniform(0.01, 0.5)}\n"
        + sometimes(0.5, f"target_velocity = {vector(1)}")
        + sometimes(0.3, f"position_weight = {log_uniform(0.03, 1)}\n" + sometimes(0.7, f"target_position = {vector(3)}"))
        + sometimes(0.2, f"terminal = {log_uniform(0.3, 10)}")
        + sometimes(0.25, f"budget = {log_uniform(0.3, 3)}")
        + f"[control]\n{norm}"
        + sometimes(0.4, f"max = {log_uniform(0.5, 5)}")
        + sometimes(0.35, f"particles = {list(range(int(random.integers(1, particles // 3 + 1))))}")
        + f"[initial]\nparticles = {particles}\n"
    )
    for _ in range(random.integers(1, 3)):
        text += "[[initial.cluster]]\n"
        text += f"position = {{ center = {vector(1)}, spread = {log_uniform(0.5, 2)} }}\n"
        text += f"velocity = {{ center = {vector(0.7)}, spread = {log_uniform(0.3, 1)} }}\n"
    return Drawn(text, (steps, particles, dim), bool(forces), bool(norm) and dim > 1)


@dataclass(frozen=True)
class Contest:
    drawn: Drawn
    default: Run
    release: Run
    best: float


def write(bench: Bench, seed: int) -> Path:
    path = bench.scratch / f"general-{seed}.toml"
    path.write_text(draw(seed).text)
    return path


def rivals(bench: Bench, release: Run, seed: int) -> list[Run]:
    """Each method alone, and the default from the release's answer and from two random controls."""
    drawn, path = draw(seed), write(bench, seed)
    choices = [f"method={method}" for method in ("feedback", "splitting", "newton") if not (drawn.is_round and method == "newton")]
    choices.append(f"start={release.path}")
    random = np.random.default_rng([seed, 2])
    for k in range(2 if drawn.has_forces else 0):
        start = bench.scratch / f"start-{seed}-{k}.npy"
        np.save(start, np.broadcast_to(0.5 * random.standard_normal(drawn.shape[1:]), drawn.shape))
        choices.append(f"start={start}")
    return [bench.run("solve", str(path), *QUIET, f"--set=solver.{choice}", name=path.stem) for choice in choices]


def contest(bench: Bench, old: Bench, seed: int) -> Contest:
    path = write(bench, seed)
    default, release = (each.run("solve", str(path), *QUIET, name=path.stem) for each in (bench, old))
    best = min(run.cost for run in [default, release, *rivals(bench, release, seed)])
    for run in (default, release):
        shutil.rmtree(run.path)
    return Contest(draw(seed), default, release, best)


def general_problems(bench: Bench) -> None:
    old = released(bench, "d8b5b2f")
    with ThreadPoolExecutor(bench.threads) as pool:
        contests = list(pool.map(lambda seed: contest(bench, old, seed), range(PROBLEMS)))
    ratios = [c.default.cost / c.best for c in contests]
    before = [c.release.cost / c.best for c in contests]
    show(f"of {PROBLEMS} problems, the worst cost over the best found", max(ratios), f"seed {np.argmax(ratios)}; the release {max(before):.3g}", at_most=1.15)
    show("their mean", float(np.mean(ratios)), f"{np.mean(ratios):.4f}; the release {np.mean(before):.4f}", at_most=1.02)
    over = [c.default.cost / c.release.cost for c in contests]
    show("the worst cost over the release's", max(over), f"seed {np.argmax(over)}; {sum(ratio > 1.001 for ratio in over)} are over 1.001")
    for name, has_forces in (("with", True), ("without", False)):
        some = [c for c in contests if c.drawn.has_forces == has_forces]
        left, left_before = (sum(run.status != "converged" for run in runs) for runs in ([c.default for c in some], [c.release for c in some]))
        pairs, pairs_before = sum(c.default.sweeps for c in some), sum(c.release.sweeps for c in some)
        detail = f"{left} of {len(some)}; the release {left_before}"
        show(f"{name} forces, the share unconverged", left / len(some), detail, at_most=None if has_forces else 0.02)
        show("their sweep pairs over the release's", pairs / pairs_before, f"{pairs} and {pairs_before}", at_most=None if has_forces else 0.5)
