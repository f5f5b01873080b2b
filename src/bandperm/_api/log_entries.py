"""From the logarithms of the entries to a matrix in range, and the logarithm of the factor that was taken out."""

import math
from fractions import Fraction
from typing import Any

from flint import arb

from bandperm._api.intake import opened
from bandperm._arithmetic.balls import precision
from bandperm._base.band import Band, mapped
from bandperm._base.errors import InputError, LimitError
from bandperm._base.kinds import Kind
from bandperm._base.memory import require_memory
from bandperm._base.multiprecision import exactly
from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix
from bandperm._base.watching import watched
from bandperm._matchings.assignment import dual

IN_RANGE = 700  # exp of no more than this in size is a normal float
_NEGLIGIBLE = 40  # a share of e^−40 of the permanent
_WIDEST_BAND = 10**5
_WHOLE_BELOW = 2.0**51  # shifts are integers, so that a sum of two below this is exact
_TOO_LARGE = "these logarithms are so large that their sum is lost in a float"
_ROUNDS = 30  # each round of scaling gains some 40 of a float's 1,024 bits


def checked_logs(source: Any) -> Any:
    """An array of floats, of any shape."""
    import numpy as np

    held, modulus = opened(source)
    if isinstance(held, SparseMatrix) and not hasattr(source, "free_symbols"):
        raise InputError(
            "with log_entries, the entries that a sparse matrix leaves out would be ln 1, not ln 0:"
            " give an array with -inf there"
        )
    refusal = InputError(f"log_entries takes a matrix of real numbers and -inf, not {brief(source)}")
    try:
        array = np.asarray(held.tolist() if isinstance(held, SparseMatrix) else held)
        # `float` would read text, and drop the radius of a ball.
        is_odd = array.dtype == object and any(isinstance(x, str | bytes | arb | None) for x in array.flat)
        with np.errstate(over="raise"):
            logs = None if array.dtype.kind not in "biufO" or is_odd else array.astype(float)
    except (TypeError, ValueError, ArithmeticError):
        raise refusal from None
    if logs is None or logs.ndim < 2 or modulus is not None:
        raise refusal
    require_memory(32 * logs.size, "this matrix")
    if not (logs < math.inf).all():
        place = list(map(int, np.argwhere(~(logs < math.inf))[0]))
        raise InputError(f"the logarithm at {place} is {logs[tuple(place)]}: NaN and +inf have no permanent")
    return logs


def exponentials(logs: Any) -> tuple[Any, float]:
    """A matrix, and what to add to the logarithm of its permanent."""
    import numpy as np

    logs = logs.T if len(logs) > len(logs.T) else logs
    finite = logs[logs > -math.inf]
    if not finite.size or abs(finite).max() <= IN_RANGE:
        return np.exp(logs), 0.0
    # One shift for all keeps equal entries equal, and so keeps a background.
    if finite.min() >= (top := math.ceil(finite.max()) * 1.0) - IN_RANGE:
        return np.exp(logs - top), _total([top] * len(logs))
    with np.errstate(all="ignore"):
        return _scaled(logs)


def _scaled(logs: Any) -> tuple[Any, float]:
    """Shifts are whole numbers, so an entry is rounded only in proportion to how far it falls below 0."""
    import numpy as np

    shifts: list[float] = []
    for _ in range(_ROUNDS):
        if (found := dual(np.floor(logs))) is None:
            return np.zeros(logs.shape), 0.0
        rows, columns = found
        spare = len(columns) - len(rows)
        if spare and columns.max() > IN_RANGE:
            # Only a square matrix may have its columns scaled. Rows of ones multiply its permanent by spare!.
            require_memory(32 * len(columns) ** 2, "scaling these logarithms")
            logs, shifts = (
                np.vstack([logs, np.zeros((spare, len(columns)))]),
                [*shifts, -math.lgamma(spare + 1)],
            )
            continue
        applied, prices = (0 * columns, columns) if spare else (columns, 0 * columns)
        if not (rows.any() or applied.any()):
            return _without_the_negligible(logs, prices, _total(shifts))
        logs, shifts = logs - (rows[:, None] + applied), [*shifts, *rows, *applied]
        if not (logs < math.inf).all():
            break
    raise LimitError(_TOO_LARGE)


def _total(shifts: list[float]) -> float:
    try:
        total, size = math.fsum(shifts), max(map(abs, shifts), default=0)
    except (OverflowError, ValueError):
        total = size = math.nan
    if not (math.isfinite(total) and (size < _WHOLE_BELOW or abs(total) > 1e-5 * len(shifts) * size)):
        raise LimitError(_TOO_LARGE)
    return total


def _without_the_negligible(logs: Any, prices: Any, shift: float) -> tuple[Any, float]:
    """Less the prices of their columns, no entry is above 1, and the best assignment has none below 0.

    It also takes each column that has a price. So the permutations through an entry weigh, against the best one,
    at most that entry times the other rows' sums, both less the prices.
    """
    import numpy as np

    reduced = logs - prices
    depth = np.log(np.exp(reduced).sum(1)).sum() + math.log(logs.size) + _NEGLIGIBLE
    is_kept = reduced > -depth
    if abs(logs[is_kept]).max() <= IN_RANGE + 1:
        return np.where(is_kept, np.exp(logs), 0), shift
    require_memory(np.count_nonzero(is_kept) * (500 + depth), "the exponentials of these logarithms")
    listed = zip(np.argwhere(is_kept).tolist(), logs[is_kept].tolist())
    entries = {(i, j): _exponential(x, 53) for (i, j), x in watched(listed)}
    return SparseMatrix(len(logs), len(logs.T), entries, 0.0), shift


def _exponential(logarithm: Any, bits: int) -> Fraction:
    above, below = logarithm.as_integer_ratio()
    with precision(bits + 32):
        mantissa, exponent = map(int, (arb(above) / below).exp().mid().man_exp())
    return mantissa * Fraction(2) ** exponent


def band_exponentials(band: Band, rows: int) -> tuple[Band, Fraction]:
    """A band, and what to add for each row. Its entries are good to 2^−64 in a product of so many."""
    band = mapped(exactly, band)
    if band.kind not in (Kind.INTEGER, Kind.FRACTION, Kind.FLOAT):
        raise InputError("log_entries takes a band of real numbers")
    top = Fraction(max(band.values))
    if top - Fraction(min(band.values)) > _WIDEST_BAND:
        raise LimitError(f"the logarithms in a band may lie up to {_WIDEST_BAND} apart")
    return mapped(lambda x: _exponential(Fraction(x) - top, 64 + rows.bit_length()), band), top
