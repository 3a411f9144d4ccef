"""Compilation of the solver's inner loops."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# Sums may be reordered, so that they vectorise. Infinities keep their meaning: they mark switches that never close.
# The loops allocate nothing, so numba's reference counting is switched off: it would take half of their time.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "_nrt": False}


def compiled(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile on first use, and keep the result on disk if there is anywhere to write it."""
    try:
        dispatcher = numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        dispatcher = numba.njit(function, **_OPTIONS)
    return cast("Callable[_Arguments, _Result]", dispatcher)


def inlined(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile into each caller, for a step so small that a call would cost more than its work."""
    return cast("Callable[_Arguments, _Result]", numba.njit(function, forceinline=True, **_OPTIONS))
