"""The planner: `explain` against the clock, and the default method against every forced one."""

from contextlib import suppress
from functools import partial
from typing import Any

import bandperm as bp
from bandperm._planning.rows import METHODS
from benchmarks.matrices import random_matrices, structured_cases
from benchmarks.measuring import Report, duration, figure, seconds

# A forced method is not run where it is estimated at so many times the default's measured time.
_HOPELESS = 12


def _cases() -> dict[str, tuple[tuple[Any, ...], dict[str, int]]]:
    three, four = bp.circulant([2, 3, 5]), bp.circulant([2, 3, 5, 7])
    return {
        "(0, 0), n = 10^5": ((bp.circulant([0, 0]), 10**5), {}),
        "(0, 0, 0), n = 10^5": ((bp.circulant([0, 0, 0]), 10**5), {}),
        "(2, 3, 5), n = 10^5": ((three, 10**5), {}),
        "(2, 3, 5), n = 500,000": ((three, 500_000), {}),
        "(2, 3, 5), n = 10^18, 50 digits": ((three, 10**18), {"digits": 50}),
        "(2, 3, 5, 7), n = 20,000": ((four, 20_000), {}),
        "(2, 3, 5, 7), n = 10^7, mod 2^61 − 1": ((four, 10**7), {"mod": 2**61 - 1}),
        "(2, 3, 5, 7), n = 10^18, mod 10^9": ((four, 10**18), {"mod": 10**9}),
        "4 zeros, n ≤ 1,000": ((bp.circulant([0] * 4), range(1, 1001)), {}),
        "6 zeros, n ≤ 200": ((bp.circulant([0] * 6), range(1, 201)), {}),
        "8 zeros, n ≤ 60": ((bp.circulant([0] * 8), range(1, 61)), {}),
        "12 zeros, n ≤ 100": ((bp.circulant([0] * 12), range(1, 101)), {}),
        "Toeplitz, zeros on −6..6, n ≤ 60": ((bp.toeplitz([0] * 13, offset=-6), range(1, 61)), {}),
        **{
            f"dense {kind}, n = {n}": ((random_matrices(kind, n, n),), {})
            for kind, n in (("real", 25), ("complex", 25), ("integers", 27))
        },
        **{name: (arguments, {}) for name, arguments in structured_cases().items()},
    }


def _compute(*arguments: Any, **options: Any) -> Any:
    if isinstance(arguments[-1], range):
        return list(bp.sequence(*arguments, workers=1, **options))
    return (bp.approximate if "digits" in options else bp.permanent)(*arguments, workers=1, **options)


def estimates(report: Report) -> None:
    report.table(
        "One core", "Method", "Estimate", "Time", "Off by (goal ≤ 3)", "Over the best other method (goal ≤ 2)"
    )
    for name, (arguments, options) in _cases().items():
        plan = bp.explain(*arguments, workers=1, **options)
        elapsed = seconds(partial(_compute, *arguments, **options), 1)
        forced = []
        for method in set(METHODS) - {plan.method}:
            with suppress(bp.UnsupportedError, bp.LimitError):
                limit = _HOPELESS * elapsed + 0.05
                forced.append(
                    (
                        seconds(partial(_compute, *arguments, method=method, time_limit=limit, **options), 1),
                        method,
                    )
                )
        off = max(plan.seconds / elapsed, elapsed / plan.seconds)
        best, rival = min(forced, default=(0, ""))
        beside = (
            report.goal(f"{figure(elapsed / best)} × `{rival}`", elapsed <= 2 * best)
            if forced
            else "none is near"
        )
        report.row(
            name,
            f"`{plan.method}`",
            duration(plan.seconds),
            duration(elapsed),
            report.goal(f"{off:.1f} ×", off <= 3),
            beside,
        )
