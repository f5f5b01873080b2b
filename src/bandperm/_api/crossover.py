"""`crossover`."""

import math
import sys
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from bandperm._api.indexed import answer, indexed_band
from bandperm._arithmetic.ratios import log_ratio
from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.band import Band, checked_band, index_from
from bandperm._base.errors import InputError, LimitError, UnsupportedError
from bandperm._base.kinds import Kind, checked_list, checked_value, is_instance_of, kind_of
from bandperm._base.printable import brief
from bandperm._base.watching import watched
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Progress, Work
from bandperm._tasks.indexed import Transition
from bandperm._tasks.task import Estimate, Task


@dataclass(frozen=True)
class Crossover:
    """Limits for N → ∞ rows, as floats. For an array of β, the first two are arrays of its shape."""

    log_per_site: Any  # ln per / N
    fraction: Any  # of the rows that take β/N in place of a value of the band
    critical: float  # the β up to which that fraction is 0


def crossover(
    band: Band, beta: Any, *, progress: Progress | None = None, time_limit: float = DEFAULT_TIME_LIMIT
) -> Crossover:
    """A nonnegative band on background 0, with β/N added to every entry of its matrix of N rows, as N → ∞.

    `beta` is a number ≥ 0, or an array of them. The results are floats, not enclosures. Time and memory grow as
    2^k for k adjacent diagonals.

    >>> import bandperm as bp
    >>> found = bp.crossover(bp.circulant([0.5, 1, 0.5], background=0), 1)
    >>> round(found.log_per_site, 8), round(found.fraction, 5), round(found.critical, 8)
    (0.23926401, 0.18849, 0.58578644)
    """
    import numpy as np

    work = Work(progress=progress, time_limit=time_limit)
    if checked_band(band).background != 0:
        raise InputError("crossover adds the background beta/N itself: give the band background=0")
    with work.looking():
        shape, log_betas = _logarithms(beta)
    subject = indexed_band(band, work)[1]
    if band.kind is Kind.NAME or subject.ring.variables:
        raise UnsupportedError("the crossover needs numbers, not names or symbols")
    if subject.ring is not INTEGERS or not subject.pattern.is_nonnegative:
        raise InputError("the crossover needs a band of real values ≥ 0, with no negative or complex one")
    if band.shape == "circulant":  # only the n that have a matrix count
        sizes = map(band.rows, range(band.period))
        if (first := next((rows for rows in sizes if rows % band.period == 0), None)) is None:
            band.check_size(index_from(band, 0))  # there are none, and this says why
        subject = replace(subject, step=math.lcm(subject.step, band.period), shift=first or 0)
    log_critical, found = answer(Task(subject, Transition(frozenset(log_betas)), Estimate()), work)
    critical = _critical(log_critical)
    if not shape:
        log_per_site, fraction = found[log_betas[0]]
        return Crossover(log_per_site, fraction, critical)
    logs, fractions = (np.array([found[x][part] for x in log_betas]).reshape(shape) for part in (0, 1))
    return Crossover(logs, fractions, critical)


def _logarithms(beta: Any) -> tuple[tuple[int, ...], list[float]]:
    """The shape of β, and its logarithms, which no size of it overflows."""
    import numpy as np

    if not (isinstance(beta, list | tuple | range) or hasattr(beta, "__array__")):
        return (), [_logarithm(beta)]
    if is_instance_of(beta, "numpy.ma", "MaskedArray") and np.ma.is_masked(beta):
        raise InputError("beta has masked entries")
    if getattr(beta, "ndim", 1):
        checked_list(beta, "beta")
    try:
        array = np.asarray(beta, None if isinstance(beta, np.ndarray | np.generic) else object)
    except ValueError:
        raise InputError(f"beta must be a number or an array of numbers, not {brief(beta)}") from None
    return array.shape, [_logarithm(x) for x in watched(array.flat)]


def _logarithm(beta: Any) -> float:
    if isinstance(beta, str) or (isinstance(beta, float) and not math.isfinite(beta)):
        raise InputError(f"beta must be a finite number ≥ 0, not {brief(beta)}")
    value = checked_value(beta, "beta")
    if kind_of(value) is Kind.SYMPY and value.is_Rational:
        value = Fraction(value.p, value.q)
    if kind_of(value) not in (Kind.INTEGER, Kind.FRACTION, Kind.FLOAT) or value < 0:
        raise InputError(f"beta must be a real number ≥ 0, not {brief(value)}")
    return log_ratio(*value.as_integer_ratio()) if value else -math.inf


def _critical(logarithm: float) -> float:
    if logarithm > -math.inf and not math.log(sys.float_info.min) < logarithm < math.log(sys.float_info.max):
        raise LimitError(
            f"the critical beta is about 1e{logarithm / math.log(10):.0f}, which no float holds; divide the band"
            " and beta by one number, and add its logarithm to the result"
        )
    return math.exp(logarithm)
