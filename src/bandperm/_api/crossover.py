"""`crossover`."""

import math
import sys
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from bandperm._analytic.growth import is_nonnegative, log_rate, log_ratio
from bandperm._api.analysis import within_reach
from bandperm._api.problem import lowered_band
from bandperm._base.band import Band, checked_band, index_from
from bandperm._base.errors import InputError, LimitError, UnsupportedError
from bandperm._base.kinds import Kind, checked_list, checked_value, is_instance_of, kind_of
from bandperm._base.printable import brief
from bandperm._base.watching import watched
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Progress, Work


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
    work = Work(progress=progress, time_limit=time_limit)
    if checked_band(band).background != 0:
        raise InputError("crossover adds the background beta/N itself: give the band background=0")
    with work.looking():
        shape, log_betas = _logarithms(beta)
        lowered, listed = lowered_band(band)
    if band.kind is Kind.NAME or lowered.ring.variables:
        raise UnsupportedError("the crossover needs numbers, not names or symbols")
    if not is_nonnegative(lowered.ring, listed):
        raise InputError("the crossover needs a band of real values ≥ 0, with no negative or complex one")
    pattern, step, shift = listed.trimmed(), band.width * band.step, band.rows(0)
    if pattern.cyclic:  # only the n that have a matrix count
        sizes = (step * n + shift for n in range(band.period))
        if (first := next((rows for rows in sizes if rows % band.period == 0), None)) is None:
            band.check_size(index_from(band, 0))  # there are none, and this says why
        step, shift = math.lcm(step, band.period), first or 0

    import numpy as np

    from bandperm._analytic.crossover import Transition

    with within_reach("the crossover"):
        distinct = sorted(set(log_betas))
        transition = Transition(pattern, lowered.denominator, len(distinct), work)
        critical, found = _critical(transition.log_critical), {}
        for index, log_beta in enumerate(distinct):
            work.reached(index / len(distinct))
            found[log_beta] = transition.at(log_beta)
        # Without a background the ends count, and only a whole cycle takes the best sector.
        if -math.inf in found and not (pattern.cyclic and not pattern.defects and step == pattern.period):
            found[-math.inf] = log_rate(pattern, step, shift, lowered.denominator, work), 0.0
    work.finish()
    if not shape:
        return Crossover(*found[log_betas[0]], critical)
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
