"""Memory, size and workers."""

import re
import time

from common import Bench, Run, iterations, settings, show


def sized(bench: Bench, particles: int, count: int, *flags: str) -> Run:
    return bench.run("solve", "million", *settings(initial={"particles": particles}), *iterations(count), *flags)


def memory(bench: Bench) -> None:
    flags = ["--workers=2", "--projection=reduce"]
    dense = settings(cost={"beta": 0, "budget": "inf"})
    cases = (("sparse", 250_000, []), ("sparse", 1_000_000, []), ("dense", 1_000_000, dense), ("splitting", 1_000_000, ["--set=solver.step=auto"]))
    for name, particles, more in cases:
        problem = ["million", *settings(initial={"particles": particles}), *more, *flags]
        run = bench.run("solve", *problem, *settings(solver={"max_iterations": 8}), "--no-report", "--control-format=none")
        peak = run.worker_bytes + run.coordinator_bytes
        line = re.search(r"memory +([\d.]+) ([MG])B", bench.output("check", *problem))
        assert line
        predicted = float(line[1]) * {"M": 1e6, "G": 1e9}[line[2]]
        detail = f"the coordinator has {run.coordinator_bytes / 1e6:.0f} MB"
        show(f"peak kB a particle, {particles:,}, {name}", peak / particles / 1e3, detail, at_most=3 if particles == 1_000_000 else None)
        show("error of check", abs(predicted / peak - 1), "", at_most=0.15)


def size(bench: Bench) -> None:
    threads = f"--threads={bench.threads}"
    before, large, after = (sized(bench, particles, 10, threads).iteration for particles in (400_000, 4_000_000, 400_000))
    small = (before + after) / 2
    detail = f"{large:.2f} and {small:.3f} s an iteration"
    show("time for each particle, 4,000,000 against 400,000", large / small / 10, detail, at_most=1.15)


def two_workers(bench: Bench) -> None:
    one, two = bench.side_by_side(
        lambda: sized(bench, 1_000_000, 3, "--threads=1", "--workers=1").iteration,
        lambda: sized(bench, 1_000_000, 3, "--threads=1", "--workers=2").iteration,
    )
    show("two one-thread workers against one, 1,000,000", one / two, f"{one:.2f} and {two:.2f} s an iteration", at_least=1.8)


def many_workers(bench: Bench) -> None:
    digests = set()
    for workers in (1, 2, 4, 8, 16, 32, 64):
        step, lookahead = (sized(bench, 40_000, 3, f"--workers={workers}", f"--exchange={way}") for way in ("step", "lookahead"))
        digests |= {step.digest, lookahead.digest}
        show(f"messages of a worker in an iteration, {workers} workers", step.messages, f"by step; {lookahead.messages:g} by lookahead")
    show("different controls among those runs", len(digests), "", at_most=1)


def report(bench: Bench) -> None:
    run = bench.run("solve", "million", "--no-report")
    start = time.perf_counter()
    bench.output("report", str(run.path))
    drawing = time.perf_counter() - start + run.figures
    show("the report of million, MB", (run.path / "report.html").stat().st_size / 1e6, "", at_most=10)
    show("its share of the solve", drawing / (run.wall - run.figures), f"{drawing:.1f} s", at_most=0.1)
