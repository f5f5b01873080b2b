"""The leading eigenvalue of the transfer matrix as a power series, by perturbation. Nothing is divided.

M = N + x·P, where N holds the skips and P the picks. Skips lead from every state to the empty one and stay
there, so N has the eigenvalue 1 once, and otherwise 0. With λ·v = M·v, the terms of order j read

    v_j − N·v_j + λ_j·v_0 = P·v_(j−1) − Σ_{0<i<j} λ_i·v_(j−i),

and likewise for u with λ·u = Mᵀ·u. Both are 1 at the empty state. The rest follows along the tree of skips.
"""

from collections.abc import Mapping
from operator import mul

from bandperm._arithmetic.rings import Element, Polynomial, Ring, multiply_low
from bandperm._runtime.work import Work
from bandperm._transfer.automaton import SKIP, Automaton


class Perturbation:
    """A vector is kept as one series for each state."""

    def __init__(
        self, ring: Ring, graph: Automaton, weights: Mapping[int, Element], order: int, work: Work
    ) -> None:
        self._ring, self._graph, self._order, self._work = ring, graph, order, work
        (layer,) = graph.layers  # one step, repeated
        edges = [(source, to, place) for to, into in enumerate(layer.incoming) for source, place in into]
        self._picks = [(source, target, weights[place]) for source, target, place in edges if place != SKIP]
        self._empty = next(source for source, target, place in edges if place == SKIP and source == target)
        self._skips: list[tuple[int, int]] = []  # (source, target), from the empty state outward
        reached = [self._empty]
        for target in reached:
            sources = [x for x, place in layer.incoming[target] if place == SKIP and x != target]
            self._skips += [(source, target) for source in sources]
            reached += sources

        self.eigenvalue = [ring.one]
        self._right = [[ring(int(state == self._empty))] for state in range(graph.size)]
        for _ in range(order):
            terms = self._right_side(self._right, self._picks)
            for source, target in reversed(self._skips):
                terms[target] = terms[target] + terms[source]
            self.eigenvalue.append(terms[self._empty])
            self._extend(self._right, terms)

    def _right_side(
        self, vector: list[list[Element]], picks: list[tuple[int, int, Element]]
    ) -> list[Element]:
        """For u, whose terms of order 0 are all 1, the sum takes in λ_j too."""
        self._work.check()
        zero, known = self._ring.zero, self.eigenvalue[1:]
        terms = [-sum(map(mul, known, reversed(series)), zero) for series in vector]
        for source, target, weight in picks:
            terms[target] = terms[target] + vector[source][-1] * weight
        return terms

    def _extend(self, vector: list[list[Element]], terms: list[Element]) -> None:
        terms[self._empty] = self._ring.zero
        for series, term in zip(vector, terms):
            series.append(term)

    def ends_factor(self) -> tuple[Polynomial, Polynomial]:
        """A long strip's sum is λ^length times this quotient: u at the start, times v summed at the end, over u·v."""
        ring, length = self._ring, self._order + 1
        left = [[ring.one] for _ in range(self._graph.size)]
        backward = [(target, source, weight) for source, target, weight in self._picks]
        for _ in range(self._order):
            terms = self._right_side(left, backward)
            terms[self._empty] = ring.zero
            for source, target in self._skips:
                terms[source] = terms[source] + terms[target]
            self._extend(left, terms)
        u, v = ([ring.polynomial(series) for series in vector] for vector in (left, self._right))
        nothing = ring.polynomial([])
        at_end = sum((v[state] for state in self._graph.paths[0][1]), nothing)
        inner = sum((multiply_low(a, b, length) for a, b in zip(u, v)), nothing)
        return multiply_low(u[0], at_end, length), inner
