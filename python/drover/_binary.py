"""Finding the binary, and running it."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path

from ._signals import CTRL_C

BAD_INPUT = 2
CHECKPOINT_SECONDS = 60  # that a run gets to stop in
REDRAW_SECONDS = 0.2


class DroverError(RuntimeError):
    """A run failed."""


class InputError(DroverError, ValueError):
    """Drover refused its input."""


class DroverWarning(UserWarning):
    """Something that Drover warned of."""


def find() -> str:
    own = Path(__file__).with_name("bin") / "drover"
    wanted = str(own) if own.exists() else os.environ.get("DROVER") or "drover"
    found = shutil.which(wanted)
    if found is None:
        raise DroverError(f"cannot run {wanted!r}; install the wheel for this machine, set DROVER to the binary, or put it on the PATH")
    return found


def warn(message: str) -> None:
    """Blames the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(message, DroverWarning, stacklevel=level)


class Log:
    """Follows the binary's standard error."""

    def __init__(self, progress: bool) -> None:
        self.progress, self.drawn, self.line = progress, 0.0, ""
        self.errors: list[str] = []
        self.held: list[str] = []

    def hold(self, text: str) -> None:
        """Keeps a line for later, since a warning may be set to raise."""
        self.held.append(text)

    def pass_on_warnings(self) -> None:
        while self.held:
            self.take(self.held.pop(0))

    def take(self, text: str) -> None:
        try:
            entry = json.loads(text)
            level, message = entry.pop("@level"), entry.pop("@message")
        except (ValueError, KeyError, AttributeError, TypeError):
            self.errors.append(text.removeprefix("drover: ").rstrip())
            return
        if level == "error":
            self.errors.append(message)
        elif level == "warn":
            details = [f"{key}={value}" for key, value in entry.items() if not key.startswith("@")]
            warn(" ".join([message, *details]))
        elif message == "progress":
            self.draw(f"iteration {entry['iteration']}  cost {entry['cost']:.6g}  residual {entry['residual']:.1e}")
        elif message == "stepping":
            replicate = f"replicate {entry['loop']} of {entry['loops']}  " if entry["loops"] > 1 else ""
            self.draw(f"{replicate}step {entry['step']} of {entry['steps']}")
        elif message == "sweeping":
            self.draw(f"{entry['direction']} sweep {entry['percent']:.0f}%")

    def draw(self, line: str, end: str = "") -> None:
        self.line = line
        if self.progress and line and (end or time.monotonic() > self.drawn + REDRAW_SECONDS):
            print(f"\r{line:<56}", end=end, file=sys.stderr, flush=True)
            self.drawn = time.monotonic()


def stop(process: "subprocess.Popen[str]") -> None:
    """Asks for a checkpoint; a second Ctrl-C does not wait for it."""
    try:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=CHECKPOINT_SECONDS)
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def run(command: str, arguments: list[str], progress: bool = False, warns: bool = True) -> None:
    log = Log(progress)
    line = [find(), command, "--attached", "--log-json", f"--log-level={'debug' if warns else 'error'}", *arguments]
    interrupted = threading.Event()
    with subprocess.Popen(
        line, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8", errors="replace", start_new_session=True
    ) as process:

        def interrupt() -> None:
            interrupted.set()
            process.terminate()

        try:
            with CTRL_C.calling(interrupt):
                for text in process.stderr or ():
                    log.take(text)
                process.wait()
        except BaseException:
            stop(process)
            raise
        finally:
            log.draw(log.line, end="\n")
    if interrupted.is_set():
        raise KeyboardInterrupt
    if process.returncode != 0:
        kind = InputError if process.returncode == BAD_INPUT else DroverError
        raise kind("\n".join(log.errors) or f"drover ended with status {process.returncode}")
