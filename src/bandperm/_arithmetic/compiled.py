"""Compiling kernels with Numba, which is imported only when one is needed."""

import sys
from collections.abc import Callable
from typing import Any

# To import Numba and load a kernel from its cache. The very first use also compiles, for some seconds.
_LOADING_SECONDS = 0.45
WIDTH = 16  # the lanes of a vector

_interpreted_seconds = 0.0


def loading_seconds() -> float:
    return 0.0 if "numba" in sys.modules else max(0.0, _LOADING_SECONDS - _interpreted_seconds)


def count_interpreted(seconds: float) -> None:
    """Once a loop of small calls has spent as long as loading takes, the loading has paid for itself."""
    global _interpreted_seconds
    _interpreted_seconds += seconds


def kernel(function: Callable[..., Any]) -> Any:
    """Compiled on first use, cached on disk where that is possible, and run without the GIL.

    Rounding is strict IEEE, which the error bounds and the exact products rely on. The cache notices changes
    to the kernel's own file only: after editing `lanes.py`, delete the `__pycache__` folders.
    """
    from numba import njit

    options = {"nogil": True, "fastmath": False, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # no folder to write to
        return njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A small helper of kernels."""
    from numba import njit

    return njit(fastmath=False, error_model="numpy", forceinline=True)(function)
