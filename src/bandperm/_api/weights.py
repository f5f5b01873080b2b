"""Any matrix with entries ≥ 0 as arrays of logarithms. Machine numbers never become Python's."""

import math
import sys
from fractions import Fraction
from typing import Any

from bandperm._api.intake import checked_rows, opened
from bandperm._api.log_entries import checked_logs
from bandperm._base.errors import InputError, UnsupportedError
from bandperm._base.gaussian import GaussianRational
from bandperm._base.kinds import checked_entry, is_instance_of
from bandperm._base.memory import require_memory
from bandperm._base.multiprecision import exactly
from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix
from bandperm._base.watching import watched
from bandperm._tasks.bounds import LARGEST_LOG, Weights

_ENTRY_BYTES = 64
_MOST_LINES = 2**62


def weights_from(source: Any, are_logs: bool) -> Weights:
    import numpy as np

    shape, rows, columns, logs = _of_logs(source) if are_logs else _of_values(source)
    if shape[0] > shape[1]:
        rows, columns = columns, rows
    kept = np.flatnonzero(logs > -math.inf)
    if min(shape) > len(kept):  # a row is empty, and there may be too many to list
        return Weights(1, 1, rows[:0], columns[:0], logs[:0])
    kept = kept[np.argsort(rows[kept], kind="stable")]
    width, columns = max(shape), columns[kept]
    if width > len(kept):  # empty columns change nothing
        used, columns = np.unique(columns, return_inverse=True)
        width = max(min(shape), len(used))
    return Weights(min(shape), width, rows[kept], columns, logs[kept])


def _of_logs(source: Any) -> tuple[Any, Any, Any, Any]:
    """The shape, and the rows, columns and logarithms of the positive entries."""
    array = _table(checked_logs(source))
    shape, rows, columns, logs = _cells(array, array > -math.inf)
    if abs(logs).max(initial=0) > LARGEST_LOG:
        raise InputError(f"a logarithm lies past ±{LARGEST_LOG:g}; that of 0 is -inf")
    return shape, rows, columns, logs


def _of_values(source: Any) -> tuple[Any, Any, Any, Any]:
    import numpy as np

    is_scipy = "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source)
    shape, rows, columns, values = (is_scipy and _of_scipy(source)) or _listed(source)
    is_plain = values.dtype.char in "?bBhHiIlLqQefd"
    with np.errstate(all="ignore"):
        logs = np.log(values.astype(float)) if is_plain else np.full(len(values), math.nan)
    for at in watched(np.flatnonzero(~(logs < math.inf))):  # other numbers, and those to refuse
        logs[at] = log_of(values[at], f"the entry in row {rows[at]}, column {columns[at]}")
    return shape, rows, columns, logs


def _of_scipy(matrix: Any) -> Any:
    """None where entries are listed twice, and must be added as exactly as everywhere else."""
    import numpy as np

    if matrix.ndim != 2:
        return None
    require_memory(_ENTRY_BYTES * matrix.nnz, "this matrix")
    listed = matrix.tocoo()
    order = np.lexsort((listed.col, listed.row))
    rows, columns = listed.row[order].astype(int), listed.col[order].astype(int)
    if ((np.diff(rows) == 0) & (np.diff(columns) == 0)).any():
        return None
    return tuple(map(int, matrix.shape)), rows, columns, listed.data[order]


def _listed(source: Any) -> tuple[Any, Any, Any, Any]:
    """The shape, and the rows, columns and values of the entries that may be positive."""
    import numpy as np

    held, modulus = opened(source)
    if modulus is not None:
        raise UnsupportedError("residues have no size: give the matrix as integers")
    if isinstance(held, SparseMatrix):
        if max(held.shape) > _MOST_LINES:
            raise UnsupportedError("a matrix has at most 2^62 lines here")
        rows, columns = np.array(list(held.entries), int).reshape(-1, 2).T
        return held.shape, rows, columns, np.fromiter(held.entries.values(), object, len(rows))
    array = _table(held)
    require_memory(2 * array.size, "this matrix")
    return _cells(array, array != 0 if array.dtype.kind in "biuf" else np.ones(array.shape, bool))


def _cells(array: Any, is_listed: Any) -> tuple[Any, Any, Any, Any]:
    require_memory(_ENTRY_BYTES * int(is_listed.sum()), "this matrix")
    return array.shape, *is_listed.nonzero(), array[is_listed]


def _table(held: Any) -> Any:
    """As an array of two dimensions. Lists become floats only if that rounds no more than a logarithm does."""
    import numpy as np

    if hasattr(held, "dtype"):
        if held.ndim != 2:
            raise InputError(f"a matrix has two dimensions, but this array has the shape {held.shape}")
        return held
    lines, width = checked_rows(held)
    flat = [x for line in watched(lines) for x in line]
    is_plain = all(type(x) is float or (type(x) is int and abs(x) < 2**63) for x in watched(flat))
    return np.fromiter(flat, float if is_plain else object, len(flat)).reshape(len(lines), width)


def log_of(value: Any, what: str) -> float:
    """Within SLACK · (1 + its size): the quotient is rounded once, and lies between 1/2 and 2."""
    number = exactly(checked_entry(value, what))
    if is_instance_of(number, "sympy", "Number"):
        ratio = sys.modules["sympy"].Rational(number)
        number = Fraction(int(ratio.p), int(ratio.q))
    if isinstance(number, complex | GaussianRational):
        raise InputError(f"{what} is complex, but bounds and estimates need real entries ≥ 0")
    if not isinstance(number, int | Fraction | float):
        raise UnsupportedError(f"{what} is {brief(number)}, but bounds and estimates need plain numbers")
    if number < 0:
        raise InputError(f"{what} is negative, but bounds and estimates need entries ≥ 0")
    if number == 0:
        return -math.inf
    above, below = number.as_integer_ratio()
    shift = above.bit_length() - below.bit_length()
    return math.log((above << max(0, -shift)) / (below << max(0, shift))) + shift * math.log(2)
