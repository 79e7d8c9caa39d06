"""Passing on the signals that Python gets, so that a run stops with a checkpoint.

The binary has a session of its own, so it hears of each once. If Python dies without a word,
the binary sees its standard input close, and stops by itself.
"""

import faulthandler
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

FATAL = (signal.SIGTERM, signal.SIGUSR1)


class Terminated(BaseException):
    """Unwinds the main thread, as KeyboardInterrupt does."""


def in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def dying_last() -> Iterator[None]:
    """Lets a signal that would end Python do so only after the block has tidied up, for a launcher kills what a task leaves behind."""
    received: list[int] = []

    def unwind(number: int, _: FrameType | None) -> None:
        received.append(number)
        if len(received) == 1:
            raise Terminated

    taken = [number for number in FATAL if in_main_thread() and signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, unwind)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def ctrl_c_interrupts() -> bool:
    """Whether Ctrl-C means stop, as it does unless the program has a handler of its own."""
    handler = signal.getsignal(signal.SIGINT)
    is_asyncios = getattr(getattr(handler, "func", None), "__module__", "") == "asyncio.runners"
    return handler is signal.default_int_handler or is_asyncios


class CtrlC:
    """Tells other threads than the main one of Ctrl-C.

    Only the main thread may set a handler or be interrupted. But any may have faulthandler write to
    a pipe when a signal comes, and then pass it on, which leaves the program's own handling as it is.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock = threading.Lock()
        self.listeners: list[Callable[[], None]] = []
        self.pipe = -1

    @contextmanager
    def calling(self, listener: Callable[[], None]) -> Iterator[None]:
        if in_main_thread() or not ctrl_c_interrupts():
            yield
            return
        with self.lock:
            if not self.listeners:
                self.listen()
            self.listeners.append(listener)
        try:
            yield
        finally:
            with self.lock:
                self.listeners.remove(listener)
                if not self.listeners:
                    faulthandler.unregister(signal.SIGINT)
                    os.close(self.pipe)

    def listen(self) -> None:
        outlet, self.pipe = os.pipe()
        threading.Thread(target=self.relay, args=(outlet,), daemon=True).start()
        faulthandler.register(signal.SIGINT, self.pipe, all_threads=False, chain=True)
        signal.siginterrupt(signal.SIGINT, True)  # or the main thread would sleep on

    def relay(self, outlet: int) -> None:
        with open(outlet, "rb", buffering=0) as pipe:
            while pipe.read(1 << 16):
                with self.lock:
                    for listener in self.listeners:
                        listener()


CTRL_C = CtrlC()
os.register_at_fork(after_in_child=CTRL_C.reset)
