"""Solving and simulating."""

import hashlib
import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Union

import numpy as np
from numpy.typing import ArrayLike

from . import _binary
from ._result import PathName, Result
from ._settings import Value, settings

Control = Union[ArrayLike, PathName, Result]
LONGEST_ARGUMENT = 50_000  # that every system takes


def solve(
    x: ArrayLike | PathName | None = None,
    v: ArrayLike | None = None,
    *,
    problem: PathName | None = None,
    control: Control | None = None,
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
    """Finds the control of the flock at positions x and velocities v, each particles × dimension.

    Further keywords are the tables of a problem file, such as cost={"beta": 0.2}. They override those of `problem`,
    a file or an example's name, which may also stand in place of x and v. `control` is one to start from. Without `out`
    the run directory is temporary, and lasts as long as the result. The rest are the command's flags.
    """
    flags = {"force": force, "resume": resume, "workers": workers, "threads": threads, "trajectory-every": trajectory_every, "verify": verify}
    return launch("solve", x, v, problem, control, out, flags, progress, tables)


def simulate(
    x: ArrayLike | PathName | None = None,
    v: ArrayLike | None = None,
    *,
    problem: PathName | None = None,
    control: Control | None = None,
    gradient: bool = False,
    out: PathName | None = None,
    force: bool = False,
    workers: int = 0,
    threads: int = 0,
    trajectory_every: int = 0,
    verify: bool = False,
    progress: bool = True,
    **tables: Value,
) -> Result:
    """Runs the dynamics under a control, or none. With `gradient`, the result has that too. See `solve`."""
    flags = {"force": force, "gradient": gradient, "workers": workers, "threads": threads, "trajectory-every": trajectory_every, "verify": verify}
    return launch("simulate", x, v, problem, control, out, flags, progress, tables)


def save(inputs: Path, name: str, values: ArrayLike) -> Path:
    """Names the file by its content, so that it never replaces what an earlier run there refers to."""
    array = np.ascontiguousarray(values)
    path = inputs / f"{name}-{hashlib.sha256(repr((array.shape, array.dtype)).encode() + array.tobytes()).hexdigest()[:12]}.npy"
    with tempfile.NamedTemporaryFile(dir=inputs, suffix=".npy", delete=False) as file:
        np.save(file, array, allow_pickle=False)
    return Path(file.name).replace(path)


def launch(
    command: str,
    x: ArrayLike | PathName | None,
    v: ArrayLike | None,
    problem: PathName | None,
    control: Control | None,
    out: PathName | None,
    flags: Mapping[str, int],
    progress: bool,
    tables: Mapping[str, Value],
) -> Result:
    directory = Path(tempfile.mkdtemp(prefix="drover-") if out is None else out).absolute()
    try:
        inputs = directory / "inputs"
        inputs.mkdir(parents=True, exist_ok=True)
        flock: dict[str, Value] = {}
        if isinstance(x, (str, os.PathLike)):
            problem = x
        elif x is not None:
            flock["file"] = save(inputs, "x", x)
        if v is not None:
            flock["velocity_file"] = save(inputs, "v", v)
        if isinstance(control, Result):
            control = control.directory
        arguments = [f"--{flag}={int(value)}" for flag, value in flags.items()]
        if control is not None:
            arguments.append(f"--control={os.fspath(control) if isinstance(control, (str, os.PathLike)) else save(inputs, 'control', control)}")
        given = [*settings({"initial": flock}), *settings(tables)]
        if problem is None:
            problem = inputs / "keywords"
            Path(problem).write_text("".join(f"{setting}\n" for setting in given if len(setting) > LONGEST_ARGUMENT), encoding="utf-8")
            given = [setting for setting in given if len(setting) <= LONGEST_ARGUMENT]
        arguments += [*(f"--set={setting}" for setting in given), "--no-report", f"--out={directory}", "--", os.fspath(problem)]
        _binary.run(command, arguments, progress)
        result = Result(directory)
    except BaseException:
        if out is None:
            shutil.rmtree(directory, ignore_errors=True)
        raise
    if out is None:
        weakref.finalize(result, shutil.rmtree, directory, ignore_errors=True)
    return result
