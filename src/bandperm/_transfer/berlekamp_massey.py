"""One batch of lanes of a strip's path sums: what a job of the compiled engine runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from bandperm._base.watching import checkpoint
from bandperm._runtime.compiled import WIDTH
from bandperm._transfer.automaton import SKIP, Automaton

_EDGES_BETWEEN_CHECKS = 5 * 10**7


@dataclass(frozen=True)
class LaneGraph:
    arrays: tuple[Any, Any, Any, Any]  # as `multimodular_kernels.py` has them
    accepting: Any  # None where paths end at their start
    # How many eigenvalues a sequence's recurrence is expected to miss; None to take the plain traces.
    missed: int | None = None

    @property
    def size(self) -> int:
        return len(self.arrays[0])

    @property
    def edges(self) -> int:
        return max(1, len(self.arrays[2]))


def lane_graph(graph: Automaton, places: Sequence[int]) -> LaneGraph:
    """Labels number the places, and then SKIP."""
    import numpy as np

    # States with equally many edges go together, which the processor's branch predictor likes.
    targets = sorted(range(graph.size), key=lambda state: len(graph.incoming[state]))
    listed = [graph.incoming[state] for state in targets]
    edges = np.fromiter(chain.from_iterable(chain.from_iterable(listed)), np.int64).reshape(-1, 2)
    labels = np.where(edges[:, 1] == SKIP, len(places), np.searchsorted(places, edges[:, 1]))

    def scaled(indices: Any) -> Any:
        return np.array(indices, np.uint32) * np.uint32(WIDTH)

    ends = np.cumsum(list(map(len, listed))).astype(np.uint32)
    accepting = None if graph.accepting is None else scaled(graph.accepting)
    return LaneGraph((scaled(targets), ends, scaled(edges[:, 0]), scaled(labels)), accepting)


class Batch:
    def __init__(self, is_small: bool, primes: Any, points: Any, weights: Any) -> None:
        from bandperm._simd.lane_arithmetic import aligned_array

        self._primes, factors = primes, aligned_array(weights.size + WIDTH)
        factors[: weights.size], factors[weights.size :] = weights.ravel(), points
        self._arithmetic = factors, primes, is_small

    def sums(self, graph: LaneGraph, longest: int) -> Any:
        """[length, lane], for the lengths from 1; the line for 0 means nothing."""
        if graph.accepting is not None:
            return self._walked(graph, [1.0] * WIDTH, graph.accepting, longest)
        traces = self.traces_by_recurrence(graph, longest) if graph.missed is not None else None
        return self._traces(graph, longest) if traces is None else traces

    def _walked(self, graph: LaneGraph, start: Any, counted: Any, longest: int) -> Any:
        import numpy as np

        from bandperm._simd.lane_arithmetic import aligned_array
        from bandperm._transfer.multimodular_kernels import walk

        vectors, sums = aligned_array(2 * graph.size * WIDTH), np.zeros((longest + 1, WIDTH))
        vectors[: len(start)] = start
        stride = 1 + _EDGES_BETWEEN_CHECKS // graph.edges
        for first in range(0, longest, stride):
            checkpoint()
            walk(graph.arrays, *self._arithmetic, vectors, counted, sums, first, min(first + stride, longest))
        return sums

    def _traces(self, graph: LaneGraph, longest: int) -> Any:
        import numpy as np

        from bandperm._simd.lane_arithmetic import aligned_array
        from bandperm._transfer.multimodular_kernels import closed_walks

        vectors, sums = aligned_array(2 * graph.size * WIDTH), np.zeros((longest + 1, WIDTH))
        stride = 1 + _EDGES_BETWEEN_CHECKS // (graph.edges * longest)
        for first in range(0, graph.size, stride):
            checkpoint()
            closed_walks(
                graph.arrays, *self._arithmetic, vectors, sums, first, min(first + stride, graph.size)
            )
        return sums

    def divisor_of_determinant(self, graph: LaneGraph) -> Any:
        """The shortest recurrence of one sequence uᵀMⁿv, as [coefficient, lane]; empty if the lanes differ.

        It divides det(I − zM), and stands for as many eigenvalues as its order. Only repeated ones are missed.
        """
        import numpy as np

        from bandperm._transfer.multimodular_kernels import shortest_recurrence

        size, chance = graph.size, np.random.default_rng(0)
        start = chance.integers(1, 2**28, size).repeat(WIDTH)
        counted = np.sort(chance.integers(0, size, 8 + size // 4).astype(np.uint32)) * np.uint32(WIDTH)
        terms = self._walked(graph, start, counted, 2 * size - 1)
        terms[0] = int(start[counted].sum()) % self._primes
        return shortest_recurrence(terms, self._primes).reshape(-1, WIDTH)

    def traces_by_recurrence(self, graph: LaneGraph, longest: int) -> Any:
        """The eigenvalues that the recurrence misses are fixed by just as many plain traces."""
        import numpy as np

        divisor = self.divisor_of_determinant(graph)
        missed = graph.size + 1 - len(divisor)
        if not len(divisor) or missed >= longest:
            return None
        sums = self._power_sums(divisor, longest)
        if not missed:
            return sums
        rest = (self._traces(graph, missed) - sums[: missed + 1]).astype(np.int64).T.tolist()
        other = np.array([_from_power_sums(lane, int(p)) for lane, p in zip(rest, self._primes)], float).T
        return sums + self._power_sums(other, longest)

    def _power_sums(self, polynomial: Any, longest: int) -> Any:
        import numpy as np

        from bandperm._transfer.multimodular_kernels import power_sums

        normaliser = np.array([pow(int(x), -1, int(p)) for x, p in zip(polynomial[0], self._primes)], float)
        return power_sums(polynomial.ravel(), normaliser, self._primes, longest)


def _from_power_sums(sums: list[int], prime: int) -> list[int]:
    """Π (1 − λz) from sums[n] = Σ λ^n, by Newton's identities."""
    coefficients = [1]
    for n in range(1, len(sums)):
        total = sum(c * p for c, p in zip(reversed(coefficients), sums[1:]))
        coefficients.append(-total * pow(n, -1, prime) % prime)
    return coefficients


def evaluate(
    graphs: list[LaneGraph], lengths: list[int], is_small: bool, primes: Any, points: Any, weights: Any
) -> Any:
    batch = Batch(is_small, primes, points, weights)
    total = 0
    for graph in graphs:
        total = (total + batch.sums(graph, lengths[-1])[lengths]) % primes
    return total
