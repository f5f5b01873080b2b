"""The generating function Σ P_n(t) z^n = N/Q of the sums over n periods: Q = det(1 − zM(t)), M one period."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import count, islice, zip_longest
from operator import mul

from flint import fmpz_mat, fmpz_poly

from bandperm._arithmetic.ratios import Ratio
from bandperm._arithmetic.rings import INTEGERS, Element, ExactRing, Polynomial, coefficients
from bandperm._base.memory import require_memory
from bandperm._costs import transfer as costs
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.automaton import SKIP, Automaton, automata
from bandperm._transfer.board import Board
from bandperm._transfer.families import Family
from bandperm._transfer.path_sums import Sum, Tally, path_sums
from bandperm._transfer.strips import band_board

Bivariate = list[list[Element]]  # [power of z][power of t]

_STEP_BYTES = 10**4


@dataclass(frozen=True)
class Quotient:
    """N/Q, with Q(t, 0) = 1."""

    numerator: Bivariate
    denominator: Bivariate

    @staticmethod
    def of(function: Ratio) -> "Quotient":
        """Return a function that is free of t."""
        return Quotient(*([[c] for c in side.coeffs()] for side in function.integer_sides()))


def board_function(ring: ExactRing, board: Board, work: Work) -> Quotient:
    """For a trace, the term for no period counts states."""
    tally = Tally(ring, board.full)
    graphs = automata(board, work)
    size = sum(graph.size for graph in graphs)
    denominator = [tally.make([ring.one])]
    for graph in graphs:
        denominator = convolve(tally, denominator, _determinant(ring, graph, board, tally, work))
    if board.is_trace:
        # Σ tr(M^n) z^n = size − z Q_z / Q.
        numerator = [term * (size - power) for power, term in enumerate(denominator)][:size]
    else:
        # By Cayley–Hamilton the product has degree below the number of states.
        first = list(islice(path_sums(graphs, board.weights, tally, work), size))
        numerator = convolve(tally, first, denominator)[:size]
    return Quotient([tally.listed(x) for x in numerator], [tally.listed(x) for x in denominator])


def function_start(ring: ExactRing, pattern: Pattern, step: int = 1, shift: int = 0) -> int:
    """The first n from which `band_function` has the true sums."""
    settled = Family(ring, pattern).settled if pattern.defects else 0
    least = max(pattern.span + 1 if pattern.cyclic else 0, settled)
    return max(0, -((shift - least) // step))


def band_function(ring: ExactRing, pattern: Pattern, work: Work, step: int = 1, shift: int = 0) -> Quotient:
    """Σ P(t) z^n over the matrices of step·n + shift rows, right from `function_start` on.

    A periodic circulant must have a matrix at each n.
    """
    if not pattern.is_plain or (step, shift) != (1, 0):
        return _family_function(ring, Family(ring, pattern), work, step, shift)
    board, missed = band_board(ring, pattern)
    function = board_function(ring, board, work)
    if not missed:
        return function
    # A band on one side of the diagonal: P_n = t^n up to n = missed, and t^missed times the strip after.
    tally = Tally(ring, board.full)
    one = tally.make([ring.one])
    powers = [tally.marked(one, power) for power in range(missed)]
    numerator = convolve(tally, powers, [tally.make(term) for term in function.denominator])
    for power, term in enumerate(function.numerator, missed):
        numerator[power] = numerator[power] + tally.marked(tally.make(term), missed)
    return Quotient([tally.listed(term) for term in numerator], function.denominator)


def _family_function(ring: ExactRing, family: Family, work: Work, step: int, shift: int) -> Quotient:
    """Where a step is no multiple of the period, n falls into classes, each with a board of its own."""
    tally, classes = Tally(ring, family.full), family.period // math.gcd(step, family.period)
    first, zero = max(0, -((shift - family.settled) // step)), tally.make([])
    numerator: list[Sum] = []
    denominator = [tally.make([ring.one])]
    for n in range(first, first + classes):
        board = family.board(rows := step * n + shift)
        laps = (rows - board.rows(0)) // family.period
        require_memory(
            _STEP_BYTES * (rows + step * classes), "the board of an index with so long a step or shift"
        )
        longer = replace(
            board,
            head=board.head + laps * board.period,
            period=step * classes // family.period * board.period,
        )
        above, below = (
            [x for term in side for x in (term, *[zero] * (classes - 1))]
            for side in _sides(board_function(ring, longer, work), tally, lambda c: c)
        )
        above, below = [zero] * n + above, below[: len(below) - classes + 1]
        if below != denominator:
            numerator, above = convolve(tally, numerator, below), convolve(tally, above, denominator)
            denominator = convolve(tally, denominator, below)
        numerator = [a + b for a, b in zip_longest(numerator, above, fillvalue=zero)]
    return Quotient([tally.listed(x) for x in numerator], [tally.listed(x) for x in denominator])


def function_seconds(ring: ExactRing, board: Board) -> float:
    """The estimated time of `board_function`."""
    period, seconds = len(board.period), costs.FUNCTION_SECONDS
    period_words = period * (ring.log_size(board.weights.values()) / 64 + 0.03)
    for size in (min(states, 1e30) for states in board.state_counts):
        points, words = 1 if board.full else period * size / 2 + 1, 1 + size * period_words
        if ring is INTEGERS:
            seconds += (
                points * size**2 * (period * costs.ENTRY_SECONDS + costs.CHARPOLY_SECONDS * size * words)
            )
        else:
            terms = points * (1 + size / 4) ** ring.variables * words
            operation = costs.LOOP_SECONDS * ring.slowness + costs.LONG_TERM_SECONDS * terms
            seconds += size**3 * board.edges_per_state * operation
    return seconds


def _determinant(ring: ExactRing, graph: Automaton, board: Board, tally: Tally, work: Work) -> list[Sum]:
    if ring is INTEGERS:
        return [tally.make(row) for row in _interpolated_determinant(graph, board, work)]
    # Newton's identities, from the traces of the powers.
    traces = path_sums([graph.traces()], board.weights, tally, work)
    powers = list(islice(traces, 1, graph.size + 1))
    result = [tally.make([ring.one])]
    for degree in range(1, graph.size + 1):
        total = sum((a * b for a, b in zip(powers, reversed(result))), tally.make([]))
        result.append(tally.make([ring.divide(c, -degree) for c in tally.listed(total)]))
    return result


def _interpolated_determinant(graph: Automaton, board: Board, work: Work) -> Bivariate:
    # Q is also the determinant of the cycle of layers, where t occurs in one line for each state a skip enters.
    degree = sum(any(label == SKIP for _, label in edges) for x in graph.period for edges in x.incoming)
    points = range(-(degree // 2), degree - degree // 2 + 1)
    values = []
    for t in points:
        work.check()
        matrix = reduce(mul, (fmpz_mat(x.table({**board.weights, SKIP: t}, 0)) for x in graph.period))
        values.append(matrix.charpoly().coeffs()[::-1])
    vandermonde = fmpz_mat([[t**power for power in range(degree + 1)] for t in points])
    solution, _ = vandermonde.solve(fmpz_mat(values)).numer_denom()
    return [fmpz_poly(row).coeffs() for row in solution.transpose().tolist()]


def convolve(tally: Tally, left: Sequence[Sum], right: Sequence[Sum]) -> list[Sum]:
    """The product of two polynomials in z whose coefficients are sums."""
    if not left or not right:
        return []
    length = len(left) + len(right) - 1
    if tally.full:
        ring = tally.ring
        return coefficients(ring, ring.polynomial(left) * ring.polynomial(right), length)
    product = [tally.make([])] * length
    for i, a in enumerate(left):
        for j, b in enumerate(right, i):
            product[j] = product[j] + tally.times(a, b)
    return product


def _sides(function: Quotient, tally: Tally, convert: Callable[[Element], Element]) -> list[list[Sum]]:
    sides = (function.numerator, function.denominator)
    return [[tally.make([convert(c) for c in term]) for term in side] for side in sides]


def expand(function: Quotient, tally: Tally, convert: Callable[[Element], Element]) -> Iterator[Sum]:
    """The coefficients of N/Q in turn, each from those before it."""
    numerator, denominator = _sides(function, tally, convert)
    recent: deque[Sum] = deque(maxlen=len(denominator) - 1)
    zero = tally.make([])
    for power in count():
        total = numerator[power] if power < len(numerator) else zero
        for factor, earlier in zip(denominator[1:], recent):
            total = total - tally.times(earlier, factor)
        recent.appendleft(total)
        yield total


def coefficient(
    function: Quotient, tally: Tally, convert: Callable[[Element], Element], power: int, work: Work
) -> Sum:
    """One coefficient of N/Q in O(log power) products, without division (Bostan and Mori's halving).

    N(z)/Q(z) = N(z)Q(−z) / Q(z)Q(−z), and the new denominator is even.
    """
    numerator, denominator = _sides(function, tally, convert)
    zero = tally.make([])

    def minus(left: list[Sum], right: list[Sum], shift: int) -> list[Sum]:
        work.check()
        difference = left + [zero] * (len(right) + shift - len(left))
        for index, term in enumerate(right, shift):
            difference[index] = difference[index] - term
        return difference[: power + 1]

    while power:
        power, odd = divmod(power, 2)
        even_q, odd_q = denominator[::2], denominator[1::2]
        same, other = numerator[odd::2], numerator[1 - odd :: 2]
        numerator = minus(convolve(tally, same, even_q), convolve(tally, other, odd_q), 1 - odd)
        if power:
            denominator = minus(convolve(tally, even_q, even_q), convolve(tally, odd_q, odd_q), 1)
    return numerator[0] if numerator else zero


def with_background(function: Quotient, background: Element) -> Quotient:
    """With background·t in place of t, so that L[t^a] = a! gives the permanent."""
    sides = (function.numerator, function.denominator)
    return Quotient(*([[c * background**a for a, c in enumerate(term)] for term in side] for side in sides))


def by_powers_of_t(ring: ExactRing, side: Bivariate) -> list[Polynomial]:
    """A side of a quotient as its coefficients in t, each a polynomial in z."""
    degree = max((a for term in side for a, c in enumerate(term) if not ring.is_zero(c)), default=0)
    return [
        ring.polynomial(term[a] if a < len(term) else ring.zero for term in side) for a in range(degree + 1)
    ]
