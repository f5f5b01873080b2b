"""A small first-order system for any width, from the relations among the moments of 1/Q.

Let Q = Σ q_(b,i) t^b z^i, h_m = [z^m] 1/Q, I(a, m) = L[t^a h_m] and p(m) = tr M(0)^m. For m ≥ 1 and a ≥ 0,

    Σ q_(b,i) I(a+b, m−i) = 0                                                   (Q · 1/Q = 1)
    Σ q_(b,i) [(i·a + m·b) I(a+b−1, m−i) − i·I(a+b, m−i)] = [a = 0] · p(m)      (by parts in t)

and the permanent is Σ N_(b,i) I(b, n−i). Elimination expresses all moments near m by a few. Every rule is a
combination of the relations, so the order of elimination decides only how small the system is, never
whether it is right. It removes first what lies furthest outside Q's Newton polygon: that leaves twice the
polygon's area in unknowns, and divisors free of m.

With e extra columns the weight is t^(e−1)·exp(−t)/(e − 1)!, and the permanent is Σ N_(b,i) I(b + 1, n − i) / e.
The second relation then has a + e − 1 for the factor a and nothing on its right, and holds for a ≥ 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import islice, pairwise
from math import gcd
from typing import Any

import flint

from bandperm._arithmetic.rings import INTEGERS, Element, ExactRing, Polynomials
from bandperm._arithmetic.rooks import permanent_from_skips
from bandperm._base.errors import Declined
from bandperm._holonomic.system import Formula, System, formula
from bandperm._runtime.work import Work
from bandperm._transfer.generating_function import Quotient, by_powers_of_t, expand
from bandperm._transfer.path_sums import Tally

Moment = tuple[int, int]  # (a, s) is I(a, m + s), and (_TRACE, s) is p(m + s)
Row = dict[Moment, Any]  # Σ row[moment]·moment = 0, with polynomials in m and the names

_TRACE = -1
_OUTPUT = (-2, 0)
_SPARE_LAYERS = 4
_SPARE_UNKNOWNS = 2


def moment_system(ring: ExactRing, function: Quotient, work: Work, spare: int = 0) -> System:
    """`function` has the background in its t. The ring is the integers, or polynomials over them."""
    names = ring.context.names() if isinstance(ring, Polynomials) else ()
    context = flint.fmpz_mpoly_ctx.get(("n", *names), "lex")

    def lifted(side: list[list[Element]]) -> dict[tuple[int, int], Any]:
        lift = context.constant if ring is INTEGERS else lambda c: c.project_to_context(context)
        return {(b, i): lift(c) for i, term in enumerate(side) for b, c in enumerate(term) if c != 0}

    if spare:
        function = replace(function, numerator=[[ring.zero, *term] for term in function.numerator])
    q, numerator = lifted(function.denominator), lifted(function.numerator)
    height = _polygon(q)
    degree = max(i for _, i in q)
    area = sum(height(i) + height(i + 1) for i in range(degree)) / 2
    # Read so many steps late, the numerator lies closest to the polygon. Defects move it to the right.
    delay = min(i for _, i in numerator)
    numerator = {(b, i - delay): c for (b, i), c in numerator.items()}
    output = {(b, -i): c for (b, i), c in numerator.items()} | {_OUTPUT: context.constant(-max(1, spare))}
    # A period multiplies the degrees in t, and so the number of layers of a that one of s is worth.
    slope = int(height(1))
    # A Q in z^stride relates only every stride-th shift. That takes more layers, and leaves gaps in the windows.
    stride = gcd(*(i for _, i in q))
    most_unknowns = min(stride, 3) * (2 * area + _SPARE_UNKNOWNS + degree * (spare > 0))

    def rank(moment: Moment) -> tuple[Any, ...]:
        """Ties go against the outer shifts, which keeps each window short."""
        a, s = moment
        return (0, a, s) if a < 0 else (1, a - height(-s), abs(2 * s + degree), s)

    rules = _Rules(cache(rank), work)
    layers = _SPARE_LAYERS + degree // 4 + max(0, *(int(b - height(i)) for b, i in numerator))
    layers += 2 * (stride - 1)
    traces = _trace_recurrence(ring, function, q, context)
    for shift in () if spare else range(-layers + len(traces) - 1, layers + len(traces) + 1):
        rules.add({(_TRACE, shift - lag): c for lag, c in enumerate(traces)})
    for layer in range(layers + 1):
        for row in _relations(q, layer, slope, spare, context):
            rules.add(row)
        closed = rules.closed(output, layers + len(traces) + degree)
        if closed and sum(len(w) for a, w in closed[0].items() if a != _TRACE) <= most_unknowns:
            return _system(ring, function, *closed, layers + 1 + delay, delay, spare)
    raise Declined("elimination finds no small system for these values")


def _polygon(q: dict[tuple[int, int], Any]) -> Callable[[int], Fraction]:
    """The upper edge of the Newton polygon, b as a concave function of i, continued in straight lines."""
    hull: list[tuple[int, int]] = []
    for i in sorted({i for _, i in q}):
        b = max(b for b, other in q if other == i)
        while len(hull) > 1 and (hull[-1][1] - hull[-2][1]) * (i - hull[-2][0]) <= (b - hull[-2][1]) * (
            hull[-1][0] - hull[-2][0]
        ):
            hull.pop()
        hull.append((i, b))
    edges = [(i, b, Fraction(b2 - b, i2 - i)) for (i, b), (i2, b2) in pairwise(hull)]
    return cache(lambda at: min(b + slope * (at - i) for i, b, slope in edges))


def _trace_recurrence(
    ring: ExactRing, function: Quotient, q: dict[tuple[int, int], Any], context: Any
) -> list[Any]:
    """Power sums obey the recurrence of Q(0, z), and that of its distinct factors."""
    if ring is not INTEGERS:
        return [q.get((0, i), context.constant(0)) for i in range(len(function.denominator))]
    q0 = by_powers_of_t(ring, function.denominator)[0]
    distinct = q0 // q0.gcd(q0.derivative())
    return [context.constant(c * distinct[0]) for c in distinct.coeffs()]


def _relations(
    q: dict[tuple[int, int], Any], layer: int, slope: int, spare: int, context: Any
) -> Iterator[Row]:
    """Those at (a, m + s) with ⌊a/slope⌋ + |s| = layer."""
    places = [((layer - abs(s)) * slope + k, s) for s in range(-layer, layer + 1) for k in range(slope)]
    for a, s in places:
        yield {(a + b, s - i): c for (b, i), c in q.items()}
    for a, s in places:
        if spare and a == 0:
            continue
        row: Row = {(_TRACE, s): context.constant(-1)} if a == 0 else {}
        for (b, i), c in q.items():
            lower = i * (a + max(0, spare - 1)) + (context.gen(0) + s) * b
            for moment, factor in (((a + b - 1, s - i), lower), ((a + b, s - i), -i)):
                if factor != 0:
                    row[moment] = row.get(moment, 0) + c * factor
        yield row


class _Rules:
    """Rows in reduced echelon form, without fractions. A pivot is its row's highest moment, and free of m."""

    def __init__(self, rank: Callable[[Moment], Any], work: Work) -> None:
        self._rank, self._work = rank, work
        self._rows: dict[Moment, Row] = {}
        self._waiting: list[Row] = []

    def add(self, row: Row) -> None:
        queue, self._waiting = [row, *self._waiting], []
        for waiting in queue:
            reduced = self._reduced(waiting)
            if not reduced:
                continue
            pivot = max(reduced, key=self._rank)
            if reduced[pivot].degrees()[0] > 0:
                self._waiting.append(reduced)
                continue
            for other, rule in self._rows.items():
                if pivot in rule:
                    self._work.check()
                    self._rows[other] = _primitive(_eliminated(rule, reduced, pivot))
            self._rows[pivot] = reduced

    def _reduced(self, row: Row) -> Row:
        row = {moment: c for moment, c in row.items() if c != 0}
        for moment in [moment for moment in row if moment in self._rows]:
            self._work.check()
            row = _eliminated(row, self._rows[moment], moment)
        return _primitive(row)

    def closed(self, output: Row, reach: int) -> tuple[dict[int, range], dict[int, Row], Row] | None:
        """Windows of shifts that hold the output and move on by themselves, with their rules; or None."""
        output = self._reduced(output)
        needed = set(output) - {_OUTPUT}
        while all(abs(s) <= reach for _, s in needed):
            shifts = {a: [s for other, s in needed if other == a] for a in sorted({a for a, _ in needed})}
            windows = {a: range(min(listed), max(listed) + 1) for a, listed in shifts.items()}
            following = [(a, window.stop) for a, window in windows.items()]
            more = set[Moment]().union(
                *(set(self._rows[x]) - {x} if x in self._rows else {x} for x in following)
            )
            if more <= needed:
                return windows, {a: self._rows[a, s] for a, s in following}, output
            needed |= more
        return None


def _eliminated(row: Row, rule: Row, pivot: Moment) -> Row:
    common = row[pivot].gcd(rule[pivot])
    mine, theirs = row[pivot] / common, rule[pivot] / common
    result = dict(row) if theirs == 1 else {moment: c * theirs for moment, c in row.items()}
    for moment, c in rule.items():
        result[moment] = result.get(moment, 0) - c * mine
    return {moment: c for moment, c in result.items() if c != 0}


def _primitive(row: Row) -> Row:
    entries = sorted(row.values(), key=len)
    common = entries[0] if entries else 1
    for entry in entries:
        common = common.gcd(entry)  # type: ignore[union-attr]
        if common == 1:
            return row
    return {moment: c / common for moment, c in row.items()}


def _system(
    ring: ExactRing,
    function: Quotient,
    windows: dict[int, range],
    rules: dict[int, Row],
    output: Row,
    start: int,
    delay: int,
    spare: int,
) -> System:
    """Unknown a at step m is the newest moment of its window, I(a, m + its last shift)."""
    index = {a: position for position, a in enumerate(windows)}

    def in_step(polynomial: Any, back: int) -> list[Element]:
        step, *others = polynomial.context().gens()
        by_degree: list[dict[Any, Any]] = [{} for _ in range(polynomial.degrees()[0] + 1)]
        for (degree, *powers), c in polynomial.compose(step - back, *others).terms():
            by_degree[degree][tuple(powers)] = c
        return [
            ring.context.from_dict(d) if isinstance(ring, Polynomials) else ring(d.get((), 0))
            for d in by_degree
        ]

    def solved(row: Row, target: Moment, back: int) -> Formula:
        if row[target].degrees()[0] > 0:
            raise Declined("its leading coefficient depends on n")
        sign = 1 if row[target].leading_coefficient() > 0 else -1
        terms = [
            (index[a], windows[a][-1] - s + back, in_step(-sign * c, back))
            for (a, s), c in sorted(row.items(), key=lambda item: (-item[0][0], -item[0][1]))
            if (a, s) != target
        ]
        return formula(*terms, divisor=in_step(sign * row[target], 0)[0])

    equations = tuple(solved(rules[a], (a, window.stop), 1) for a, window in windows.items())
    blank = System(ring, equations, (solved(output, _OUTPUT, delay),), 0, start, (), ())

    def series(numerator: list[list[Element]], denominator: list[list[Element]]) -> list[list[Element]]:
        sums = expand(Quotient(numerator, denominator), Tally(ring, False), lambda c: c)
        count = start + 1 + max(0, *(window[-1] for window in windows.values()))
        return [total.coeffs() for total in islice(sums, count)]

    q0 = [term[:1] for term in function.denominator]
    traces = series([[c * -i for c in term] for i, term in enumerate(q0)], q0)
    inverse = series([[ring.one]], function.denominator)

    def moment(a: int, m: int) -> Element:
        skips = [] if m < 0 else traces[m] if a == _TRACE else [ring.zero] * a + inverse[m]
        return permanent_from_skips(skips, ring.one, max(0, spare - 1))

    history = tuple(
        tuple(moment(a, start + window[-1] - lag) for lag in range(depth))
        for (a, window), depth in zip(windows.items(), blank.depth)
    )
    early = series(function.numerator, function.denominator)[: start + 1]
    permanents = (permanent_from_skips(x[spare > 0 :], ring.one, spare) for x in early)
    return replace(blank, history=history, early=tuple(permanents))
