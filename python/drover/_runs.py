"""Solving, simulating and steering."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Union

from . import _binary, _inputs, _signals
from ._inputs import Data
from ._result import PathName, Result
from ._settings import Value, in_keywords, settings
from ._temporary import Temporary

Start = Union[Data, PathName, Result]
NO_KNOWN_NAME = "say which are which in initial.position"
NO_VELOCITIES = "initial.velocity_file does not go with model.order = 1"


def solve(
    x: Data | PathName | None = None,
    v: Data | None = None,
    *,
    problem: PathName | None = None,
    start: Start | None = None,
    control: Mapping[str, Value] | Start | None = None,
    out: PathName | None = None,
    force: bool = False,
    resume: bool = False,
    workers: int = 0,
    threads: int = 0,
    trajectory_every: int = 0,
    verify: bool = False,
    continuous_cost: str = "auto",
    progress: bool = True,
    **tables: Value,
) -> Result:
    """Finds the control of the flock at positions x and velocities v, each particles × dimension.

    A first-order flock, with model={"order": 1}, has x alone; on a line that may be a plain list of numbers.
    A DataFrame alone is read by the names of its columns, as a file would be. Further keywords are the tables
    of a problem file, such as cost={"beta": 0.2} and control={"max": 1}, or lists of tables, such as
    species=[{"name": "dogs", "particles": range(2)}, {"name": "sheep", "rest": True}]. They override those of `problem`, a file or
    an example's name, which may also stand in place of x and v. `start` is a control to start from; `control` takes
    one too. Without `out` the run directory is temporary, and lasts as long as the result. The rest are the command's flags.
    """
    flags = shared_flags(force, workers, threads, trajectory_every, verify, continuous_cost) + [f"--resume={int(resume)}"]
    return launch(Call("solve", flags, progress, *sort_flock(x, problem), v, *sort_controls(start, control, tables)), out)


def simulate(
    x: Data | PathName | None = None,
    v: Data | None = None,
    *,
    problem: PathName | None = None,
    start: Start | None = None,
    control: Mapping[str, Value] | Start | None = None,
    gradient: bool = False,
    replicates: int = 1,
    out: PathName | None = None,
    force: bool = False,
    workers: int = 0,
    threads: int = 0,
    trajectory_every: int = 0,
    verify: bool = False,
    continuous_cost: str = "auto",
    progress: bool = True,
    **tables: Value,
) -> Result:
    """Runs the dynamics under the control in `start` or `control`, or none. With `gradient`, the result has that too. See `solve`.

    The flock meets its noise, if the model has any. `replicates` repeats the run under so many noises in all.
    """
    flags = shared_flags(force, workers, threads, trajectory_every, verify, continuous_cost)
    flags += [f"--gradient={int(gradient)}", f"--replicates={replicates}"]
    return launch(Call("simulate", flags, progress, *sort_flock(x, problem), v, *sort_controls(start, control, tables)), out)


def steer(
    x: Data | PathName | None = None,
    v: Data | None = None,
    *,
    problem: PathName | None = None,
    start: Start | None = None,
    control: Mapping[str, Value] | Start | None = None,
    replicates: int = 1,
    open_loop: bool = True,
    out: PathName | None = None,
    force: bool = False,
    resume: bool = False,
    workers: int = 0,
    threads: int = 0,
    trajectory_every: int = 0,
    verify: bool = False,
    progress: bool = True,
    **tables: Value,
) -> Result:
    """Closes the loop on a flock with model={"noise": σ}, by the plans that steer={"window": ...} asks for.

    The result has the control that was applied, and the cost that it really had. `open_loop` also solves for the whole
    horizon, to compare with; without it the memory follows the window alone. `start` is the first plan's. See `solve`.
    """
    flags = shared_flags(force, workers, threads, trajectory_every, verify, "auto")
    flags += [f"--resume={int(resume)}", f"--replicates={replicates}", f"--open-loop={open_loop}"]
    return launch(Call("steer", flags, progress, *sort_flock(x, problem), v, *sort_controls(start, control, tables)), out)


@dataclass(frozen=True)
class Call:
    command: str
    flags: list[str]
    progress: bool
    problem: PathName | None
    x: Data | None
    v: Data | None
    start: Start | None
    tables: Mapping[str, Value]
    reads_names: bool = True


def shared_flags(force: bool, workers: int, threads: int, trajectory_every: int, verify: bool, continuous_cost: str) -> list[str]:
    numbers = {"force": force, "workers": workers, "threads": threads, "trajectory-every": trajectory_every, "verify": verify}
    # Each rank of a launcher runs a script of its own, so their solves must not join.
    return [*(f"--{flag}={int(value)}" for flag, value in numbers.items()), f"--continuous-cost={continuous_cost}", "--alone", "--no-report"]


def sort_flock(x: Data | PathName | None, problem: PathName | None) -> tuple[PathName | None, Data | None]:
    if isinstance(x, (str, os.PathLike)):
        return x, None
    return problem, x


def sort_controls(start: Start | None, control: Mapping[str, Value] | Start | None, tables: Mapping[str, Value]) -> tuple[Start | None, Mapping[str, Value]]:
    if isinstance(control, Mapping):
        return start, {**tables, "control": control}
    if control is not None and start is not None:
        raise _binary.InputError("start and control both give a control; keep start, and let control be the table of leaders and bounds")
    return control if start is None else start, tables


def launch(call: Call, out: PathName | None) -> Result:
    with _signals.dying_last():
        if out is not None:
            return run_in(Path(out).absolute(), call)
        temporary = Temporary()
        try:
            result = run_in(temporary.path, call)
        except BaseException:
            temporary.remove()
            raise
        result._temporary = temporary
        return result


def run_in(directory: Path, call: Call) -> Result:
    inputs = directory / "inputs"
    inputs.mkdir(parents=True, exist_ok=True)
    given = [*settings({"initial": flock_keys(inputs, call)}), *settings(call.tables)]
    keywords = _inputs.keep(inputs, "keywords", ".txt", ["\n".join(given).encode(errors="surrogateescape")])
    problem = call.problem
    if problem is None:
        problem = inputs / "keywords"
        problem.write_bytes(b"")
    arguments = [*call.flags, *start_flags(inputs, call.start), f"--set-from={keywords}", f"--out={directory}", "--", os.fspath(problem)]
    try:
        _binary.run(call.command, arguments, call.progress)
    except _binary.InputError as error:
        if call.v is not None and NO_VELOCITIES in str(error):
            raise _binary.InputError("v does not go with model.order = 1, whose particles have no velocities; give x alone") from None
        # The order may stand in a problem file, so only the binary knows it.
        has_velocities = f"{NO_KNOWN_NAME} and initial.velocity" in str(error)
        if NO_KNOWN_NAME not in str(error) or not may_go_by_order(call, (2, 4, 6) if has_velocities else (2, 3)):
            raise _binary.InputError(in_keywords(str(error), given)) from None
        reading = 'positions; initial={"position": [...]}'
        if has_velocities:
            reading = 'positions and then velocities; initial={"position": [...], "velocity": [...]}'
        _binary.warn(f"no column has a name that Drover knows, so they are read as {reading} settles that")
        return run_in(directory, replace(call, reads_names=False))
    return Result(directory)


def may_go_by_order(call: Call, widths: tuple[int, ...]) -> bool:
    if call.x is None or not call.reads_names or not _inputs.is_pandas(call.x):
        return False
    kinds = [dtype.kind for dtype in getattr(call.x, "dtypes")]
    return len(kinds) in widths and set(kinds) <= set("iuf")


def flock_keys(inputs: Path, call: Call) -> dict[str, Value]:
    keys: dict[str, Value] = {}
    if call.x is not None and call.v is None and call.reads_names and _inputs.column_names(call.x):
        return {"file": _inputs.save_table(inputs, "x", call.x), "delimiter": ",", "decimal": "."}
    if call.x is not None:
        keys["file"] = _inputs.save_array(inputs, "x", call.x)
    if call.v is not None:
        keys["velocity_file"] = _inputs.save_array(inputs, "v", call.v)
    if call.x is not None and call.v is not None:
        _inputs.check_pair(call.x, call.v)
    return keys


def start_flags(inputs: Path, start: Start | None) -> list[str]:
    if start is None:
        return []
    if isinstance(start, Result):
        start = start.directory if start._temporary is None else keep_control(inputs, start)
    if not isinstance(start, (str, os.PathLike)):
        is_sparse = {"u", "ux"} & {name.lower() for name in _inputs.column_names(start)}
        start = (_inputs.save_table if is_sparse else _inputs.save_array)(inputs, "control", start)
    return [f"--control={os.fspath(start)}"]


def keep_control(inputs: Path, result: Result) -> Path:
    """Copies that of a temporary run, with its steps and its species, so that problem.toml can be solved again."""
    kept = inputs / f"control-{result.summary['control_digest']}"
    kept.mkdir(exist_ok=True)
    for name in ["control.npy", "summary.json"] + (["species.npy"] if result.species_names else []):
        copy_with_holes(result.directory / name, kept / name)
    return kept


def copy_with_holes(source: Path, target: Path) -> None:
    """The control of a few among many is nearly all zeros, which need no room on the disk."""
    zeros = bytes(64 << 10)
    with source.open("rb") as reader, target.open("wb") as writer:
        while piece := reader.read(len(zeros)):
            if piece == zeros:
                writer.seek(len(piece), os.SEEK_CUR)
            else:
                writer.write(piece)
        writer.truncate()
