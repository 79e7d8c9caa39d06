"""Sparse optimal control of flocks. This package drives the `drover` binary, which does all the work."""

from ._binary import DroverError, DroverWarning, InputError
from ._controller import Controller
from ._result import Result, load
from ._runs import simulate, solve, steer

__all__ = ["Controller", "DroverError", "DroverWarning", "InputError", "Result", "load", "simulate", "solve", "steer"]
