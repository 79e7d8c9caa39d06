"""Reading a large table."""

import subprocess
import time
from functools import partial

import numpy as np

from common import Bench, show


def reading(bench: Bench) -> None:
    def check(rows: int) -> float:
        start = time.perf_counter()
        subprocess.run([bench.binary, "check", bench.scratch / f"{rows}.toml"], check=True, capture_output=True)
        return time.perf_counter() - start

    block = "".join("%.6f,%.6f,%.6f,%.6f\n" % tuple(row) for row in np.random.default_rng(1).standard_normal((500_000, 4)))
    for rows in (500_000, 5_000_000):
        (bench.scratch / f"{rows}.csv").write_text("x,y,vx,vy\n" + block * (rows // 500_000))
        (bench.scratch / f"{rows}.toml").write_text(f'initial.file = "{rows}.csv"\n')
    small, large = bench.side_by_side(partial(check, 500_000), partial(check, 5_000_000))
    show("time for each row, 5,000,000 against 500,000 rows", large / small / 10, f"{large:.2f} and {small:.2f} s")
