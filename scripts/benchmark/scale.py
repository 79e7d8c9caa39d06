"""Memory, size and workers."""

import re
import time

from common import Bench, Run, iterations, settings, show


def sized(bench: Bench, particles: int, count: int, *flags: str) -> Run:
    return bench.run("solve", "million", *settings(initial={"particles": particles}), *iterations(count), *flags)


def memory(bench: Bench) -> None:
    flags = ["--workers=2", "--projection=reduce"]
    coordinator = []
    for particles in (250_000, 1_000_000):
        size = settings(initial={"particles": particles})
        run = bench.run("solve", "million", *size, *settings(solver={"max_iterations": 10}), *flags, "--no-report")
        coordinator.append(run.coordinator_bytes)
        peak = run.worker_bytes + run.coordinator_bytes
        line = re.search(r"memory +([\d.]+) ([MG])B", bench.output("check", "million", *size, *flags))
        assert line
        predicted = float(line[1]) * {"M": 1e6, "G": 1e9}[line[2]]
        show(f"error of the predicted peak, {particles:,} particles", abs(predicted / peak - 1), f"{peak / 1e6:.0f} MB", at_most=0.15)
    show("peak kB for each of 1,000,000 particles, all processes", peak / particles / 1e3, "", at_most=2.2)
    detail = f"{coordinator[0] / 1e6:.0f} and {coordinator[1] / 1e6:.0f} MB"
    show("coordinator's peak, 1,000,000 against 250,000", coordinator[1] / coordinator[0], detail)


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


def million(bench: Bench) -> None:
    run = bench.run("solve", "million", "--no-report")
    start = time.perf_counter()
    bench.output("report", str(run.path))
    drawing = time.perf_counter() - start + run.figures
    show("million, seconds to solve", run.wall, f"{run.status} in {run.sweeps} sweep pairs, cost {run.cost:.6f}")
    show("its report, MB", (run.path / "report.html").stat().st_size / 1e6, "", at_most=10)
    show("its report, share of the solve", drawing / (run.wall - run.figures), f"{drawing:.1f} s", at_most=0.1)
