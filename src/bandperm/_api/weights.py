"""Any matrix with entries ≥ 0 as arrays of logarithms. Machine numbers never become Python's."""

import math
import numbers
import sys
from fractions import Fraction
from typing import Any

from bandperm._api.intake import checked_rows, opened
from bandperm._base.errors import InputError, UnsupportedError
from bandperm._base.gaussian import GaussianRational
from bandperm._base.kinds import checked_value, is_instance_of
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix
from bandperm._base.watching import watched
from bandperm._tasks.bounds import LARGEST_LOG, Weights

_ENTRY_BYTES = 64
_MOST_LINES = 2**62


def weights_from(source: Any, are_logs: bool) -> Weights:
    import numpy as np

    is_scipy = "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source)
    if are_logs and (is_scipy or isinstance(source, SparseMatrix)):
        raise InputError(
            "log_entries needs a dense matrix, with -inf for an absent entry: in a sparse one that could be 0 or 1"
        )
    shape, rows, columns, values = (is_scipy and _of_scipy(source)) or _listed(source, are_logs)
    if values.dtype.char in "?bBhHiIlLqQefd":
        logs = _array_logs(values.astype(float), rows, columns, are_logs)
    else:
        places = zip(rows.tolist(), columns.tolist(), values.tolist())
        logs = np.array(
            [log_of(x, f"the entry in row {i}, column {j}", are_logs) for i, j, x in watched(places)], float
        )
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


def _listed(source: Any, are_logs: bool) -> tuple[Any, Any, Any, Any]:
    """The shape, and the rows, columns and values of the entries that may be positive."""
    import numpy as np

    held, modulus = opened(source)
    if modulus is not None:
        raise UnsupportedError("residues have no size: give the matrix as integers")
    if isinstance(held, SparseMatrix) and not are_logs:
        if max(held.shape) > _MOST_LINES:
            raise UnsupportedError("a matrix has at most 2^62 lines here")
        rows, columns = np.array(list(held.entries), int).reshape(-1, 2).T
        return held.shape, rows, columns, np.fromiter(held.entries.values(), object, len(rows))
    array = _table(held.tolist() if isinstance(held, SparseMatrix) else held)
    require_memory(2 * array.size, "this matrix")
    is_plain = array.dtype.kind in "biuf"
    is_listed = array != (-math.inf if are_logs else 0) if is_plain else np.ones(array.shape, bool)
    require_memory(_ENTRY_BYTES * int(np.count_nonzero(is_listed)), "this matrix")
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


def _array_logs(values: Any, rows: Any, columns: Any, are_logs: bool) -> Any:
    import numpy as np

    is_sound = abs(values) <= LARGEST_LOG if are_logs else (values >= 0) & (values < math.inf)
    for at in np.flatnonzero(~is_sound)[:1]:
        log_of(float(values[at]), f"the entry in row {rows[at]}, column {columns[at]}", are_logs)  # it raises
    with np.errstate(divide="ignore"):
        return values if are_logs else np.log(values)


def log_of(value: Any, what: str, is_log: bool = False) -> float:
    """Within SLACK · (1 + its size): the quotient is rounded once, and lies between 1/2 and 2."""
    if is_log and isinstance(value, numbers.Real) and value == -math.inf:
        return -math.inf
    number = checked_value(value, what)
    if is_instance_of(number, "sympy", "Number"):
        ratio = sys.modules["sympy"].Rational(number)
        number = Fraction(int(ratio.p), int(ratio.q))
    if isinstance(number, complex | GaussianRational):
        raise InputError(f"{what} is complex, but bounds and estimates need real entries ≥ 0")
    if not isinstance(number, int | Fraction | float):
        raise UnsupportedError(f"{what} is {brief(number)}, but bounds and estimates need plain numbers")
    if is_log:
        if abs(number) > LARGEST_LOG:
            raise InputError(f"{what} is a logarithm past ±{LARGEST_LOG:g}; that of 0 is -inf")
        return float(number)
    if number < 0:
        raise InputError(f"{what} is negative, but bounds and estimates need entries ≥ 0")
    if number == 0:
        return -math.inf
    above, below = number.as_integer_ratio()
    shift = above.bit_length() - below.bit_length()
    return math.log((above << max(0, -shift)) / (below << max(0, shift))) + shift * math.log(2)
