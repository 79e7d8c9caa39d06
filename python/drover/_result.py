"""A run directory, as arrays."""

import csv
import html
import json
import os
import shutil
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Union

import numpy as np
from numpy.typing import NDArray

from . import _binary
from ._temporary import Temporary

PathName = Union[str, "os.PathLike[str]"]
Array = NDArray[np.float64]
Json = Union[None, bool, int, float, str, list["Json"], dict[str, "Json"]]
States = tuple[Array, Union[Array, None]]  # x and v, which is None in a first-order flock
MAPPED_BYTES = 64 << 20  # from which an array stays in its file


class Result:
    """A finished run. Its arrays are read when they are first asked for."""

    _temporary: Temporary | None = None

    def __init__(self, directory: PathName) -> None:
        self.directory = Path(directory).absolute()
        _binary.run("export", ["--format=none", "--", str(self.directory)], warns=False)
        self._stamp = self._identity()
        summary = json.loads((self.directory / "summary.json").read_text(encoding="utf-8"))
        self.summary: dict[str, Json] = summary
        self.status: str = summary["status"]
        self.cost: float = summary["cost"]
        self._shape: tuple[int, int, int] = (summary["steps"], summary["particles"], summary["dimension"])
        self._files: list[str] = summary["files"]
        self.species_names: list[str] = [species["name"] for species in summary.get("species", [])]

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        if self._temporary is not None:
            self.directory = self._temporary.path

    def _identity(self) -> str:
        summary = json.loads((self.directory / "summary.json").read_text(encoding="utf-8"))
        return str([summary[key] for key in ("control_digest", "cost", "final_variance")])

    def _path(self, name: str, advice: str = "") -> Path:
        if self._identity() != self._stamp:
            raise _binary.DroverError(f"{self.directory} now holds another run")
        if name not in self._files:
            raise _binary.DroverError(f"{self.directory} has no {name}{advice}")
        return self.directory / name

    def _array(self, name: str, advice: str = "") -> Array:
        path = self._path(name, advice)
        array: Array = np.load(path, mmap_mode="r" if path.stat().st_size >= MAPPED_BYTES else None)
        return array

    def _table(self, name: str) -> dict[str, Array]:
        with self._path(name).open(newline="", encoding="utf-8", errors="replace") as file:
            names, *rows = csv.reader(file)
        return {name: np.array([float(row[k]) for row in rows]) for k, name in enumerate(names) if name not in ("id", "species")}

    @cached_property
    def control(self) -> Array:
        """Steps × particles × dimension; read-only and mapped from its file if that is large."""
        if "control.npy" in self._files or "control.csv" not in self._files:
            return self._array("control.npy", "; it was solved with --control-format none")
        table, control = self._table("control.csv"), np.zeros(self._shape)
        for axis, name in enumerate(("ux", "uy", "uz")[: self._shape[2]]):
            control[table["step"].astype(int), table["particle"].astype(int), axis] = table[name]
        return control

    @cached_property
    def gradient(self) -> Array:
        """g, shaped like the control: (Δt/N) g is the derivative of the cost without its β term."""
        return self._array("gradient.npy", "; simulate with gradient=True")

    @cached_property
    def species(self) -> NDArray[np.int64] | None:
        """Each particle's, as an index into `species_names`; None if the problem names none."""
        if not self.species_names:
            return None
        labels: NDArray[np.int64] = np.load(self._path("species.npy"))
        return labels

    @cached_property
    def initial(self) -> States:
        """x and v at time 0. Here and in `final` and `trajectory`, v is None if the flock is of the first order."""
        return self._states(self._array("initial.npy"))

    @cached_property
    def final(self) -> States:
        """x and v at the horizon."""
        return self._states(self._array("final.npy"))

    @cached_property
    def trajectory(self) -> States:
        """x and v, with the steps 0, trajectory_every, … as a first axis."""
        return self._states(self._array("trajectory.npy", "; give trajectory_every"))

    def _states(self, array: Array) -> States:
        if self.summary.get("order") == 1:
            return array, None
        dimension = self._shape[2]
        return array[..., :dimension], array[..., dimension:]

    @cached_property
    def history(self) -> dict[str, Array]:
        """The columns of history.csv, which has a row for each iteration, or for each plan of a closed loop."""
        return self._table("history.csv")

    @cached_property
    def timeline(self) -> dict[str, Array]:
        """The columns of timeline.csv, which has a row for each step and one for the horizon."""
        return self._table("timeline.csv")

    @cached_property
    def replicates(self) -> dict[str, Array]:
        """The columns of replicates.csv, which has a row for each. The summary has their means and standard errors."""
        self._path("replicates.csv", "; give replicates")
        return self._table("replicates.csv")

    @cached_property
    def bands(self) -> dict[str, Array]:
        """The columns of bands.csv: the mean and the standard deviation of the timeline's, over the replicates."""
        self._path("bands.csv", "; give replicates")
        return self._table("bands.csv")

    def report(self) -> Path:
        """Draws report.html, unless it is there. That of a temporary run is copied to a file that stays."""
        page = self._drawn()
        if self._temporary is None:
            return page
        return Path(shutil.copy(page, tempfile.mkdtemp(prefix="drover-report-")))

    def _drawn(self) -> Path:
        path = self._path("timeline.csv").with_name("report.html")
        if not path.exists():
            _binary.run("report", ["--", str(self.directory)], warns=False)
        return path

    def _repr_html_(self) -> str:
        page = html.escape(self._drawn().read_text(encoding="utf-8"))
        return f'<iframe sandbox="allow-scripts" srcdoc="{page}" style="width: 100%; height: 48em; border: 0"></iframe>'

    def __repr__(self) -> str:
        return f"<drover.Result {self.status}, cost {self.cost:.6g}, in {self.directory}>"


def load(directory: PathName) -> Result:
    """Opens a run directory, and warns if the run may not have its time.accuracy, or its answer is doubtful."""
    result = Result(directory)
    doubts = result.summary.get("doubts")
    if isinstance(doubts, list):
        for doubt in doubts:
            _binary.warn(f"{result.directory}: {doubt}")
    elif "time_accuracy" in result.summary:  # earlier releases did not store their doubts
        _binary.run("export", ["--format=none", "--", str(result.directory)])
    return result
