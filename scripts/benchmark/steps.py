"""What the time step does to the cost, and what it takes to mend that."""

import json

from common import ROOT, Bench, Run, settings, show

SMALL = ["solve", "mean-field-1d", *settings(initial={"particles": 2000}, interaction={"method": "mesh"}), "--no-report"]


def number(run: Run, field: str) -> float:
    return float(json.loads((run.path / "summary.json").read_text())[field])


def accuracy(bench: Bench) -> None:
    solve = ["solve", "mean-field-1d", f"--threads={bench.threads}"]
    chosen = [*solve, *settings(time={"accuracy": 0.01}, interaction={"method": "mesh"})]
    fine, default = bench.side_by_side(lambda: bench.run(*chosen).wall, lambda: bench.run(*solve).wall)
    show("mean-field-1d by mesh at accuracy 0.01: time against default", fine / default, f"{fine:.1f} and {default:.1f} s", at_most=8)
    run = bench.run(*solve)
    seconds = json.loads((run.path / "summary.json").read_text())["seconds"]["continuous"]
    show("the share of continuous_cost in the default solve", seconds / run.total, "", at_most=0.1)


def step_error(bench: Bench) -> None:
    """Draws docs/images/step-error.png."""
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    optimum = number(bench.run(*SMALL, "--set=time.accuracy=2e-5"), "continuous_cost")
    show("the continuous optimum", optimum, f"{optimum:.5f}")
    figure, panel = pyplot.subplots(figsize=(6, 3.4), layout="constrained")
    steps = (0.2, 0.1, 0.05, 0.025, 0.0125)
    for label, scheme, key, values, style, colour in (
        ("Euler, by dt", "euler", "dt", steps, "s--", "#d55e00"),
        ("Heun, by dt", "heun", "dt", steps, "^-.", "#009e73"),
        ("chosen grid, by accuracy", "heun", "accuracy", (0.1, 0.01, 0.001), "o-", "#0072b2"),
    ):
        points = []
        for value in values:
            run = bench.run(*SMALL, *settings(time={"scheme": scheme, key: value}), f"--threads={bench.threads}")
            points.append((run.total, abs(run.cost / optimum - 1)))
            panel.annotate(f"{value:g}", points[-1], xytext=(5, 4), textcoords="offset points", fontsize=8)
            detail = f"{run.cost:.4f}, as dt -> 0 {number(run, 'continuous_cost'):.4f}, {number(run, 'steps'):.0f} steps, {run.total:.2f} s"
            show(f"{label} {value:g}: error of the cost", points[-1][1], detail)
        panel.loglog(*zip(*points), style, color=colour, label=label)
    panel.set(xlabel="seconds for the solve", ylabel="relative error of the cost")
    panel.margins(0.12)
    panel.legend(loc="upper right", fontsize=8)
    figure.savefig(ROOT / "docs" / "images" / "step-error.png", dpi=120)
