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
    for kind, head, line in (
        ("wide", "x1,y1,x2,y2\n", "{0},1,{0},2\n"),
        ("dated", "id,time,x\n", "a,2020-05-01 10:00:00.{0:07},{0}\n"),
        ("dump", "", "ITEM: TIMESTEP\n{0}\nITEM: NUMBER OF ATOMS\n1\nITEM: ATOMS id xu\n1 {0}\n"),
    ):
        where = 'time = "2020-05-01 10:00:00"' if kind == "dated" else "frame = 1"
        for rows in (100_000, 1_000_000):
            (bench.scratch / f"{kind}{rows}").write_text(head + "".join(map(line.format, range(rows))))
            rate = "" if kind == "dated" else "frame_rate = 1"
            (bench.scratch / f"{rows}.toml").write_text(f'[initial]\nfile = "{kind}{rows}"\nwhere.{where}\n{rate}\n')
        few, many = bench.side_by_side(partial(check, 100_000), partial(check, 1_000_000))
        show(f"time for each row, {kind}, 1,000,000 against 100,000", many / few / 10, f"{many:.2f} and {few:.2f} s")
    show("time for each row, 5,000,000 against 500,000 rows", large / small / 10, f"{large:.2f} and {small:.2f} s")
