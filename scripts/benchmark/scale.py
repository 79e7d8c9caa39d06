"""Memory, size and workers."""

import csv
import os
import re
import statistics
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from common import UNPRICED, Bench, Run, iterations, settings, show


def sized(bench: Bench, particles: int, count: int, *flags: str) -> Run:
    return bench.run("solve", "million", *settings(initial={"particles": particles}), *iterations(count), *flags)


def memory(bench: Bench) -> None:
    flags = ["--workers=2", "--projection=reduce"]
    dense = settings(cost={"beta": 0, "budget": "inf"})
    sparse: list[str] = []
    cases = (("sparse", 250_000, sparse), ("sparse", 1_000_000, sparse), ("dense", 1_000_000, dense), ("splitting", 1_000_000, ["--set=solver.step=auto"]))
    for name, particles, more in cases:
        problem = ["million", *settings(initial={"particles": particles}), *more, *flags]
        run = bench.run("solve", *problem, *settings(solver={"max_iterations": 8}), "--no-report", "--control-format=none", UNPRICED)
        peak = run.worker_bytes + run.coordinator_bytes
        line = re.search(r"memory +([\d.]+) ([MG])B", bench.output("check", *problem))
        assert line
        predicted = float(line[1]) * {"M": 1e6, "G": 1e9}[line[2]]
        detail = f"the coordinator has {run.coordinator_bytes / 1e6:.0f} MB"
        show(f"peak kB a particle, {particles:,}, {name}", peak / particles / 1e3, detail, at_most=3 if particles == 1_000_000 else None)
        show("the peak over what check predicts", peak / predicted, "", at_most=1.15)


def size(bench: Bench) -> None:
    threads = f"--threads={bench.threads}"
    before, large, after = (sized(bench, particles, 10, threads).iteration for particles in (400_000, 4_000_000, 400_000))
    small = (before + after) / 2
    detail = f"{large:.2f} and {small:.3f} s an iteration"
    show("time for each particle, 4,000,000 against 400,000", large / small / 10, detail, at_most=1.15)


def study(bench: Bench, *flags: str) -> list[dict[str, str]]:
    out = bench.scratch / "scaling"
    bench.output("bench", "scaling", "million", *flags, "--converge", "--force", "--log-level=error", f"--out={out}")
    with (out / "scaling.csv").open() as table:
        return list(csv.DictReader(table))


def two_workers(bench: Bench) -> None:
    """The whole job, and what `bench scaling` projects from it."""
    network = ["--latency=20us", "--bandwidth=3GB"]
    studies = [study(bench, "--workers=1,2", *network) for _ in range(bench.rounds)]

    def median(row: int, column: str) -> float:
        return statistics.median(float(rows[row][column]) for rows in studies)

    one, two = median(0, "job_seconds"), median(1, "job_seconds")
    detail = f"{one:.1f} and {two:.1f} s; by round {', '.join(format(float(rows[1]['job_speedup']), '.2f') for rows in studies)}"
    show("million, the whole job: two one-thread workers against one", one / two, detail, at_least=1.9)
    serial = median(0, "serial_share")
    show("its serial share on one", serial, f"{serial * one:.2f} s", at_most=0.005)
    for k, row in list(enumerate(studies[-1]))[2:]:
        detail = f"{median(k, 'job_seconds'):.2f} s, limited by {row['limit']}"
        target = 120 if row is studies[-1][-1] else None
        show(f"projection at 20 us and 3 GB/s: {row['workers']} workers", median(k, "job_speedup"), detail, at_least=target)
    last = study(bench, "--workers=2", *network, "--project-particles=30000000")[-1]
    show("the same: efficiency of 30,000,000 on 1,024 workers", float(last["job_efficiency"]), f"limited by {last['limit']}", at_least=0.8)


def coordinator_io(bench: Bench, particles: int, workers: int, count: int) -> dict[str, int]:
    """The kernel's counts for a coordinator's process, which are there until it is reaped."""
    meet = f"--rendezvous={bench.scratch / 'meet'}"
    solve = ["million", *settings(initial={"particles": particles}, solver={"max_iterations": count, "tolerance": 0}), "--projection=reduce"]
    solve += [f"--workers={workers}", meet, "--no-report", "--force", f"--out={bench.scratch / 'io'}"]
    with ExitStack() as stack:
        coordinator, *_ = (
            stack.enter_context(subprocess.Popen([bench.binary, *line, "--log-level=error"], stdout=subprocess.DEVNULL))
            for line in [["coordinator", *solve], *[["worker", meet, "--threads=1"]] * workers]
        )
        ending = os.waitid(os.P_PID, coordinator.pid, os.WEXITED | os.WNOWAIT)
        if not ending or ending.si_status:
            raise SystemExit("the coordinator failed")
        lines = Path(f"/proc/{coordinator.pid}/io").read_text().splitlines()
    return {name: int(value) for name, value in (line.split(": ") for line in lines)}


def coordinator(bench: Bench) -> None:
    few, many = (io["rchar"] + io["wchar"] for io in (coordinator_io(bench, particles, 4, 5) for particles in (40_000, 400_000)))
    show("a coordinator's bytes, for ten times the particles", many / few, f"{few / 1e6:.1f} and {many / 1e6:.1f} MB", at_most=1.5)
    four, more = ((coordinator_io(bench, 40_000, w, 22)["syscw"] - coordinator_io(bench, 40_000, w, 2)["syscw"]) / 20 for w in (4, 32))
    show("its writes for an iteration, 32 workers against 4", more / four, f"{four:.0f} and {more:.0f}", at_most=3)


def many_workers(bench: Bench) -> None:
    digests = set()
    for workers in (1, 2, 4, 8, 16, 32, 64):
        step, lookahead = (sized(bench, 40_000, 3, f"--workers={workers}", f"--exchange={way}") for way in ("step", "lookahead"))
        digests |= {step.digest, lookahead.digest}
        show(f"messages of a worker in an iteration, {workers} workers", step.messages, f"by step; {lookahead.messages:g} by lookahead")
    show("different controls among those runs", len(digests), "", at_most=1)
    one, many = (sized(bench, 70_000, 2, "--set=time.horizon=2", f"--workers={workers}").digest for workers in (1, 256))
    show("different controls of 1 and 256 worker processes", len({one, many}), "", at_most=1)


def report(bench: Bench) -> None:
    run = bench.run("solve", "million", "--no-report")
    start = time.perf_counter()
    bench.output("report", str(run.path))
    drawing = time.perf_counter() - start + run.figures
    show("the report of million, MB", (run.path / "report.html").stat().st_size / 1e6, "", at_most=10)
    show("its share of the solve", drawing / (run.wall - run.figures), f"{drawing:.1f} s", at_most=0.1)
