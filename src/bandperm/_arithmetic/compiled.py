"""Compiling kernels with Numba, which is imported only when one is needed."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bandperm._base.memory import address_space

# To import Numba and load a kernel from its cache. The very first use also compiles, for some seconds.
_LOADING_SECONDS = 0.45
WIDTH = 16  # the lanes of a vector

# The address space that Numba and a few threads reserve, and the memory that they use.
_LOADING_SPACE, _LOADING_BYTES = 700 * 2**20, 160 * 2**20
_OPTIONS = {"fastmath": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_interpreted_seconds = 0.0


def loading_seconds() -> float:
    return 0.0 if "numba" in sys.modules else max(0.0, _LOADING_SECONDS - _interpreted_seconds)


def loading_bytes() -> int:
    return 0 if "numba" in sys.modules else _LOADING_BYTES if address_space() is None else _LOADING_SPACE


def is_cached(module: str) -> bool:
    """Whether the kernels of this module of the package are known to need no compiling."""
    *folders, name = module.split(".")[1:]
    cache = Path(__file__).parents[1].joinpath(*folders, "__pycache__")
    return module in sys.modules or any(cache.glob(f"{name}.*.nbi"))


def count_interpreted(seconds: float) -> None:
    """Once a loop of small calls has spent as long as loading takes, the loading has paid for itself."""
    global _interpreted_seconds
    _interpreted_seconds += seconds


def kernel(function: Callable[..., Any]) -> Any:
    """Compiled on first use, cached on disk where that is possible, and run without the GIL.

    Rounding is strict IEEE, which the error bounds and the exact products rely on. The cache notices changes
    to the kernel's own file only: after editing one that it calls, delete the `__pycache__` folders.
    """
    from numba import njit

    options = {"nogil": True, **_OPTIONS}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # no folder to write to
        return njit(**options)(function)


def subroutine(function: Callable[..., Any]) -> Any:
    """For kernels only: Python cannot call it, which shortens its compiling."""
    from numba import njit

    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A small helper, for kernels only."""
    from numba import njit

    return njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
