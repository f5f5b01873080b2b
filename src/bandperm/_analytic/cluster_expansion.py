"""The first terms of a long board's rook polynomial R(x) = Σ r_j x^j, at any length. Any ring will do.

The coefficient of x^j in log R is a sum over clusters: sets of at most j entries, connected through shared
rows and columns. Going from a row through a column to another row takes two entries and moves at most
k − 1 rows, for a window of k columns, so a cluster spans at most ⌊j/2⌋(k − 1) + 1 rows. A carried column joins only
rows of the head and the tail, so a cluster that passes through one reaches no further than that into the periods,
from both ends together. Among the periods, only the first and last k − 1 rows differ from the rest, and those whose
window starts left of the board. So once no cluster can cross the periods, each further one adds the same amount
to log R, and a joined strip with no head or tail has just that amount for every period.
That amount is log λ, for the one eigenvalue of the period's transfer matrix that does not vanish at x = 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from bandperm._analytic.rayleigh_schrodinger import Perturbation
from bandperm._arithmetic.rings import Element, Polynomial, Ring, coefficients
from bandperm._runtime.work import Work
from bandperm._transfer.automaton import automata
from bandperm._transfer.board import Board, Part
from bandperm._transfer.path_sums import Tally, path_sums

Series = list[Element]


def settled_periods(board: Board, order: int) -> int:
    """From so many periods on, log R is linear in their number, up to x^order."""
    reach = board.width - 1
    missing = 0 if board.ends is None else board.ends[0]
    rows = (order // 2 + 1) * reach + max(reach, missing) + 1
    return -(-rows // len(board.period))


class ShortBoards:
    """`convert` takes a board's weight into the ring."""

    def __init__(self, ring: Ring, convert: Callable[[Element], Element], order: int, work: Work) -> None:
        self._ring, self._convert, self._order, self._work = ring, convert, order, work
        self._tally = Tally(ring, False, order + 1, counts_picks=True)

    def _weights(self, board: Board) -> dict[int, Element]:
        return {label: self._convert(weight) for label, weight in board.weights.items()}

    def _polynomial(self, part: Part) -> Element:
        # With the periods in the head, the tail is walked once, not after each of them.
        graphs = [
            replace(graph, head=graph.head + graph.period * part.periods)
            for graph in automata(part.board, self._work)
        ]
        return next(path_sums(graphs, self._weights(part.board), self._tally, self._work))

    def rooks(self, parts: Sequence[Part]) -> Series:
        """r_0..r_order, by walking the whole board."""
        total = self._tally.make([self._ring.one])
        for part in parts:
            total = self._tally.times(total, self._tally.power(self._polynomial(part), part.copies))
        return coefficients(self._ring, total, self._order + 1)

    def logarithm(self, parts: Sequence[Part]) -> tuple[Series, Series]:
        """x·R′/R for the board, and what one more period in the middle of a long part adds to that."""
        total = per_period = [self._ring.zero] * (self._order + 1)
        for part in parts:
            factor, own, added = self._factored(part)
            if factor is not None:
                own = [a + b for a, b in zip(own, self._log_derivative(factor))]
            total, per_period = [a + b * part.copies for a, b in zip(total, own)], added or per_period
        return total, per_period

    def factored(self, parts: Sequence[Part]) -> tuple[Polynomial, Series]:
        """F and x·G′/G, where R = F·G and F holds the defects. A large one would make a logarithm cancel."""
        product, total = self._tally.make([self._ring.one]), [self._ring.zero] * (self._order + 1)
        for part in parts:
            factor, own, _ = self._factored(part)
            if factor is not None:
                product = self._tally.times(product, self._tally.power(factor, part.copies))
            total = [a + b * part.copies for a, b in zip(total, own)]
        return product, total

    def _factored(self, part: Part) -> tuple[Polynomial | None, Series, Series | None]:
        """For one copy: F, or None for 1; x·G′/G; and, if the part is long, x·λ′/λ."""
        board = part.board
        if part.periods < settled_periods(board, self._order):
            return self._polynomial(part), [self._ring.zero] * (self._order + 1), None
        (graph,) = automata(board, self._work)
        series = Perturbation(self._ring, graph, self._weights(board), self._order, self._work)
        per_period = self._log_derivative(series.eigenvalue)
        own = [step * part.periods for step in per_period]
        if board.is_trace:
            return None, own, per_period
        above, below = series.ends_factor()
        return above, [a - b for a, b in zip(own, self._log_derivative(below))], per_period

    def _log_derivative(self, polynomial: Element) -> Series:
        r = coefficients(self._ring, polynomial, self._order + 1)
        g = [self._ring.zero]
        for j in range(1, self._order + 1):
            self._work.check()
            g.append(r[j] * j - sum((g[i] * r[j - i] for i in range(1, j)), self._ring.zero))
        return g


def operations(parts: Sequence[Part], order: int | None = None) -> tuple[float, float]:
    """Those on polynomials and those on elements that `rooks` takes or, given its order, `logarithm`."""
    on_polynomials = on_elements = 0.0
    for part in parts:
        board, period = part.board, len(part.board.period)
        states, edges = board.states, board.states * board.edges_per_state
        starts = states if board.ends is None else 1
        head, tail = len(board.head) / period, len(board.tail) / period
        if order is not None and part.periods >= settled_periods(board, order):
            on_elements += (1 if board.is_trace else 3) * order * (edges + period * states * order / 2)
            on_polynomials += starts * (head + tail) * edges / 4  # few states are reached from one start
        else:
            on_polynomials += (part.periods + 2 + head + tail) * starts * edges
    return on_polynomials, on_elements
