"""The mesh beside batches: time, and error."""

import numpy as np

from common import ROOT, Bench, Run, iterations, released, settings, show

ERROR_PARTICLES = 40_000
MILL = str(ROOT / "testdata" / "reference" / "hard" / "formed-mill.toml")
BY_MESH = "--set=interaction.method=mesh"


def timed(example: str, particles: int, count: int) -> list[str]:
    return ["solve", example, *settings(initial={"particles": particles}), *iterations(count)]


def against_batches(bench: Bench) -> None:
    old = released(bench, "d8b5b2f")
    for example, accuracy, target in (("mean-field-1d", 1e-4, 1), ("mean-field-2d", 1e-4, 1.5), ("swarm-3d", 0.01, 10)):
        solve = [*timed(example, 1_000_000, 4), f"--threads={bench.threads}"]
        mesh, batch = bench.side_by_side(
            lambda: bench.run(*solve, BY_MESH, *settings(interaction={"accuracy": accuracy})).sweep_pair, lambda: old.run(*solve).sweep_pair
        )
        show(f"{example} at 1,000,000: mesh against release's batch", mesh / batch, f"{mesh:.2f} and {batch:.2f} s", at_most=target)


def small_flock(bench: Bench) -> None:
    old = released(bench, "d8b5b2f")
    solve = [*timed("mean-field-2d", 20_000, 8), BY_MESH, f"--threads={bench.threads}"]
    now, before = bench.side_by_side(lambda: bench.run(*solve).sweep_pair, lambda: old.run(*solve).sweep_pair)
    show("mean-field-2d at 20,000 by mesh: speed against release", before / now, f"{now:.3f} and {before:.3f} s", at_least=3)


def rotation_order(run: Run) -> float:
    x, v = np.hsplit(np.load(run.path / "final.npy"), 2)
    x = x - x.mean(axis=0)
    turning = x[:, 0] * v[:, 1] - x[:, 1] * v[:, 0]
    return float(abs(turning.sum()) / (np.linalg.norm(x, axis=1) * np.linalg.norm(v, axis=1)).sum())


def formed_mill(bench: Bench) -> None:
    """The cost in continuous time is left out, since only the batches would be allowed it."""
    simulate = ["simulate", MILL, *settings(initial={"resample": 20_000}), "--continuous-cost=never", "--no-report", f"--threads={bench.threads}"]
    by_batch = [*simulate, "--set=interaction.method=batch"]
    default, batch = bench.side_by_side(lambda: bench.run(*simulate).wall, lambda: bench.run(*by_batch).wall)
    show("formed mill at 20,000: time against batch", default / batch, f"{default:.1f} and {batch:.1f} s", at_most=3)
    detail = f"by batch {rotation_order(bench.run(*by_batch)):.2f}"
    show("1 - its rotation order", 1 - rotation_order(bench.run(*simulate)), detail, at_most=0.01)


def two_workers(bench: Bench) -> None:
    def pair(workers: int) -> float:
        run = bench.run(*timed("mean-field-2d", 1_000_000, 4), BY_MESH, f"--workers={workers}", "--threads=1")
        return run.sweep_pair + run.waiting

    one, two = bench.side_by_side(lambda: pair(1), lambda: pair(2))
    show("mean-field-2d at 1,000,000 by mesh: two workers against one", one / two, f"{one:.2f} and {two:.2f} s", at_least=1.7)


def mesh_error(bench: Bench) -> None:
    """Draws docs/images/mesh-error.png."""
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 4, figsize=(12, 3.4), sharey=True, layout="constrained")
    for panel, example in zip(panels, ("mean-field-1d", "mean-field-2d", "swarm-3d", "morse")):
        common = [example, *settings(initial={"particles": ERROR_PARTICLES}), "--continuous-cost=never", f"--threads={bench.threads}"]
        # A Morse swarm is chaotic, so in time any error grows to the same size.
        if example == "morse":
            common += settings(time={"horizon": 0.5})

        def final_velocities(*flags: str) -> np.ndarray[tuple[int, int], np.dtype[np.float64]]:
            final = np.load(bench.run("simulate", *common, *flags, "--no-report", "--control-format=none").path / "final.npy")
            return np.hsplit(final, 2)[1]

        exact = final_velocities("--set=interaction.method=all-pairs")
        for method, key, values, colour in (
            ("batch", "batch", (10, 100, 1000, 4000), "#d55e00"),
            ("mesh", "accuracy", (1e-2, 1e-3, 1e-4) if example == "swarm-3d" else (1e-2, 1e-4, 1e-6), "#0072b2"),
        ):
            points = []
            for value in values:
                flags = settings(interaction={"method": method, key: value})
                error = float(np.linalg.norm(final_velocities(*flags) - exact) / np.linalg.norm(exact))
                points.append((bench.run("solve", *common, *flags, *iterations(2)).sweep_pair, error))
                panel.annotate(f"{value:g}", points[-1], xytext=(5, 4), textcoords="offset points", fontsize=8)
                show(f"{example}, {method} {value:g}: error of v(T)", error, f"{points[-1][0]:.3f} s a sweep pair")
            panel.loglog(*zip(*points), "o-" if method == "mesh" else "s--", color=colour, label=f"{method}, by {'size' if method == key else key}")
        panel.set(title=example, xlabel="seconds for a sweep pair")
        panel.margins(0.2)
    panels[0].set_ylabel("relative error of the final velocities")
    panels[0].legend(loc="lower right")
    figure.savefig(ROOT / "docs" / "images" / "mesh-error.png", dpi=120)
