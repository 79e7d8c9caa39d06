"""Keeps a fleet of boats together, though the controller's model of them is rough.

    python3 boats.py [FIGURE.png]

The boats heed their six nearest neighbours, drift in eddies and gusts, and have motors that lag. Drover knows of none of that:
it takes them for a Cucker-Smale flock. Besides drover this needs matplotlib.
"""

import sys
from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import drover

Array = NDArray[np.float64]
Pilot = Callable[[Array, Array], Array]
BOATS, DT, STEPS = 200, 0.1, 100
NEIGHBOURS, MOTOR_LAG, GUSTS = 6, 0.15, 0.15
COURSE = [1.0, 0.0]
COST = {"alpha": 0.05, "beta": 0.05, "target_velocity": COURSE}
MOTORS = {"max": 2.0}


def launch() -> tuple[Array, Array]:
    random = np.random.default_rng(1)
    return 3 * random.standard_normal((BOATS, 2)), random.standard_normal((BOATS, 2))


def drift(x: Array, v: Array) -> Array:
    """The acceleration without the motors."""
    nearest = np.argsort(np.linalg.norm(x[:, None] - x, axis=2), axis=1)[:, 1:NEIGHBOURS + 1]
    water = np.stack([np.sin(x[:, 1] / 2), np.cos(x[:, 0] / 2)], axis=1)
    acceleration: Array = 0.5 * (v[nearest].mean(axis=1) - v) + 0.3 * (water - v)
    return acceleration


def sail(pilot: Pilot) -> list[float]:
    """Returns the mean squared error of the velocities at each step. Every pilot meets the same gusts."""
    x, v = launch()
    random, thrust, errors = np.random.default_rng(2), np.zeros_like(v), []
    for _ in range(STEPS):
        errors.append(float(((v - COURSE) ** 2).sum(axis=1).mean()))
        thrust += DT / MOTOR_LAG * (pilot(x, v) - thrust)
        x, v = x + DT * v, v + DT * (thrust + drift(x, v)) + GUSTS * np.sqrt(DT) * random.standard_normal(v.shape)
    return errors


def main() -> None:
    plan = iter(drover.solve(*launch(), cost=COST, control=MOTORS, time={"horizon": STEPS * DT, "dt": DT}, progress=False).control)
    open_loop = sail(lambda x, v: next(plan))
    with drover.Controller(cost=COST, control=MOTORS, time={"dt": DT}, steer={"window": 2}) as controller:
        closed_loop = sail(controller.step)
    figure = Figure(figsize=(6, 3), layout="constrained")
    panel = figure.subplots()
    for label, errors, style, colour in (("planned once", open_loop, "--", "#d55e00"), ("controller", closed_loop, "-", "#0072b2")):
        panel.semilogy(DT * np.arange(STEPS), errors, style, color=colour, label=label)
        print(f"{label}: the error ends at {errors[-1]:.3f}")
    panel.set(xlabel="time t", ylabel="mean squared error of the velocity")
    panel.legend()
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "boats.png", dpi=120)


if __name__ == "__main__":
    main()
