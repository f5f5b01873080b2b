"""`loops.py`, compiled."""

from collections.abc import Callable
from types import FunctionType
from typing import Any

from bandperm._runtime.compiled import kernel
from bandperm._sampling import loops

_SUMS = "f8[::1], f8[::1], i8[::1]"
_MULTISETS = f"f8[:, ::1], i8[:, ::1], i8[::1], i8[::1], i8[::1], {_SUMS}"
_FRONTIER = f"i8[:, ::1], i8[:, ::1], f8[::1], i8[::1], i8, {_SUMS}"
_DRAWING = "i8[:, ::1], npy_rng"


def _compiled(loop: Callable[..., Any], signature: str) -> Any:
    """A family holds the functions of its own modules, so this takes a copy."""
    copy = FunctionType(loop.__code__, vars(loops))
    copy.__module__ = __name__
    return kernel(signature)(copy)


sum_multisets = _compiled(loops.sum_multisets, f"{_MULTISETS}, i8, i8")
walk_multisets = _compiled(loops.walk_multisets, f"{_MULTISETS}, i8[::1], {_DRAWING}")
sum_frontier = _compiled(loops.sum_frontier, _FRONTIER)
walk_frontier = _compiled(loops.walk_frontier, f"{_FRONTIER}, i8[::1], {_DRAWING}")
fill_background = _compiled(loops.fill_background, f"i8[::1], i8[::1], f8[::1], i8[::1], {_DRAWING}")
try_huber_law = _compiled(loops.try_huber_law, f"f8[:, ::1], f8[:, ::1], i8[::1], i8, {_DRAWING}")
