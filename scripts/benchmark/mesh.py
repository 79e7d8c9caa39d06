"""The mesh beside batches: time, and error."""

import numpy as np

from common import ROOT, Bench, iterations, settings, show

ERROR_PARTICLES = 40_000


def mesh_speed(bench: Bench) -> None:
    for example, target in (("mean-field-1d", 1), ("mean-field-2d", 2)):
        solve = ["solve", example, *settings(initial={"particles": 1_000_000}), *iterations(2), f"--threads={bench.threads}"]
        mesh, batch = bench.side_by_side(
            lambda: bench.run(*solve, "--set=interaction.method=mesh").sweep_pair, lambda: bench.run(*solve).sweep_pair
        )
        show(f"{example} at 1,000,000: mesh time against batch", mesh / batch, f"{mesh:.2f} and {batch:.2f} s", at_most=target)


def mesh_error(bench: Bench) -> None:
    """Draws docs/images/mesh-error.png."""
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 2, figsize=(8, 3.4), sharey=True, layout="constrained")
    for panel, example in zip(panels, ("mean-field-1d", "mean-field-2d")):
        common = [example, *settings(initial={"particles": ERROR_PARTICLES}), f"--threads={bench.threads}"]

        def final_velocities(*flags: str) -> np.ndarray[tuple[int, int], np.dtype[np.float64]]:
            final = np.load(bench.run("simulate", *common, *flags, "--no-report", "--control-format=none").path / "final.npy")
            return np.hsplit(final, 2)[1]

        exact = final_velocities("--set=interaction.method=all-pairs")
        for method, key, values, colour in (
            ("batch", "batch", (10, 100, 1000, 4000), "#d55e00"),
            ("mesh", "accuracy", (1e-2, 1e-4, 1e-6), "#0072b2"),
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
        panel.margins(0.15)
    panels[0].set_ylabel("relative error of the final velocities")
    panels[0].legend(loc="lower right")
    figure.savefig(ROOT / "docs" / "images" / "mesh-error.png", dpi=120)
