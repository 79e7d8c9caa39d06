"""Python's values as the keys of a problem."""

import datetime
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Union

import numpy as np

from ._binary import InputError

Value = Union[bool, int, float, str, "os.PathLike[str]", None, datetime.timedelta, np.generic, Iterable["Value"], Mapping[str, "Value"]]


def quoted(text: str) -> str:
    return '"' + "".join(f"\\u{ord(c):04x}" if c < " " or c in '"\\#\x7f' else c for c in text) + '"'


def toml(value: Value) -> str:
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    if isinstance(value, (int, np.integer)):
        return str(int(value))
    if isinstance(value, (float, np.floating)):
        return repr(float(value))
    if isinstance(value, (str, os.PathLike)):
        return quoted(os.fspath(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{quoted(str(key))} = {toml(item)}" for key, item in value.items() if item is not None) + "}"
    if isinstance(value, np.ndarray):
        return toml(value.tolist())
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(toml, value)) + "]"
    if callable(value):
        raise InputError(f'Drover cannot call {value!r}; give a formula as text, such as "exp(-x^2)"')
    return quoted(str(value))  # Drover says what is wrong with it


def settings(tables: Mapping[str, Value]) -> Iterator[str]:
    """None stands for a key that is not given."""
    for table, keys in tables.items():
        if isinstance(keys, Mapping):
            yield from (f"{table}.{key}={toml(value)}" for key, value in keys.items() if value is not None)
        elif keys is not None:
            yield f"{table}={toml(keys)}"
