"""Where a band's system comes from, and what it takes to get and to run it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from flint import fmpz

from bandperm._arithmetic.rings import INTEGERS, ExactRing
from bandperm._base.errors import Declined
from bandperm._costs import transfer as costs
from bandperm._holonomic.deriving import derive
from bandperm._holonomic.hermite import reduction_of, reduction_size
from bandperm._holonomic.moments import moment_system
from bandperm._holonomic.system import System, formula, from_series
from bandperm._holonomic.three_diagonals import constant_system, smallest_system
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.generating_function import band_function, function_seconds, with_background
from bandperm._transfer.strips import band_board

# Each row that a one-sided band misses lengthens its system.
_MAX_MISSED_ROWS = 200
_MAX_MISSED_FOR_MOMENTS = 6
_MAX_WIDTH = 9
_MAX_WIDTH_WITH_NAMES = 4


@dataclass(frozen=True)
class Source:
    build: Callable[[Work], System]
    description: str
    seconds: float  # to build it
    order: float  # the values of state with variable coefficients
    terms: float  # the products in one step
    coefficient_words: float = 1.0


def sources(ring: ExactRing, pattern: Pattern) -> list[Source]:
    """The smallest system first."""
    board, missed = band_board(ring, pattern)
    if missed > _MAX_MISSED_ROWS:
        raise Declined(f"it takes a band that starts within {_MAX_MISSED_ROWS} of the main diagonal")
    width, row_words = board.width, ring.log_size(board.weights.values()) / 64
    seconds = function_seconds(ring, board) + costs.MISSED_ROW_SECONDS * ring.slowness * missed**3
    if board.full:
        states = board.states
        build = partial(_constant, ring, pattern)
        seconds += costs.CANCELLING_SECONDS * states**2
        description = "a recurrence with constant coefficients"
        return [Source(build, description, seconds, 0, states, 1 + states / 100)]
    if width <= 3:
        order = (1, 2, 6)[width - 1]
        order += 0 if pattern.cyclic or width < 3 else 2 * missed + 2 * (board.ends != (1, 1))
        build = partial(_smallest, ring, pattern)
        seconds += costs.SMALLEST_SYSTEM_SECONDS
        return [Source(build, f"a system of order {order}", seconds, order, 3 + 2.5 * order + missed)]
    if ring.is_complex or width > (_MAX_WIDTH_WITH_NAMES if ring.variables else _MAX_WIDTH):
        raise Declined(
            f"it takes bands of width up to {_MAX_WIDTH}, up to {_MAX_WIDTH_WITH_NAMES} with names,"
            " and up to 3 with complex values"
        )
    found = []
    if missed <= _MAX_MISSED_FOR_MOMENTS:
        order = round(20 * 3.45 ** (width - 4))
        elimination = max(
            costs.NARROW_MOMENTS_SECONDS * 5 ** (width - 4), costs.WIDE_MOMENTS_SECONDS * 200.0 ** (width - 6)
        )
        elimination *= (1 + missed + ring.variables**2) * (1 + order * row_words / 10)
        description = f"a derived system of order about {order}"
        build = partial(_by_moments, ring, pattern)
        found.append(Source(build, description, seconds + elimination, order, (width + 0.3) * order))
    if ring is INTEGERS:
        reducing, deriving, length = reduction_size(pattern)
        description = f"a derived recurrence of order about {length:.0f}"
        words = 1 + length * (row_words + 0.01) / 4
        build = partial(_scalar, pattern)
        found.append(Source(build, description, reducing + deriving, length, length, words))
    if not found:
        raise Declined(
            f"with names it takes a band that starts within {_MAX_MISSED_FOR_MOMENTS} of the diagonal"
        )
    return found


def _constant(ring: ExactRing, pattern: Pattern, work: Work) -> System:
    return constant_system(ring, band_function(ring, pattern, work))


def _smallest(ring: ExactRing, pattern: Pattern, work: Work) -> System:
    return smallest_system(ring, band_function(ring, pattern, work), pattern.background, pattern.cyclic)


def _by_moments(ring: ExactRing, pattern: Pattern, work: Work) -> System:
    return moment_system(ring, with_background(band_function(ring, pattern, work), pattern.background), work)


def _scalar(pattern: Pattern, work: Work) -> System:
    claim, left_sides = derive(reduction_of(pattern, fmpz(1), None, work), work.part(0, 0))
    leading, *others = claim.coefficients
    if leading.degree() > 0:
        raise Declined("its leading coefficient depends on n")
    equation = formula(*((0, lag, (-c).coeffs()) for lag, c in enumerate(others, 1)), divisor=leading[0])
    return from_series(INTEGERS, [equation], [left_sides], formula((0, 0, [INTEGERS.one])))
