"""What two dogs add to a flock of sheep, and how their control carries to a larger one."""

from collections.abc import Callable

from common import Bench, Run, iterations, settings, show

SHEEP = 100_000
FLOCK = """
[time]
horizon = 4.0
dt = 0.1

[cost]
beta = 0.0
budget = 0.001

[[initial.cluster]]
count = %d
position = { shape = "ball", center = [0.0, 0.0], spread = 2.0 }
velocity = { spread = 0.5 }
"""
DOGS = """
[[initial.cluster]]
count = 2
position = { center = [-3.0, 0.0], spread = 1.0 }

[[species]]
name = "sheep"
clusters = [1]

[[species]]
name = "dogs"
clusters = [2]

[[pair]]
on = "sheep"
from = "dogs"
potential = "-0.001*log(1 + r^2)"

[control]
species = ["dogs"]
"""
FELT = """
[[pair]]
on = "dogs"
from = "sheep"
kappa = 1.0
"""


def timer(bench: Bench, name: str, text: str, *flags: str) -> Callable[[], float]:
    path = bench.scratch / f"{name}.toml"
    path.write_text(text)
    return lambda: bench.run("solve", str(path), *flags, *iterations(15), f"--threads={bench.threads}").sweep_pair


def two_dogs(bench: Bench, summation: str) -> None:
    """The sheep have the quickest law, beside which the dogs weigh most.

    The dogs and the control are weak, so that the sheep take one path, and the mesh one lattice, on both sides.
    """
    flock = FLOCK % SHEEP
    summed = settings(interaction={"method": summation})
    plain, herded, felt = bench.side_by_side(
        timer(bench, "plain", flock, *summed, *settings(solver={"method": "newton"})),
        timer(bench, "herded", flock + DOGS, *summed),
        timer(bench, "felt", flock + DOGS + FELT, *summed),
    )
    show(f"{summation}: pair with two dogs against the sheep alone", herded / plain, f"{herded:.3f} and {plain:.3f} s", at_most=1.15)
    show("the same if the dogs also align with the sheep", felt / plain, f"{felt:.3f} and {plain:.3f} s", at_most=1.15)


def carried(bench: Bench, small: Run) -> None:
    sheep = 1_000_000
    start = settings(initial={"particles": sheep + 2}, solver={"start": str(small.path)})
    large = bench.run("solve", "sheepdogs", *start, *settings(solver={"max_iterations": 0}), "--no-report", name="large")
    detail = f"{large.cost:.5f} and {small.cost:.5f}"
    show("its control on 1,000,000 sheep: change of the cost", abs(large.cost / small.cost - 1), detail, at_most=0.05)
    path_bytes = 8 * 2 * large.steps * sheep
    show("that solve's peak memory against the sheep's path", large.worker_bytes / path_bytes, f"{large.worker_bytes / 2**20:.0f} MiB")


def species(bench: Bench) -> None:
    two_dogs(bench, "mesh")
    two_dogs(bench, "batch")
    small = bench.run("solve", "sheepdogs", name="small")
    show("sheepdogs: seconds of the whole command", small.wall, f"{small.status} in {small.sweeps} sweep pairs", at_most=60)
    carried(bench, small)
