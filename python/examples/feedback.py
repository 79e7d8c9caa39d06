"""Closes the loop on a noisy flock: solve, apply the first steps, and solve again from the shifted control.

    python3 feedback.py [FIGURE.png]

Besides drover it needs matplotlib.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import drover

Array = NDArray[np.float64]
PARTICLES, DT, STEPS, APPLIED, NOISE = 200, 0.1, 60, 3, 0.25


def plan(x: Array, v: Array, start: Array | None) -> Array:
    return drover.solve(x, v, start=start, cost={"beta": 0.05}, time={"horizon": STEPS * DT, "dt": DT}, progress=False).control


def steer(x: Array, v: Array, kicks: Array, replans: bool) -> list[float]:
    """Returns V after each kick of the noise."""
    control, variances = plan(x, v, None), [float(v.var(axis=0).sum())]
    for kick in kicks:
        x, unkicked = drover.simulate(x, v, control=control[:APPLIED], time={"horizon": APPLIED * DT, "dt": DT}, progress=False).final
        assert unkicked is not None  # only a first-order flock has no velocities
        v = unkicked + kick
        variances.append(float(v.var(axis=0).sum()))
        control = np.concatenate([control[APPLIED:], np.zeros_like(control[:APPLIED])])
        if replans:
            control = plan(x, v, control)
    return variances


def main() -> None:
    random = np.random.default_rng(1)
    x, v = 3 * random.standard_normal((PARTICLES, 2)), random.standard_normal((PARTICLES, 2))
    kicks = NOISE * np.sqrt(APPLIED * DT) * random.standard_normal((STEPS // APPLIED, PARTICLES, 2))
    figure = Figure(figsize=(6, 3), layout="constrained")
    panel = figure.subplots()
    for label, replans, style, colour in (("open loop", False, "s--", "#d55e00"), ("closed loop", True, "o-", "#0072b2")):
        variances = steer(x, v, kicks, replans)
        panel.semilogy(APPLIED * DT * np.arange(len(variances)), variances, style, color=colour, label=label, markersize=4)
        print(f"{label}: V(T) = {variances[-1]:.3f}")
    panel.set(xlabel="time t", ylabel="velocity variance V(t)")
    panel.legend()
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "feedback.png", dpi=120)


if __name__ == "__main__":
    main()
