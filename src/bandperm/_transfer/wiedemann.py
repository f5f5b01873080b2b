"""The sums of a live automaton, and their generating function by the minimal polynomial.

Let v be the vector after the head and M the period's matrix. A random projection of v, Mv, M²v, … suggests a
monic q. Then q(M)v = 0 is verified in exact integers, and so every sum over the ends satisfies q's recurrence.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice
from typing import Any

import numpy as np
from flint import fmpz, fmpz_mat, fmpz_mod_poly_ctx, fmpz_poly

from bandperm._arithmetic.ratios import Ratio
from bandperm._arithmetic.rings import INTEGERS, Element, ExactRing
from bandperm._base.memory import require_memory
from bandperm._costs import transfer as costs
from bandperm._runtime.work import Work
from bandperm._transfer.automaton import SKIP
from bandperm._transfer.c_finite import SPARE_TERMS, from_recurrence, guessed_recurrence
from bandperm._transfer.live_states import Edges, LiveGraph

_PROJECTION_BITS, _PRIME = 29, 2**31 - 1
_STRETCH = 2**17  # of edges, between two looks at the clock


class _Layer:
    """A step as it is applied. The first edge into a state needs no addition, and a weight of 1 no product."""

    def __init__(self, edges: Edges, weights: Mapping[int, Element], zero: Element) -> None:
        self._size, self._zero = edges.size, zero
        order = np.argsort(edges.targets, kind="stable")
        sources, targets, picked = edges.sources[order], edges.targets[order], edges.labels[order]
        ranks = np.arange(len(targets)) - np.searchsorted(targets, targets)  # no target repeats within a rank
        labels = [label for label in np.unique(picked).tolist() if label != SKIP and weights[label] != 1]
        kinds: list[tuple[Any, Any]] = [(None, ~np.isin(picked, labels))]
        kinds += [(np.fromiter([weights[label]], object), picked == label) for label in labels]
        self._groups = [
            (rank > 0, weight, sources[stretch], targets[stretch])
            for rank in range(ranks.max(initial=0) + 1)
            for weight, has_it in kinds
            for chosen in [np.flatnonzero(has_it & (ranks == rank))]
            for stretch in (chosen[at : at + _STRETCH] for at in range(0, len(chosen), _STRETCH))
        ]

    def applied(self, vector: Any, work: Work) -> Any:
        result = np.empty((self._size, *vector.shape[1:]), object)
        result.fill(self._zero)
        for adds, weight, sources, targets in self._groups:
            work.check()
            values = vector[sources] if weight is None else vector[sources] * weight
            result[targets] = result[targets] + values if adds else values
        return result

    def applied_to_residues(self, vector: Any, work: Work) -> Any:
        result = np.zeros(self._size, np.int64)
        for _, weight, sources, targets in self._groups:
            work.check()
            values = vector[sources]
            result[targets] += values if weight is None else values * (weight[0] % _PRIME) % _PRIME
        return result % _PRIME


class Walker:
    """In arrays of exact objects: one long addition costs less than a walk for each of its words would."""

    def __init__(self, ring: ExactRing, graph: LiveGraph, weights: Mapping[int, Element], work: Work) -> None:
        self._graph, self._work = graph, work
        # Python's own integers are the quicker to add.
        self._zero: Element = 0 if ring is INTEGERS else ring.zero
        self._one: Element = 1 if ring is INTEGERS else ring.one
        own = {label: int(w) for label, w in weights.items()} if ring is INTEGERS else weights
        self._head, self._period, self._tail = (
            [_Layer(edges, own, self._zero) for edges in part]
            for part in (graph.head, graph.period, graph.tail)
        )

    def _through(self, layers: Sequence[_Layer], vector: Any) -> Any:
        for layer in layers:
            vector = layer.applied(vector, self._work)
        return vector

    def _vectors(self) -> Iterator[Any]:
        vector = np.fromiter((self._zero, self._one), object)[self._graph.starts.astype(int)]
        vector = self._through(self._head, vector)
        while True:
            yield vector
            vector = self._through(self._period, vector)

    def _sum(self, vector: Any) -> Element:
        return sum(self._through(self._tail, vector)[self._graph.ends], self._zero)

    def sums(self) -> Iterator[Element]:
        """For 0, 1, 2, … periods. Not for a trace."""
        return map(self._sum, self._vectors())

    def least_orders(self) -> Iterator[int]:
        """Rising lower bounds on the minimal polynomial's degree, from a quick walk mod a prime, until it is found."""
        vector, terms = self._graph.starts.astype(np.int64), list[int]()
        projection = np.random.default_rng(0).integers(1, _PRIME, self._graph.size)
        while True:
            for _ in range(16 + len(terms) // 4):
                for layer in self._period if terms else self._head:
                    vector = layer.applied_to_residues(vector, self._work)
                terms.append(int((projection * vector % _PRIME).sum()))
            yield (order := fmpz_mod_poly_ctx(_PRIME).minpoly(terms).degree())
            if 2 * order + SPARE_TERMS <= len(terms):
                return

    def function(self, longest: float = float("inf")) -> Ratio:
        """Over the integers. With `longest` it may be right only up to that many periods, where that is quicker."""
        if self._graph.blocks is not None:
            return self._traces()
        chance = np.random.default_rng(0)
        while True:
            projection = chance.integers(1, 2**_PROJECTION_BITS, self._graph.size).astype(object)
            sums, projected, due = list[fmpz](), list[fmpz](), 0
            for periods, vector in zip(count(), self._vectors()):
                sums.append(fmpz(self._sum(vector)))
                if periods >= longest:
                    return Ratio(fmpz_poly(sums))
                projected.append(fmpz(projection.dot(vector)))
                # Verifying takes half as many steps again.
                if periods < due or 1.5 * periods > longest:
                    continue
                due = periods + 4 + periods // 12
                size = costs.OBJECT_BYTES + 1.2 * projected[-1].bit_length() / 8
                require_memory(costs.WALKED_VECTORS * len(vector) * size, "the minimal polynomial")
                if (guess := guessed_recurrence(projected, self._work)) is not None:
                    if self.is_annihilated_by(guess):
                        return from_recurrence(guess, sums)
                    break  # the projection was unlucky

    def is_annihilated_by(self, polynomial: Sequence[fmpz]) -> bool:
        """Whether q(M)v = 0, by Horner's rule."""
        start = next(self._vectors())
        support, total = np.flatnonzero(start), start * int(polynomial[-1])
        for coefficient in islice(reversed(polynomial), 1, None):
            total = self._through(self._period, total)
            total[support] += start[support] * int(coefficient)
        return not np.count_nonzero(total)

    def _traces(self) -> Ratio:
        """Σ tr(M^n) z^n = size − z Q′/Q, for Q = det(1 − zM). No cycle leaves its block, so Q is their product."""
        size, determinant = self._graph.size, fmpz_poly(1)
        for block in np.unique(self._graph.blocks):
            states = np.flatnonzero(self._graph.blocks == block)
            columns = np.zeros((size, len(states)), object)
            columns[states, range(len(states))] = 1
            matrix = fmpz_mat(self._through(self._period, columns)[states].tolist())
            determinant *= fmpz_poly(matrix.charpoly().coeffs()[::-1])
        return Ratio(size * determinant - determinant.derivative().left_shift(1), determinant)
