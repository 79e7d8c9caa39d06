"""Reading a large table."""

import subprocess
import time
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from common import Bench, released, show

UNREVIEWED = "d8b5b2f"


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


def reading_against_release(bench: Bench) -> None:
    """The whole of `drover check`, against the last release that did not review a flock."""
    from openpyxl import Workbook

    old, random = released(bench, UNREVIEWED), np.random.default_rng(1)
    np.save(bench.scratch / "array.npy", random.standard_normal((3_000_000, 4)))
    np.savetxt(bench.scratch / "plain.csv", random.standard_normal((1_000_000, 4)), "%.6f", ",", header="x,y,vx,vy", comments="")
    for name, frames, size in (("long.csv", 2_000, 1_000), ("crowd.csv", 3, 300_000)):
        paths = random.standard_normal((size, 2)) + random.standard_normal((frames, size, 2)).cumsum(0) / 1000
        rows = np.column_stack([np.arange(frames).repeat(size), np.tile(np.arange(size), frames), paths.reshape(-1, 2)])
        np.savetxt(bench.scratch / name, rows, "%d,%d,%.6f,%.6f", header="frame,id,x,y", comments="")
    wide = "frame," + ",".join(f"x{k},y{k}" for k in range(1, 51))
    np.savetxt(bench.scratch / "wide.csv", np.column_stack([np.arange(40_000), random.random((40_000, 100))]), "%.5g", ",", header=wide, comments="")
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["frame", "id", "time", "x", "y"])
    for row, (x, y) in enumerate(random.random((50_000, 2)).tolist()):
        sheet.append([row // 100, row % 100, datetime(2020, 5, 1) + timedelta(seconds=row // 100), x, y])
    book.save(bench.scratch / "dated.xlsx")

    def check(binary: Path, name: str) -> float:
        keys = [] if name in ("array.npy", "plain.csv") else ["where.frame=1", "frame_rate=1"]
        start = time.perf_counter()
        flags = [f"--set=initial.{key}" for key in [f"file={bench.scratch / name}", *keys]]
        subprocess.run([binary, "check", "micro", *flags], check=True, capture_output=True)
        return time.perf_counter() - start

    for name in ("plain.csv", "long.csv", "crowd.csv", "wide.csv", "dated.xlsx", "array.npy"):
        now, before = bench.side_by_side(partial(check, bench.binary, name), partial(check, old.binary, name))
        show(f"time to read {name}, against {UNREVIEWED}", now / before, f"{now:.2f} and {before:.2f} s", at_most=1.1)
