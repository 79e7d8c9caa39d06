"""Sparse optimal control of flocks. This package drives the `drover` binary, which does all the work."""

from ._binary import DroverError, DroverWarning, InputError
from ._result import Result, load
from ._runs import simulate, solve

__all__ = ["DroverError", "DroverWarning", "InputError", "Result", "load", "simulate", "solve"]
