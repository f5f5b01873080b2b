"""A band with a defect, beside the plain band."""

from collections.abc import Callable
from functools import partial

import bandperm as bp
from bandperm._holonomic.sizing import size_of
from benchmarks.measuring import Report, duration, seconds


def _afresh(call: Callable[[bp.Band], object], band: bp.Band) -> None:
    """As the first call for this band."""
    size_of.cache_clear()
    call(band)


def families(report: Report) -> None:
    report.table("(2, 3, 5) with `{(-1, 0): 7}`, one core", "Time", "The plain band", "Ratio", "Goal")
    plain = bp.circulant([2, 3, 5])
    for name, call, limit in (
        ("exact, n = 10^5", partial(bp.permanent, n=10**5, workers=1), 3),
        ("mod 997, n = 10^18", partial(bp.permanent, n=10**18, mod=997, workers=1), 10),
        ("50 digits, n = 10^18", partial(bp.approximate, n=10**18, digits=50), 10),
    ):
        own, floor = (
            seconds(partial(_afresh, call, band)) for band in (plain.with_defects({(-1, 0): 7}), plain)
        )
        report.row(name, duration(own), duration(floor), *report.at_most(own / floor, limit))
