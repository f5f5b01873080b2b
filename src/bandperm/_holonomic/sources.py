"""Where a band's system comes from, and what it takes to get and to run it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from flint import fmpz

from bandperm._arithmetic.rings import INTEGERS, ExactRing
from bandperm._base.errors import Declined
from bandperm._base.watching import watched
from bandperm._costs import transfer as costs
from bandperm._costs.holonomic import DEFECT_ELIMINATION, PERIODIC_DERIVING_SECONDS
from bandperm._holonomic.cancelling import in_lowest_terms, over_denominator
from bandperm._holonomic.deriving import derive
from bandperm._holonomic.hermite import reduction_of, reduction_size
from bandperm._holonomic.moments import moment_system
from bandperm._holonomic.system import System, formula, from_series
from bandperm._holonomic.three_diagonals import constant_system, smallest_system
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.families import Family
from bandperm._transfer.generating_function import band_function, function_seconds, with_background
from bandperm._transfer.strips import band_board

# Each row that a one-sided band misses lengthens its system, as does each between a defect and its end.
_MAX_MISSED_ROWS = 200
_MAX_MISSED_FOR_MOMENTS = 6
_MAX_WIDTH = 9
_MAX_WIDTH_WITH_NAMES = 4
_TERMS_PER_ROW = 1.7  # what a row of the period adds to each value's products, as counted for periods 2 to 8
_MOMENTS_GROWTH = 3.45  # for each further diagonal: there are 20, 68 and 244 at the widths 4, 5 and 6


@dataclass(frozen=True)
class Source:
    """Given a shift, it builds a system for the sizes step·n + shift, which is right from `function_start` on."""

    step: int
    build: Callable[[int, Work], System]
    kind: str
    seconds: float  # to build it
    order: float  # the values of state with variable coefficients
    terms: float  # the products in one step
    coefficient_words: float = 1.0

    @property
    def degree(self) -> int:
        """What each step adds to the degree in n of a product of steps; at least 1."""
        return self.step if self.order else 1

    @property
    def description(self) -> str:
        return self.kind.format(self.order)


def sources(ring: ExactRing, pattern: Pattern, step: int = 0) -> list[Source]:
    """The smallest system first. The step divides the period; 0 stands for the period itself."""
    (board, missed), is_plain = band_board(ring, pattern), pattern.is_plain
    missed = missed if is_plain else irregular_rows(ring, pattern)
    if missed > _MAX_MISSED_ROWS:
        raise Declined(
            f"it takes a band that starts within {_MAX_MISSED_ROWS} of the main diagonal,"
            " and defects as near to the corners"
        )
    period = 1 if is_plain else pattern.period
    step = step or period
    classes = period // step
    row_words = step * ring.log_size(board.weights.values()) / 64
    # Each of those rows raises the numerator's degrees in z, in t (on a background), and in its coefficients.
    growth = missed**2 * (1 if board.full and not is_plain else missed)
    seconds = classes * function_seconds(ring, board) + costs.MISSED_ROW_SECONDS * ring.slowness * growth

    def source(build: Callable[..., System], *estimates: Any) -> Source:
        return Source(step, partial(build, ring, pattern, step), *estimates)

    if board.full:
        states = classes * board.states
        seconds += costs.CANCELLING_SECONDS * states**2
        return [
            source(_constant, "a recurrence with constant coefficients", seconds, 0, states, 1 + states / 100)
        ]
    if not is_plain:
        seconds += costs.SMALLEST_SYSTEM_SECONDS * ring.slowness * (2 + board.states**2 / 100)
    width = 1 + (pattern.span if period == 1 else _shared_columns(pattern))
    if width <= 3 and period == 1:
        order = (1, 2, 6)[width - 1]
        if width == 3:
            order += 2 * missed + 2 * bool(pattern.defects or not (pattern.cyclic or board.ends == (1, 1)))
        order += (1, 2, 5)[width - 1] if pattern.spare else 0
        seconds += costs.SMALLEST_SYSTEM_SECONDS
        kind = "a system of order {}" if is_plain else "a system of order about {}"
        return [source(_smallest, kind, seconds, order, 3 + 2.5 * order + missed)]
    order = period * ((1, 2, 6)[width - 1] if width <= 3 else _moments(min(width, _MAX_WIDTH + 1)))
    # A period multiplies the order, so it counts as the width that would do the same.
    like_width = width if period == 1 else 4 + math.log(order / _moments(4), _MOMENTS_GROWTH)
    if ring.is_complex or like_width > (_MAX_WIDTH_WITH_NAMES if ring.variables else _MAX_WIDTH):
        raise Declined(
            f"it takes bands of width up to {_MAX_WIDTH}, up to {_MAX_WIDTH_WITH_NAMES} with names,"
            " and up to 3 with complex values; with a period, narrower ones that are real"
        )
    found = []
    if missed <= _MAX_MISSED_FOR_MOMENTS:
        order += 2 ** (width - 1) * (pattern.spare > 0)
        elimination = max(
            costs.NARROW_MOMENTS_SECONDS * 5 ** (like_width - 4),
            costs.WIDE_MOMENTS_SECONDS * 200.0 ** (like_width - 6),
        )
        elimination *= (
            period ** (1 + (width > 3)) * (1 + missed + ring.variables**2) * (1 + order * row_words / 10)
        )
        elimination *= classes * (DEFECT_ELIMINATION if pattern.defects else 1)
        terms, order = (width + 0.3 + _TERMS_PER_ROW * (period - 1)) * order, classes * order
        found.append(
            source(_by_moments, "a derived system of order about {}", seconds + elimination, order, terms)
        )
    if ring is INTEGERS:
        reducing, deriving, length = reduction_size(pattern, step=step)
        if period > 1:
            dimension = period * math.comb(max(0, width - 2), max(0, width - 2) // 2)
            deriving = max(deriving, PERIODIC_DERIVING_SECONDS * dimension**8 * 2 ** (3.7 * (width - 1)))
        words = 1 + length * (row_words + 0.01) / 4
        kind = "a derived recurrence of order about {:.0f}"
        found.append(source(_scalar, kind, reducing + deriving, length, length, words))
    if not found:
        raise Declined(
            f"with names it takes a band that starts within {_MAX_MISSED_FOR_MOMENTS} of the diagonal,"
            " and defects as near to the corners"
        )
    return found


def irregular_rows(ring: ExactRing, pattern: Pattern) -> int:
    """About how many rows at the ends are unlike the others: those that the band misses, or that defects reach."""
    if pattern.is_plain:
        return band_board(ring, pattern)[1]
    offsets = list(pattern.diagonals) or [0]
    missed = 0 if pattern.cyclic else max(0, min(offsets), -max(offsets))
    reached = Family(ring, pattern).settled - pattern.span - pattern.period if pattern.defects else 0
    return max(missed, reached)


def _shared_columns(pattern: Pattern) -> int:
    """How many columns the rows before the start of a period share with those after. A grid leaves gaps."""
    period, lines = pattern.period, dict[int, list[int]]()
    for row in watched(range(period)):
        for offset in pattern.weights_at(row):
            lap, column = divmod(row + offset, period)
            lines.setdefault(column, []).append(lap)
    return sum(max(laps) - min(laps) for laps in lines.values())


def _moments(width: int) -> int:
    return round(20 * _MOMENTS_GROWTH ** (width - 4))


def _constant(ring: ExactRing, pattern: Pattern, step: int, shift: int, work: Work) -> System:
    return constant_system(ring, band_function(ring, pattern, work, step, shift), work)


def _smallest(ring: ExactRing, pattern: Pattern, step: int, shift: int, work: Work) -> System:
    function = band_function(ring, pattern, work, step, shift)
    if not pattern.is_plain:
        circulant = Pattern(True, pattern.diagonals, pattern.background)
        function = over_denominator(ring, function, band_function(ring, circulant, work).denominator)
    return smallest_system(ring, function, pattern, work)


def _by_moments(ring: ExactRing, pattern: Pattern, step: int, shift: int, work: Work) -> System:
    function = band_function(ring, pattern, work, step, shift)
    if not pattern.is_plain:
        function = in_lowest_terms(ring, function)
    return moment_system(ring, with_background(function, pattern.background), work, pattern.spare)


def _scalar(ring: ExactRing, pattern: Pattern, step: int, shift: int, work: Work) -> System:
    claim, left_sides = derive(reduction_of(pattern, fmpz(1), None, work, step, shift), work.part(0, 0))
    leading, *others = claim.coefficients
    if leading.degree() > 0:
        raise Declined("its leading coefficient depends on n")
    equation = formula(*((0, lag, (-c).coeffs()) for lag, c in enumerate(others, 1)), divisor=leading[0])
    return from_series(ring, [equation], [left_sides], formula((0, 0, [ring.one])), work)
