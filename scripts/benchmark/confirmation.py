"""How often time.accuracy is kept, on seeded problems."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from common import Bench, Run, show

PROBLEMS = 200
PARTS = 8  # that the reference cuts each step into
GRADES = 12  # times that it halves the first and the last of those again, where impulses mostly are


@dataclass(frozen=True)
class Outcome:
    accuracy: float
    error: float
    claimed: float
    is_confirmed: bool
    run: Run


def random_problem(seed: int) -> tuple[str, float, float]:
    """Returns a problem without its steps, the length of those, and the accuracy to ask for."""
    random = np.random.default_rng(seed)

    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def sometimes(chance: float, line: str) -> list[str]:
        return [line] if random.random() < chance else []

    dim, particles, dt = int(random.integers(1, 4)), int(random.integers(10, 61)), log_uniform(0.05, 0.5)
    lines = [
        f"seed = {seed}",
        f"time.horizon = {dt * int(random.integers(3, 31))}",
        f"model = {{ kappa = {random.choice([0.5, 1, 2])}, strength = {log_uniform(0.1, 2)} }}",
        f"cost.alpha = {0 if random.random() < 0.2 else log_uniform(0.0003, 1)}",
        f"cost.beta = {log_uniform(0.01, 3)}",
        *sometimes(0.6, f"cost.budget = {log_uniform(0.02, 2)}"),
        *sometimes(0.25, f"cost.position_weight = {log_uniform(0.03, 1)}"),
        *sometimes(0.2, f"cost.target_velocity = {random.standard_normal(dim).tolist()}"),
        *sometimes(0.2, f"cost.terminal = {log_uniform(0.1, 10)}"),
        *sometimes(0.2, f"control.max = {log_uniform(0.5, 50)}"),
        *sometimes(0.2, f"control.particles = {list(range(0, particles, 4))}"),
        *sometimes(0.15, 'control.norm = "euclidean"'),
        f"initial.particles = {particles}",
    ]
    for _ in range(random.integers(1, 4)):
        lines.append("[[initial.cluster]]")
        for name in ("position", "velocity"):
            lines.append(f"{name} = {{ center = {random.standard_normal(dim).tolist()}, spread = {random.uniform(0.2, 1)} }}")
    return "\n".join(lines), dt, float(random.choice([0.03, 0.01, 0.003, 0.001]))


def reference_grid(run: Run) -> str:
    with (run.path / "timeline.csv").open() as file:
        times = [float(row["time"]) for row in csv.DictReader(file)]
    fine = np.interp(np.arange(PARTS * (len(times) - 1) + 1) / PARTS, np.arange(len(times)), times)
    shares = 0.5 ** np.arange(1, GRADES + 1)
    graded = np.unique([*fine, *(fine[1] * shares), *(fine[-1] - (fine[-1] - fine[-2]) * shares)]).tolist()
    return "[" + ", ".join(f"{{ until = {until}, dt = {until - start} }}" for start, until in zip(graded, graded[1:])) + "]"


def try_problem(bench: Bench, seed: int) -> Outcome:
    """The reference is a solve on far finer steps that are given, so it owes nothing to the estimate."""
    text, dt, accuracy = random_problem(seed)
    path = bench.scratch / f"confirmed-{seed}.toml"
    solve = ["solve", str(path), "--no-report", "--threads=1"]
    path.write_text(f"time.dt = {dt}\ntime.accuracy = {accuracy}\n{text}")
    run = bench.run(*solve, name=path.stem)
    path.write_text(f'time.scheme = "heun"\ntime.grid = {reference_grid(run)}\n{text}')
    reference = bench.run(*solve, f"--control={run.path}", "--control-format=none", "--set=solver.max_iterations=150", name=f"{path.stem}-reference")
    summary = json.loads((run.path / "summary.json").read_text())
    return Outcome(accuracy, abs(run.cost / reference.cost - 1), summary["time_error"], summary.get("time_status") == "confirmed", run)


def confirmed_grids(bench: Bench) -> None:
    with ThreadPoolExecutor(bench.threads) as pool:
        outcomes = list(pool.map(lambda seed: try_problem(bench, seed), range(PROBLEMS)))
    for seed, o in enumerate(outcomes):
        if o.error > o.accuracy or not o.is_confirmed:
            detail = f"claims {o.claimed / o.accuracy:.2g}, {'confirmed' if o.is_confirmed else 'with a warning'}; {o.run.status}"
            show(f"seed {seed}: error over the accuracy of {o.accuracy:g}", o.error / o.accuracy, detail)
    within = sum(o.error <= o.accuracy for o in outcomes)
    silent = sum(o.error > o.accuracy and o.is_confirmed for o in outcomes)
    detail = f"{silent} miss it in silence; {sum(not o.is_confirmed for o in outcomes)} warn; {sum(o.run.sweeps for o in outcomes)} sweep pairs"
    show(f"of {PROBLEMS} seeded problems, the share within time.accuracy", within / PROBLEMS, detail, at_least=0.99)
    ratios = [o.error / o.accuracy for o in outcomes if o.is_confirmed]
    show("the worst confirmed error, over the accuracy", max(ratios), f"the median {np.median(ratios):.2g}", at_most=1)
