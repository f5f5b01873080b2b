"""Other programs for the same jobs, each by its fastest call."""

import ctypes
import importlib
import shutil
import subprocess
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from flint import fmpz, fmpz_poly

import bandperm as bp
from benchmarks.measuring import seconds


def float_peers(is_complex: bool) -> dict[str, Callable[[Any], Any]]:
    """Those that are installed."""
    found = {}
    for name, module, function in (
        ("exqalibur", "exqalibur", "permanent_cx" if is_complex else "permanent_fl"),
        ("qc-permanent", "permanent", "glynn"),
        ("thewalrus", "thewalrus", "perm"),
    ):
        try:
            found[name] = getattr(importlib.import_module(module), function)
        except ImportError:
            continue
    return found


@cache
def _flint_library() -> Any:
    """The one that python-flint has loaded."""
    mapped = Path("/proc/self/maps").read_text().split()
    library = ctypes.CDLL(next(word for word in mapped if "libflint" in word))
    library.fmpz_mat_entry.restype = ctypes.POINTER(ctypes.c_long)
    return library


def flint_permanent(matrix: Any) -> int:
    """python-flint has no method for `fmpz_mat_permanent`. Entries must be small, and so stored in place."""
    library = _flint_library()
    handle, result, size = (ctypes.c_long * 8)(), ctypes.c_long(0), ctypes.c_long(len(matrix))
    library.fmpz_mat_init(handle, size, size)
    for i, row in enumerate(matrix):
        ctypes.memmove(
            library.fmpz_mat_entry(handle, ctypes.c_long(i), ctypes.c_long(0)), row.tobytes(), row.nbytes
        )
    library.fmpz_mat_permanent(ctypes.byref(result), handle)
    text = ctypes.create_string_buffer(1000)
    library.fmpz_get_str(text, 10, ctypes.byref(result))
    library.fmpz_clear(ctypes.byref(result))
    library.fmpz_mat_clear(handle)
    return int(text.value)


def sympy_reach(band: bp.Band, budget: float) -> int:
    """The largest n at which one permanent takes no longer than the budget."""
    import sympy

    return next(n - 1 for n in count(2) if seconds(sympy.Matrix(band.matrix(n)).per, 0.2) > budget)


def pari_reach(band: bp.Band, budget: float) -> int | str:
    if not shutil.which("gp"):
        return "not installed"

    def elapsed(n: int) -> float:
        rows = ";".join(",".join(map(str, row)) for row in band.matrix(n).tolist())
        script = f"A=[{rows}]; t=getabstime(); matpermanent(A); print(getabstime()-t)"
        return int(subprocess.check_output(["gp", "-q", "-f"], input=script, text=True)) / 1000

    return next(n - 1 for n in count(8) if elapsed(n) > budget)


def plain_transfer(zeros: int, last: int, is_cyclic: bool) -> list[int]:
    """The baseline: the transfer matrix of adjacent zeros over fmpz_poly, for n = 1..last.

    A Toeplitz band is centred. A circulant's terms are right from n = zeros on.
    """
    states, blocked = 1 << (zeros - 1), zeros // 2
    sums = [fmpz_poly() for _ in range(last)]
    for start in range(states) if is_cyclic else [(1 << blocked) - 1]:
        vector = {start: fmpz_poly([1])}
        for n in range(last):
            following: dict[int, Any] = {}
            for state, total in vector.items():
                following[state >> 1] = following.get(state >> 1, 0) + total.left_shift(1)
                for place in range(zeros):
                    if not state >> place & 1:
                        target = (state | 1 << place) >> 1
                        following[target] = following.get(target, 0) - total
            vector = following
            sums[n] += (
                vector.get(start, 0) if is_cyclic else sum(vector.get(s, 0) for s in range(1 << blocked))
            )
    return [int(sum(c * fmpz.fac_ui(a) for a, c in enumerate(total.coeffs()))) for total in sums]
