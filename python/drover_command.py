"""The `drover` command of a wheel. It stands outside the package, so that a rank need not import NumPy."""

import os
import signal
import sys


def main() -> None:
    binary = os.path.join(os.path.dirname(__file__), "drover", "bin", "drover")
    # Python ignores these, and the binary would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    os.execv(binary, [binary, *sys.argv[1:]])
