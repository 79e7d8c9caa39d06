"""Sweep pairs to converge, by the Newton step and by the splitting."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from common import Bench, Run, show

PROBLEMS = 200
QUIET = ["--no-report", "--control-format=none", "--threads=1"]


def random_problem(seed: int) -> tuple[str, float | None]:
    """Returns a problem without a budget, and the share of what consensus needs that it is to have."""
    random = np.random.default_rng(seed)

    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    dim, dt, length, speed = int(random.integers(1, 4)), log_uniform(0.02, 0.2), log_uniform(0.5, 500), log_uniform(0.5, 500)
    beta = 0.0 if random.random() < 0.2 else log_uniform(0.001, 1)
    text = (
        f"seed = {seed}\nmodel.kappa = {log_uniform(0.25, 2)}\ntime = {{ dt = {dt}, horizon = {dt * int(random.integers(5, 201))} }}\n"
        f"[cost]\nalpha = {log_uniform(0.001, 1)}\nbeta = {beta}\n[initial]\nparticles = {random.integers(20, 301)}\n"
    )
    for _ in range(random.integers(1, 5)):
        text += "[[initial.cluster]]\n"
        for name, scale in (("position", length), ("velocity", speed)):
            text += f"{name} = {{ center = {(scale * random.standard_normal(dim)).tolist()}, spread = {scale * random.uniform(0.1, 1)} }}\n"
    return text, None if random.random() < 0.3 else log_uniform(0.05, 1.5)


def solve_both(bench: Bench, seed: int) -> list[Run]:
    text, share = random_problem(seed)
    path = bench.scratch / f"random-{seed}.toml"
    path.write_text(text)
    flags = [str(path), *QUIET]
    if share is not None:
        velocities = np.hsplit(np.load(bench.run("simulate", *flags, name=path.stem).path / "initial.npy"), 2)[1]
        flags.append(f"--set=cost.budget={share * np.abs(velocities - velocities.mean(0)).sum(1).mean()}")
    return [bench.run("solve", *flags, f"--set=solver.method={method}", name=path.stem) for method in ("splitting", "newton")]


def random_problems(bench: Bench) -> None:
    with ThreadPoolExecutor(bench.threads) as pool:
        runs = list(pool.map(lambda seed: solve_both(bench, seed), range(PROBLEMS)))
    for seed, (splitting, newton) in enumerate(runs):
        if newton.cost > splitting.cost * (1 + 1e-9) or newton.status != "converged" or newton.solver != "newton":
            show(f"seed {seed}: cost over the splitting's, less 1", newton.cost / splitting.cost - 1, f"{newton.status} by {newton.solver}")
    unconverged, pairs = ([sum(measure(both[i]) for both in runs) for i in (0, 1)] for measure in (is_unconverged, sweeps))
    show(f"of {PROBLEMS} random problems, Newton leaves unconverged", unconverged[1], f"the splitting {unconverged[0]}", at_most=0)
    detail = f"{pairs[1]} and {pairs[0]}; Newton's most {max(newton.sweeps for _, newton in runs)}"
    show("their sweep pairs, Newton against the splitting", pairs[1] / pairs[0], detail, at_most=0.25)


def is_unconverged(run: Run) -> int:
    return int(run.status != "converged")


def sweeps(run: Run) -> int:
    return run.sweeps
