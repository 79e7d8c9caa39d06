"""Arrays and tables, as the files that the binary reads."""

import csv
import hashlib
import io
import re
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Protocol, Union, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._binary import InputError, warn


class Frame(Protocol):
    """A table that gives a column by its name, as those of pandas and Polars do."""

    def __getitem__(self, name: str, /) -> ArrayLike: ...


Data = Union[ArrayLike, Frame]
# A row of empty cells would be passed over, and so would one that begins with # or %, unless that is in quotes.
MISSING = "NaN"


def column_names(data: Data) -> list[str]:
    """Gives none for an array, or for a frame whose columns are only numbered."""
    labels: Iterable[object]
    if isinstance(data, Mapping):
        labels = data.keys()
    elif isinstance(data, np.ndarray):
        labels = data.dtype.names or ()
    else:
        labels = getattr(data, "column_names" if hasattr(type(data), "column_names") else "columns", ())
    return [] if all(isinstance(label, (int, np.integer)) for label in labels) else [str(label) for label in labels]


def is_pandas(data: Data) -> bool:
    return hasattr(data, "to_csv") and hasattr(data, "index")


def keep(inputs: Path, name: str, suffix: str, content: Sequence[bytes]) -> Path:
    """Names the file by its content, so that it never replaces what an earlier run there refers to."""
    digest = hashlib.sha256()
    draft = inputs / f".{uuid.uuid4().hex}"
    with draft.open("xb") as file:
        for piece in content:
            digest.update(piece)
            file.write(piece)
    return draft.replace(inputs / f"{name}-{digest.hexdigest()[:12]}{suffix}")


def as_array(name: str, data: Data) -> NDArray[np.generic]:
    """What is masked becomes NaN, which the binary takes for missing."""
    try:
        if is_pandas(data):
            data = getattr(data, "to_numpy")(dtype=float, na_value=np.nan)
        masked = np.ma.asarray(cast(ArrayLike, data))  # type: ignore[no-untyped-call]
        if masked.dtype == object or np.any(masked.mask):
            masked = masked.astype(float).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is no array of numbers: {error}") from None
    return np.ascontiguousarray(masked)


def save_array(inputs: Path, name: str, data: Data) -> Path:
    array, header = as_array(name, data), io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(array))  # type: ignore[no-untyped-call]
    return keep(inputs, name, ".npy", [header.getvalue(), array.tobytes()])


def save_table(inputs: Path, name: str, table: Data) -> Path:
    text = pandas_text(table) if is_pandas(table) else columns_text(name, table)
    return keep(inputs, name, ".csv", [text.encode()])


def pandas_text(table: Data) -> str:
    """Keeps of the index what says something: not row numbers, nor what a column repeats."""
    frame = getattr(table, "copy")(deep=False)
    if frame.index.dtype.kind == "m":
        frame.index = frame.index.total_seconds().rename(f"{frame.index.name or 'time'} (s)")
    for label in [label for label, dtype in frame.dtypes.items() if dtype.kind == "m"]:
        frame[label] = frame[label].dt.total_seconds()
        frame = frame.rename(columns={label: f"{label} (s)"})
    repeated = [level for level in frame.index.names if level is not None and level in frame.columns]
    if repeated:
        frame = frame.reset_index(repeated, drop=True)
    is_pivot = frame.columns.nlevels == 2 and {"x", "y"} <= set(frame.columns.get_level_values(0))
    if is_pivot:
        frame.columns = [f"{individual}_{axis}" for axis, individual in frame.columns]
        frame = frame.rename_axis(frame.index.name or "frame")
    # With several rows of names, as DeepLabCut has, the index is the frames.
    is_numbering = frame.index.names == [None] and frame.index.dtype.kind in "iu" and frame.columns.nlevels == 1
    return str(frame.to_csv(index=not is_numbering, na_rep=MISSING, quoting=csv.QUOTE_NONNUMERIC))


def named_columns(table: Data) -> dict[str, ArrayLike]:
    """A record's field of two or three numbers is a vector, as it is in a file."""
    columns: dict[str, ArrayLike] = {}
    for label in column_names(table):
        column = cast(Frame, table)[label]
        if isinstance(table, np.ndarray) and np.shape(column)[1:] in ((2,), (3,)):
            columns.update({f"{label}_{axis}": values for axis, values in zip("xyz", np.transpose(column))})
        else:
            columns[label] = column
    return columns


def columns_text(name: str, table: Data) -> str:
    named = named_columns(table)
    names = list(named)
    columns = [np.ma.asarray(column) for column in named.values()]  # type: ignore[no-untyped-call]
    for label, column in zip(names, columns):
        if column.ndim != 1 or len(column) != len(columns[0]):
            raise InputError(f"{name}: column {label!r} has shape {column.shape}; each column needs one value for each row")
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(names)
    writer.writerows(zip(*(column.astype(str).filled(MISSING) for column in columns)))
    return text.getvalue()


def check_pair(x: Data, v: Data) -> None:
    """Two frames are read by the order of their rows and columns, so their labels must not say otherwise."""
    def axes(data: Data) -> list[str]:
        return [letter for name in column_names(data) for letter in name.lower() if letter in "xyz"]

    of_x, of_v = axes(x), axes(v)
    if of_x != of_v and sorted(of_x) == sorted(of_v):
        raise InputError(f"x has the columns {column_names(x)} and v has {column_names(v)}; put their axes in one order")
    if any(re.fullmatch(r"(v|vel|velocity)[-_. ]?[xyz]", name.lower()) for name in column_names(x)):
        warn(f"x has the columns {column_names(x)}, and all are read as positions; give one frame to have it read by its names")
    if is_pandas(x) and is_pandas(v):
        rows_x, rows_v = getattr(x, "index"), getattr(v, "index")
        if not rows_x.equals(rows_v) and set(rows_x) == set(rows_v):
            raise InputError("x and v have the same rows in different orders; give v.loc[x.index]")
