"""The leading eigenvalue of a period's transfer matrix as a power series, by perturbation. Nothing is divided.

A step's matrix is M = N + x·P, where N holds the skips and P the picks. Skips lead from every state to the empty
window and stay there, so the period's skips have the eigenvalue 1 once, and otherwise 0. Let v be the vector before
a step and v′ that after it, with λ·v′ = M·v and v′ = 1 at the empty window. The terms of order j read

    v′_j − N·v_j + λ_j·v′_0 = P·v_(j−1) − Σ_{0<i<j} λ_i·v′_(j−i),

and likewise for u with μ·u = Mᵀ·u′. The rest follows along the trees of skips. The period's eigenvalue is the
product of its steps' λ.

No step of the period touches a carried column. So each set of those is a block of states that the period never
leaves, with its own empty window, and all blocks have the same eigenvalue and the same u·v.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import accumulate
from operator import mul

from bandperm._arithmetic.rings import Element, Polynomial, Ring
from bandperm._runtime.work import Work
from bandperm._transfer.automaton import SKIP, Automaton, Layer
from bandperm._transfer.path_sums import Tally

Vector = list[list[Element]]  # one series for each state
Pick = tuple[int, int, Element]  # (source, target, weight)


class Perturbation:
    """The states before all steps of the period are numbered through. A root is a state with an empty window."""

    def __init__(
        self, ring: Ring, graph: Automaton, weights: Mapping[int, Element], order: int, work: Work
    ) -> None:
        self._ring, self._graph, self._weights, self._order, self._work = ring, graph, weights, order, work
        self._tally = Tally(ring, False, order + 1, counts_picks=True)
        *firsts, size = accumulate((layer.size for layer in graph.period), initial=0)
        self._picks: list[Pick] = []
        skipped = [0] * size  # where a skip leads
        for layer, before, after in zip(graph.period, firsts, [*firsts[1:], 0]):
            for target, edges in enumerate(layer.incoming, after):
                for source, label in edges:
                    if label == SKIP:
                        skipped[before + source] = target
                    else:
                        self._picks.append((before + source, target, weights[label]))
        self._find_trees(skipped)

        own = {root: [ring.one] for root in self._roots}  # λ of the step that ends at this root
        self._right = [[ring(int(state in own))] for state in range(size)]
        for _ in range(order):
            terms = self._right_side(self._right, self._picks, own)
            for source, target in reversed(self._skips):
                terms[target] = terms[target] + terms[source]
            for root, series in own.items():
                series.append(terms[root])
            self._extend(self._right, terms)
        lap = accumulate(graph.period[1:], lambda root, _: skipped[root], initial=self._root_of[0])
        self.eigenvalue: Polynomial = reduce(self._tally.times, (ring.polynomial(own[root]) for root in lap))

    def _find_trees(self, skipped: list[int]) -> None:
        """The roots are the states on cycles of skips. Each state's own is that of its step and block."""
        roots = set(skipped)
        while len(fewer := {skipped[state] for state in roots}) < len(roots):
            roots = fewer
        self._roots, self._root_of = sorted(roots), list(range(len(skipped)))
        root_before = {skipped[root]: root for root in roots}
        sources: list[list[int]] = [[] for _ in skipped]
        for source, target in enumerate(skipped):
            if source not in roots:
                sources[target].append(source)
        self._skips: list[tuple[int, int]] = []  # (source, target), from the roots outward
        reached = list(self._roots)
        for target in reached:
            for source in sources[target]:
                self._skips.append((source, target))
                self._root_of[source] = root_before[self._root_of[target]]
            reached += sources[target]

    def _right_side(
        self, vector: Vector, picks: list[Pick], own: Mapping[int, list[Element]]
    ) -> list[Element]:
        self._work.check()
        zero, known = self._ring.zero, {root: series[1:] for root, series in own.items()}
        terms = [
            -sum(map(mul, known[root], reversed(series)), zero) for root, series in zip(self._root_of, vector)
        ]
        for source, target, weight in picks:
            terms[target] = terms[target] + vector[source][-1] * weight
        return terms

    def _extend(self, vector: Vector, terms: list[Element]) -> None:
        for root in self._roots:
            terms[root] = self._ring.zero
        for series, term in zip(vector, terms):
            series.append(term)

    def _left(self) -> Vector:
        """u, whose terms of order 0 are all 1. So μ_j, which the root gives, comes off every other state."""
        ring = self._ring
        own = {root: [ring.one] for root in self._roots}
        left = [[ring.one] for _ in self._right]
        backward = [(target, source, weight) for source, target, weight in self._picks]
        for _ in range(self._order):
            terms = self._right_side(left, backward, own)
            for root, series in own.items():
                series.append(terms[root])
                terms[root] = ring.zero
            for source, target in self._skips:
                terms[source] = terms[source] + terms[target] - own[self._root_of[source]][-1]
            self._extend(left, terms)
        return left

    def ends_factor(self) -> tuple[Polynomial, Polynomial]:
        """A long board's sum is λ^periods times this quotient, since the periods act in each block as v·uᵀ/(u·v)."""
        ring, graph, times = self._ring, self._graph, self._tally.times
        u, v = ([ring.polynomial(x) for x in vector[: graph.size]] for vector in (self._left(), self._right))
        blocks: dict[int, dict[int, Polynomial]] = {}
        for state, value in enumerate(v):
            blocks.setdefault(self._root_of[state], {})[state] = value
        leaving = {root: self._walked(block, graph.tail) for root, block in blocks.items()}
        total = nothing = ring.polynomial([])
        for start, ends in graph.paths:
            entering: dict[int, Polynomial] = {}
            for state, value in self._walked({start: ring.polynomial([ring.one])}, graph.head).items():
                root = self._root_of[state]
                entering[root] = entering.get(root, nothing) + times(value, u[state])
            for root, value in entering.items():
                reached = [leaving[root][end] for end in ends if end in leaving[root]]
                total = total + times(value, sum(reached, nothing))
        inner = sum((times(u[state], value) for state, value in blocks[self._root_of[0]].items()), nothing)
        return total, inner

    def _walked(self, vector: dict[int, Polynomial], layers: Sequence[Layer]) -> dict[int, Polynomial]:
        """States whose sum is 0 are left out."""
        for layer in layers:
            self._work.check()
            before, vector = vector, {}
            for target, edges in enumerate(layer.incoming):
                terms = [
                    before[source]
                    if label == SKIP
                    else self._tally.marked(before[source] * self._weights[label])
                    for source, label in edges
                    if source in before
                ]
                if terms:
                    vector[target] = sum(terms[1:], terms[0])
        return vector
