"""Running Drover, and printing what it did against a target."""

import json
import statistics
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DOUBLE, UNPRICED = "--set=solver.precision=double", "--continuous-cost=never"
BARE = ["--no-report", "--control-format=none", "--checkpoint-every=0", UNPRICED]


@dataclass(frozen=True)
class Run:
    """A run directory, and the numbers of its summary that benchmarks use."""

    path: Path
    wall: float
    sweep_pair: float  # seconds of a forward and an adjoint sweep
    waiting: float  # seconds of the messages that go with them
    iteration: float  # seconds of those and all that goes with them
    total: float
    figures: float
    round_trip: float
    cost: float
    status: str
    solver: str
    sweeps: int
    steps: int
    exchange: str
    kernel: str
    digest: str
    messages: float  # of the busiest worker, in an iteration
    commands: float  # likewise
    worker_bytes: int  # peak memory, summed over the workers
    coordinator_bytes: int


def read_run(path: Path, wall: float) -> Run:
    summary = json.loads((path / "summary.json").read_text())
    seconds, timed = summary["seconds"], max(1, summary["timed_sweeps"])
    return Run(
        path=path,
        wall=wall,
        sweep_pair=(seconds["forward"] + seconds["adjoint"]) / timed,
        waiting=seconds["exchange"] / timed,
        iteration=seconds["iterating"] / timed,
        total=seconds["total"],
        figures=seconds["figures"],
        round_trip=summary["calibration"]["command_seconds"],
        cost=summary["cost"],
        status=summary["status"],
        solver=summary.get("solver", "splitting"),
        sweeps=summary["sweeps"],
        steps=summary["steps"],
        exchange=summary["exchange"],
        kernel=summary["kernel"],
        digest=summary["control_digest"],
        messages=max(rank["messages"] for rank in summary["ranks"]) / timed,
        commands=max(rank.get("commands", 0) for rank in summary["ranks"]) / timed,
        worker_bytes=sum(rank["peak_bytes"] for rank in summary["ranks"]),
        coordinator_bytes=summary["coordinator_peak_bytes"],
    )


def settings(**tables: dict[str, float | str]) -> list[str]:
    return [f"--set={table}.{key}={value}" for table, keys in tables.items() for key, value in keys.items()]


def iterations(count: int) -> list[str]:
    """Flags for a run that is only timed. Its sweeps are all alike, in double precision."""
    return [*settings(solver={"max_iterations": count, "tolerance": 0}), DOUBLE, *BARE]


@dataclass(frozen=True)
class Bench:
    scratch: Path
    threads: int
    rounds: int
    unknown: tuple[str, ...] = ()  # flags that the binary is too old for

    @property
    def binary(self) -> Path:
        return self.scratch / "drover"

    def output(self, *arguments: str) -> str:
        known = [argument for argument in arguments if argument not in self.unknown]
        return subprocess.run([self.binary, *known], check=True, stdout=subprocess.PIPE, text=True).stdout

    def run(self, *arguments: str, name: str = "run") -> Run:
        start = time.perf_counter()
        self.output(*arguments, "--force", "--log-level=error", f"--out={self.scratch / name}")
        return read_run(self.scratch / name, time.perf_counter() - start)

    def side_by_side(self, *timers: Callable[[], float]) -> list[float]:
        """The median of each timer, taking turns so that they meet the same noise."""
        rounds = [[timer() for timer in timers] for _ in range(self.rounds)]
        return [statistics.median(column) for column in zip(*rounds)]


def released(bench: Bench, commit: str) -> Bench:
    """Builds a commit from this checkout's history."""
    old = replace(bench, scratch=bench.scratch / commit, unknown=(DOUBLE, UNPRICED))
    if not old.binary.exists():
        old.scratch.mkdir()
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", old.scratch], input=archive, check=True)
        subprocess.run(["go", "build", "-o", old.binary, "./cmd/drover"], cwd=old.scratch, check=True)
    return old


def show(what: str, value: float, detail: str, at_least: float | None = None, at_most: float | None = None) -> None:
    verdict = ""
    if at_least is not None:
        verdict = f">= {at_least:g} {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"<= {at_most:g} {'met' if value <= at_most else 'MISSED'}"
    print(f"{what:<58}{value:>9.3g}  {verdict:<15}{detail}", flush=True)
