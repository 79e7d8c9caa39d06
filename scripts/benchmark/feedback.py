"""The default solve on problems with forces or the Euclidean norm, and what an iteration of the feedback method takes."""

import csv
import json
import re

from common import ROOT, Bench, Run, iterations, released, settings, show

HARD = ROOT / "testdata/reference/hard"
QUIET = ["--no-report", "--control-format=none"]
ROUND = settings(control={"norm": "euclidean"})


def history_of(run: Run) -> list[dict[str, str]]:
    with (run.path / "history.csv").open() as history:
        return list(csv.DictReader(history))


def cost_after(run: Run, pairs: int) -> float:
    return min(float(row["cost"]) for row in history_of(run) if int(row["sweeps"]) <= pairs)


def show_pairs(name: str, run: Run, release: Run, at_most: int) -> None:
    pairs = run.sweeps if run.status == "converged" else float("inf")
    show(f"{name}: sweep pairs to converge", pairs, f"the release {release.sweeps}, {release.status}", at_most=at_most)


def hard_problems(bench: Bench) -> None:
    old = released(bench, "d8b5b2f")
    for name, known in json.loads((HARD / "costs.json").read_text()).items():
        run, release = (each.run("solve", str(HARD / f"{name}.toml"), *QUIET) for each in (bench, old))
        detail = f"{run.cost:.5g}, {run.status} in {run.sweeps}; the release {release.cost:.5g} in {release.sweeps}"
        show(f"{name}: cost over the best known", run.cost / known, detail, at_most=1.05)
        if name.startswith("morse"):
            show("the same after 40 sweep pairs", cost_after(run, 40) / known, "", at_most=1.1)
        if name in ("five-drones", "round-leaders"):
            show_pairs(name, run, release, 40)
    show_pairs("mill", bench.run("solve", "mill", *QUIET), old.run("solve", "mill", *QUIET), 45)
    for example, particles, most in (("mean-field-2d", 3000, 60), ("mean-field-2d", 10_000, 60), ("swarm-3d", 3000, 90), ("swarm-3d", 5000, 90)):
        run, release = (each.run("solve", example, *ROUND, *settings(initial={"particles": particles}), *QUIET) for each in (bench, old))
        show_pairs(f"{example}, Euclidean, {particles:,}", run, release, most)
    for example in ("micro", "leaders", "mean-field-1d", "mean-field-2d", "swarm-3d"):
        run, release = (each.run("solve", example, *QUIET) for each in (bench, old))
        show_pairs(f"{example}, l1", run, release, release.sweeps)


def seconds_of_a_pair(run: Run) -> float:
    """All that the iterations took, for each of their sweep pairs. A rejected trial takes one and a half."""
    first, *_, last = history_of(run)
    return (float(last["seconds"]) - float(first["seconds"])) / (int(last["sweeps"]) - int(first["sweeps"]))


def feedback_iteration(bench: Bench) -> None:
    """The bare pair is the splitting's, whose sweeps carry nothing else."""
    particles, steps, dim = 100_000, 40, 2
    problem = ["mean-field-2d", *settings(initial={"particles": particles}), f"--threads={bench.threads}"]
    budget = settings(cost={"budget": 1})

    def solve(method: str, flags: list[str], count: int) -> Run:
        return bench.run("solve", *problem, *flags, f"--set=solver.method={method}", *iterations(count))

    dense = settings(cost={"beta": 0, "budget": "inf"})
    for name, flags in (("l1", budget), ("Euclidean", ROUND + budget), ("l1, dense", dense), ("Euclidean, dense", ROUND + dense)):
        fed, bare = bench.side_by_side(lambda: seconds_of_a_pair(solve("feedback", flags, 25)), lambda: solve("splitting", flags, 10).sweep_pair)
        show(f"a feedback iteration over a bare pair, {name}", fed / bare, f"{fed:.3f} and {bare:.3f} s", at_most=1.6)
    heaviest = [*budget, *settings(time={"scheme": "heun"})]
    run, idle = solve("feedback", heaviest, 10), bench.run("solve", "mean-field-2d", *settings(initial={"particles": 256}), *iterations(1))
    array = 8 * particles * steps * dim
    turns = sum(float(row["step"]) == 0 for row in history_of(run))
    peak = run.coordinator_bytes + (array if turns == 1 else 0)
    show("its arrays of control size, under Heun's scheme", (peak - idle.coordinator_bytes) / array, "with the one that a second start takes", at_most=12)
    line = re.search(r"memory +([\d.]+) ([MG])B", bench.output("check", *problem[:-1], *heaviest, "--set=solver.method=feedback"))
    assert line
    predicted = float(line[1]) * {"M": 1e6, "G": 1e9}[line[2]]
    show("error of check", abs(predicted / peak - 1), "", at_most=0.15)
