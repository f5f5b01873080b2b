"""A task counts rows, and a system counts periods. So each remainder of the size has a system of its own."""

import math
from bisect import bisect_left
from collections.abc import Sequence


def by_remainder(sizes: Sequence[int], period: int) -> dict[int, Sequence[int]]:
    """For each remainder that occurs among these rising sizes, their numbers of whole periods."""
    if period == 1:
        return {0: sizes} if sizes else {}
    if isinstance(sizes, range):
        step = math.lcm(sizes.step, period)
        return {
            n % period: range(n // period, (sizes[-1] - n % period) // period + 1, step // period)
            for n in sizes[: step // sizes.step]
        }
    found: dict[int, list[int]] = {}
    for n in sizes:
        found.setdefault(n % period, []).append(n // period)
    return dict(found)


def count_below(sizes: Sequence[int], bound: int) -> int:
    """Of rising sizes. A range may be too long to search."""
    if isinstance(sizes, range):
        return len(range(sizes.start, min(bound, sizes.stop), sizes.step))
    return bisect_left(sizes, bound)


def rows_of(counts: Sequence[int], period: int, remainder: int) -> Sequence[int]:
    """The sizes with these numbers of whole periods."""
    if isinstance(counts, range):
        return range(
            period * counts.start + remainder, period * counts.stop + remainder, period * counts.step
        )
    return [period * count + remainder for count in counts]
