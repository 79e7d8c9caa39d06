"""A controller for a flock that is the user's own."""

import json
import os
import subprocess
import threading
import weakref
from contextlib import suppress
from types import TracebackType
from typing import IO, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _binary, _inputs
from ._binary import DroverError, InputError
from ._result import Array, PathName
from ._settings import Value, in_keywords, settings


class Controller:
    """Plans for your own simulator or robots. `step` takes their state, and returns the control for one time step.

    The keywords are the tables of a problem file, as in `solve`, and override those of `problem`. They are the controller's
    model of your flock. Without time={"horizon": ...} it has no end. It keeps one process alive until `close`.

    After each step, `time` is that of the next, and `budget_used` what has been spent. `cost` and `residual` are those of
    the last plan; `sweeps` and `seconds` count the sweep pairs of all plans, and the time in those and in the method.
    """

    def __init__(self, problem: PathName | None = None, *, threads: int = 0, **tables: Value) -> None:
        self.time = self.budget_used = self.cost = self.residual = self.seconds = 0.0
        self.sweeps = 0
        self._given = list(settings(tables))
        self._log = _binary.Log(progress=False)
        self._turn = threading.Lock()
        self._owner = os.getpid()
        # The settings may be too long for a command line, so they go through a pipe of their own.
        outlet, inlet = os.pipe()
        with suppress(BrokenPipeError), open(inlet, "wb") as keywords:
            try:
                self._process = start(problem, threads, outlet)
            finally:
                os.close(outlet)
            self._end = weakref.finalize(self, end, self._process, self._owner)
            keywords.write("\n".join(self._given).encode(errors="surrogateescape"))
        self._input, self._output = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        try:
            self._await_reply()
        except BaseException:
            self.close()
            raise

    def step(self, x: ArrayLike, v: ArrayLike | None = None) -> Array:
        """Returns the control, shaped like x. The first state fixes that shape; a first-order flock has no v.

        A state that is refused raises InputError, and a plan that diverges DroverError. The time then stands still, and you can go on.
        """
        fields = [as_state("x", x)] + ([] if v is None else [as_state("v", v)])
        shape = fields[0].shape
        if fields[-1].shape != shape:
            raise InputError(f"x has shape {shape} and v has {fields[-1].shape}; each needs a row for each particle")
        with self._turn:
            if not self._end.alive or os.getpid() != self._owner:
                raise DroverError("the controller is closed, or is another process's")
            try:
                status, error, control = self._exchange(fields)
            except BaseException:
                self.close()  # the pipes may hold half a message
                raise
        self._log.pass_on_warnings()
        if status != "control":
            raise (InputError if status == "refused" else DroverError)(error)
        return control

    def _exchange(self, fields: list[Array]) -> tuple[str, str, Array]:
        control = np.empty(fields[0].shape, dtype="<f8")
        request = {"particles": len(control), "dimension": control[0].size, "velocities": len(fields) > 1}
        with suppress(BrokenPipeError):  # the missing reply tells why
            self._input.write(json.dumps(request).encode() + b"\n")
            for field in fields:
                self._input.write(field.data)
            self._input.flush()
        status, error = self._await_reply()
        if status == "control":
            data = self._output.read(control.nbytes)
            if len(data) < control.nbytes:
                raise self._failure()
            control.flat[:] = np.frombuffer(data, dtype="<f8")
        return status, error, control

    def _await_reply(self) -> tuple[str, str]:
        """The log comes down the same pipe, before the reply."""
        for line in self._output:
            if not line.startswith(b'{"status"'):
                self._log.hold(line.decode(errors="replace"))
                continue
            reply = json.loads(line)
            for name in ("time", "budget_used", "cost", "residual", "seconds"):
                setattr(self, name, float(reply[name]))
            self.sweeps = reply["sweeps"]
            return reply["status"], reply.get("error", "")
        raise self._failure()

    def _failure(self) -> DroverError:
        self._log.pass_on_warnings()
        message = "\n".join(self._log.errors) or f"the controller's process ended with status {self._process.wait()}"
        if self._process.wait() == _binary.BAD_INPUT:
            return InputError(in_keywords(message, self._given))
        return DroverError(message)

    def close(self) -> None:
        """Ends the process. It may be called again."""
        self._end()

    def __enter__(self) -> "Controller":
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()


def start(problem: PathName | None, threads: int, keywords: int) -> "subprocess.Popen[bytes]":
    line = [_binary.find(), "controller", "--log-json", "--log-level=warn", f"--threads={int(threads)}", f"--set-from=/dev/fd/{keywords}"]
    if problem is not None:
        line += ["--", os.fspath(problem)]
    return subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, pass_fds=[keywords], start_new_session=True)


def end(process: "subprocess.Popen[bytes]", owner: int) -> None:
    """The binary has nothing to save. A fork of Python leaves it to its owner."""
    if os.getpid() != owner:
        return
    process.kill()
    process.wait()
    for pipe in (process.stdout, process.stdin):
        with suppress(OSError):
            cast(IO[bytes], pipe).close()


def as_state(name: str, data: ArrayLike) -> Array:
    array = _inputs.as_array(name, data)
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} is no array of real numbers, but of {array.dtype}")
    if array.size == 0 or array.ndim not in (1, 2) or array[0].size > 3:
        raise InputError(f"{name} has shape {array.shape}; give a row for each particle, of 1, 2 or 3 numbers")
    return np.ascontiguousarray(array, dtype="<f8")
