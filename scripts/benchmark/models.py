"""What formulas of a particle and first-order flocks take, beside the plain problem."""

import json
from collections.abc import Callable

from common import Bench, Run, iterations, released, settings, show

PARTICLES = 100_000
WIND = ["0.5*sin(y + t)", "-0.2*x - 0.1*vx*vy"]
DISCS = """
[time]
horizon = 2.0
dt = 0.05

[[initial.cluster]]
position = { shape = "ball", center = [-5.0, 0.0], spread = 2.0 }
%s

[[initial.cluster]]
position = { shape = "ball", center = [5.0, 0.0], spread = 2.0 }
"""


def gaussians(shift: float, height: float = 1.5) -> str:
    """Four that share no part, with each other or with those of another shift."""
    centres = [(-4.1, 1.2), (-1.3, -0.7), (1.9, 0.4), (4.6, -1.5)]
    return " + ".join(f"{height + k}*exp(-((x - {x + shift:.1f})^2 + (y - {y + shift:.1f})^2)/{0.7 + k})" for k, (x, y) in enumerate(centres))


def solver(bench: Bench, problem: str, *flags: str) -> Callable[[], Run]:
    """All go by one method, since a method's own work may be part of its sweeps."""
    common = settings(initial={"particles": PARTICLES}, interaction={"method": "batch", "batch": 100}, solver={"method": "newton"})
    return lambda: bench.run("solve", problem, *common, *flags, *iterations(15), f"--threads={bench.threads}")


def pairs(bench: Bench, *solvers: Callable[[], Run]) -> list[float]:
    def timer(solve: Callable[[], Run]) -> Callable[[], float]:
        return lambda: solve().sweep_pair

    return bench.side_by_side(*map(timer, solvers))


def formulas(bench: Bench) -> None:
    wind = settings(model={"force": json.dumps(WIND)})
    gusts = settings(model={"force": json.dumps([gaussians(0.1), gaussians(0.1, height=-2.2)])})
    apart = settings(model={"force": json.dumps([gaussians(0.1), gaussians(0.2)])})
    cost = settings(cost={"running": gaussians(0)})
    cases = {
        "a wind, and a cost of four Gaussians": (wind + cost, 1.5),
        "a force of four others, and that cost": (gusts + cost, 1.5),
        "a force of four for each axis, and that cost": (apart + cost, None),
    }
    solvers = [solver(bench, "mean-field-2d", *flags) for flags, _ in cases.values()]
    plain, *others = pairs(bench, solver(bench, "mean-field-2d"), *solvers)
    for (name, (_, target)), seconds in zip(cases.items(), others):
        show(f"{name}: against plain", seconds / plain, f"{seconds:.3f} and {plain:.3f} s", at_most=target)


def first_order(bench: Bench) -> None:
    def of_order(order: int, velocity: str, *flags: str) -> Callable[[], Run]:
        path = bench.scratch / f"order-{order}.toml"
        path.write_text(DISCS % velocity)
        return solver(bench, str(path), *settings(model={"order": order}), *flags)

    velocities = {1: "", 2: "velocity = { center = [1.0, 0.0], spread = 0.1 }"}
    first, second = pairs(bench, *(of_order(order, velocity) for order, velocity in velocities.items()))
    show("first-order pair against second-order", first / second, f"{first:.3f} and {second:.3f} s", at_most=1)
    dense = settings(cost={"beta": 0})  # or the memory would follow each control's sparsity
    first, second = (of_order(order, velocity, *dense)().worker_bytes / 2**20 for order, velocity in velocities.items())
    show("its peak memory against second-order", first / second, f"{first:.0f} and {second:.0f} MiB", at_most=1)


def plain_against_release(bench: Bench) -> None:
    now, before = pairs(bench, solver(bench, "mean-field-2d"), solver(released(bench, "d8b5b2f"), "mean-field-2d"))
    show("pair without the models' keys against release", now / before, f"{now:.3f} and {before:.3f} s", at_most=1.05)


def examples(bench: Bench) -> None:
    for name in ("opinions", "corridor", "make-mill"):
        run = bench.run("solve", name)
        show(f"{name}: seconds of the whole command", run.wall, f"{run.status} in {run.sweeps} sweep pairs", at_most=30)


def models(bench: Bench) -> None:
    formulas(bench)
    first_order(bench)
    plain_against_release(bench)
    examples(bench)
