"""Python's values as the keys of a problem."""

import datetime
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Union

import numpy as np

from ._binary import InputError

Value = Union[bool, int, float, str, "os.PathLike[str]", None, datetime.timedelta, np.generic, Iterable["Value"], Mapping[str, "Value"]]
SPECIES_EXAMPLE = 'species=[{"name": "dogs", "particles": np.flatnonzero(labels == "dog")}, {"name": "sheep", "rest": True}]'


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
        return "{" + ", ".join(f"{quoted(str(key))} = {checked(str(key), item)}" for key, item in value.items() if item is not None) + "}"
    if isinstance(value, np.ndarray):
        return toml(value.tolist())
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(toml, value)) + "]"
    if callable(value):
        raise InputError(f'Drover cannot call {value!r}; give a formula as text, such as "exp(-x^2)"')
    return quoted(str(value))  # Drover says what is wrong with it


def checked(key: str, value: Value) -> str:
    """Refuses a mask in place of a list of particles."""
    text = toml(value)
    if key.rpartition(".")[2] in ("particles", "ids") and re.match(r"\[(true|false)", text):
        raise InputError(f"{key} takes a list of the chosen particles, not a mask; give particles=np.flatnonzero(mask)")
    return text


def settings(tables: Mapping[str, Value]) -> Iterator[str]:
    """None stands for a key that is not given."""
    for table, keys in tables.items():
        if isinstance(keys, Mapping):
            yield from (f"{table}.{key}={checked(f'{table}.{key}', value)}" for key, value in keys.items() if value is not None)
        elif keys is not None:
            text = toml(keys)
            if table == "species" and re.match(r"\[[^]{]", text):
                raise InputError(f"species takes a dict for each species, not a label or a mask for each particle; give {SPECIES_EXAMPLE}")
            yield f"{table}={text}"


def in_keywords(message: str, given: Iterable[str]) -> str:
    """The binary quotes a setting, whole or cut short, as a --set. The caller wrote none, and needs only its key."""
    for setting in given:
        key, flag = setting.partition("=")[0], f"--set {setting}"
        quotation = os.path.commonprefix([message, flag])
        rest = message[len(quotation):]
        end = ": " if quotation == flag else "...: "
        if quotation.startswith(f"--set {key}=") and rest.startswith(end):
            cause = rest.removeprefix(end)
            return cause if key in cause else f"{key}: {cause}"
    return message
