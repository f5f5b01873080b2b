"""Where a band's system comes from, and what it takes to get and to run it."""

from collections.abc import Callable
from dataclasses import dataclass

from bandperm._arithmetic.rings import ExactRing
from bandperm._arithmetic.task import Pattern
from bandperm._arithmetic.work import Work
from bandperm._base.errors import Declined
from bandperm._holonomic.smallest import constant_system, smallest_system
from bandperm._holonomic.system import System
from bandperm._transfer.automaton import state_counts
from bandperm._transfer.generating import band_function, band_strip, function_seconds

# Each row that a one-sided band misses lengthens its system.
MAX_MISSED_ROWS = 200


@dataclass(frozen=True)
class Source:
    build: Callable[[Work], System]
    description: str
    seconds: float  # to build it
    order: float  # the values of state with variable coefficients
    terms: float  # the products in one step
    coefficient_words: float = 1.0


def sources(ring: ExactRing, pattern: Pattern) -> list[Source]:
    strip, ends, missed = band_strip(ring, pattern)
    if missed > MAX_MISSED_ROWS:
        raise Declined(f"it takes a band that starts within {MAX_MISSED_ROWS} of the main diagonal")
    seconds = function_seconds(ring, strip, ends) + 1e-6 * ring.slowness * missed**3
    if strip.full:
        states = sum(state_counts(strip, ends))
        return [
            Source(
                lambda work: constant_system(ring, band_function(ring, pattern, work)),
                "a recurrence with constant coefficients",
                seconds + 2e-7 * states**2,
                order=0,
                terms=states,
                coefficient_words=1 + states / 100,
            )
        ]
    if strip.width > 3:
        raise Declined("it takes up to three adjacent diagonals")
    order = (1, 2, 6)[strip.width - 1]
    if not pattern.cyclic and strip.width == 3:
        order += 2 * missed + 2 * (ends != (1, 1))
    return [
        Source(
            lambda work: smallest_system(
                ring, band_function(ring, pattern, work), pattern.background, pattern.cyclic
            ),
            f"a system of order {order}",
            seconds + 3e-4,
            order,
            terms=3 + 2.5 * order + missed,
        )
    ]
