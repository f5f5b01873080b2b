"""The first terms of a long board's rook polynomial R(x) = Σ r_j x^j, at any length. Any ring will do.

The coefficient of x^j in log R is a sum over clusters: sets of at most j entries, connected through shared
rows and columns. Going from a row through a column to another row takes two entries and moves at most
k − 1 rows, so a cluster spans at most ⌊j/2⌋(k − 1) + 1 rows. Only the first and last k − 1 rows of a strip
differ from the rest. So once a strip is long enough that no cluster touches both its ends, each further
row adds the same amount to log R, and a joined strip has just that amount for every row.
That amount is log λ, for the one eigenvalue of the transfer matrix that does not vanish at x = 0.
"""

from collections.abc import Mapping, Sequence
from itertools import islice

from bandperm._analytic.rayleigh_schrodinger import Perturbation
from bandperm._arithmetic.rings import Element, Ring, coefficients
from bandperm._runtime.work import Work
from bandperm._transfer.automaton import automata
from bandperm._transfer.board import Part
from bandperm._transfer.path_sums import Tally, path_sums

Series = list[Element]


def settled_length(width: int, order: int) -> int:
    """From this length on, log R is linear in the length, up to x^order."""
    return (order // 2 + 2) * (width - 1) + 1


class ShortBoards:
    def __init__(self, ring: Ring, weights: Mapping[int, Element], order: int, work: Work) -> None:
        self._ring, self._weights, self._order, self._work = ring, weights, order, work
        self._tally = Tally(ring, False, order + 1, counts_picks=True)

    def _polynomial(self, part: Part) -> Element:
        graphs = automata(part.board, self._work)
        return next(islice(path_sums(graphs, self._weights, self._tally, self._work), part.periods, None))

    def rooks(self, parts: Sequence[Part]) -> Series:
        """r_0..r_order, by walking the whole board."""
        total = self._tally.make([self._ring.one])
        for part in parts:
            total = self._tally.times(total, self._tally.power(self._polynomial(part), part.copies))
        return coefficients(self._ring, total, self._order + 1)

    def logarithm(self, parts: Sequence[Part]) -> tuple[Series, Series]:
        """x·R′/R for the board, and what one more row in the middle of a long strip adds to that."""
        total = per_row = [self._ring.zero] * (self._order + 1)
        for part in parts:
            if part.periods < settled_length(part.board.width, self._order):
                own = self._log_derivative(self._polynomial(part))
            else:
                (graph,) = automata(part.board, self._work)
                series = Perturbation(self._ring, graph, self._weights, self._order, self._work)
                per_row = self._log_derivative(self._ring.polynomial(series.eigenvalue))
                own = [step * part.periods for step in per_row]
                if part.board.ends is not None:
                    above, below = map(self._log_derivative, series.ends_factor())
                    own = [a + b - c for a, b, c in zip(own, above, below)]
            total = [a + b * part.copies for a, b in zip(total, own)]
        return total, per_row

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
        states = part.board.states
        edges = states * part.board.edges_per_state
        if order is not None and part.periods >= settled_length(part.board.width, order):
            on_elements += (1 if part.board.ends is None else 3) * order * (edges + states * order / 2)
        else:
            on_polynomials += (part.periods + 2) * (states if part.board.ends is None else 1) * edges
    return on_polynomials, on_elements
