"""The integer sequences that the paper names. Small sizes are true permanents, and n = 0 gives 1."""

from flint import fmpz

from bandperm._arithmetic.lowering import lower
from bandperm._base.kinds import checked_integer
from bandperm._base.printable import to_int
from bandperm._costs import paper as costs
from bandperm._costs.machine import multiplication_seconds
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Progress, Work
from bandperm.paper import _engine


def _zero_band_permanent(k: int, n: int, work: Work, cyclic: bool = True) -> int:
    task = _engine.affordable_task(lower([0] * k + [1]), checked_integer(n, "n", 0), work, cyclic)
    (value,) = _engine.results(task, work)
    work.finish()
    return to_int(value)


def derangements(n: int, *, progress: Progress | None = None, time_limit: float = DEFAULT_TIME_LIMIT) -> int:
    """`recontres=P0`: the permutations of n things without a fixed point.

    >>> derangements(5)
    44
    """
    return _zero_band_permanent(1, n, Work(progress=progress, time_limit=time_limit))


def rencontres(
    n: int, fixed: int, *, progress: Progress | None = None, time_limit: float = DEFAULT_TIME_LIMIT
) -> int:
    """`recontres`: the permutations of n things with exactly `fixed` fixed points.

    >>> [rencontres(5, fixed) for fixed in range(6)]
    [44, 45, 20, 10, 0, 1]
    """
    work = Work(progress=progress, time_limit=time_limit)
    n, fixed = checked_integer(n, "n", 0), checked_integer(fixed, "fixed", 0)
    if fixed > n:
        return 0
    factors = min(fixed, n - fixed)
    bits = min(factors, 10**30) * n.bit_length()
    work.require(costs.BINOMIAL_PRODUCTS * multiplication_seconds(bits), "the binomial coefficient", bits)
    moved = _zero_band_permanent(1, n - fixed, work)
    return to_int(fmpz(n - factors + 1).rising(factors) / fmpz.fac_ui(factors) * moved)


def menage(n: int, *, progress: Progress | None = None, time_limit: float = DEFAULT_TIME_LIMIT) -> int:
    """`menage=P00`: U_n, which is C_n at c_0 = c_1 = 0.

    >>> menage(6)
    80
    """
    return _zero_band_permanent(2, n, Work(progress=progress, time_limit=time_limit))


def straight_menage(
    n: int, *, progress: Progress | None = None, time_limit: float = DEFAULT_TIME_LIMIT
) -> int:
    """Remark 2.2: V_n, which is A_n at c_0 = c_1 = 0.

    >>> straight_menage(6)
    96
    """
    return _zero_band_permanent(2, n, Work(progress=progress, time_limit=time_limit), cyclic=False)


def menage3(n: int, *, progress: Progress | None = None, time_limit: float = DEFAULT_TIME_LIMIT) -> int:
    """Remark 3.5: U³_n, which is C_n at c_0 = c_1 = c_2 = 0.

    >>> menage3(7)
    144
    """
    return _zero_band_permanent(3, n, Work(progress=progress, time_limit=time_limit))


def straight_menage3(
    n: int, *, progress: Progress | None = None, time_limit: float = DEFAULT_TIME_LIMIT
) -> int:
    """Remark 3.5: V³_n, which is A_n at c_0 = c_1 = c_2 = 0.

    >>> straight_menage3(7)
    236
    """
    return _zero_band_permanent(3, n, Work(progress=progress, time_limit=time_limit), cyclic=False)
