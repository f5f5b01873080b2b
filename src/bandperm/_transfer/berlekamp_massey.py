"""One batch of lanes of a board's path sums: what a job of the compiled engine runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any

from bandperm._base.watching import checkpoint
from bandperm._runtime.compiled import WIDTH
from bandperm._transfer.automaton import SKIP, Automaton

_EDGES_BETWEEN_CHECKS = 5 * 10**7


@dataclass(frozen=True)
class LaneGraph:
    """The states of all layers share one vector, where those at the start of the period come first."""

    size: int  # of those
    room: int  # for all
    opening: tuple[Any, ...]  # the head and the tail, as `multimodular_kernels.py` has a graph
    arrays: tuple[Any, ...]  # the period and the tail
    paths: list[tuple[int, Any]] | None  # None for a trace
    # How many eigenvalues a sequence's recurrence is expected to miss; None to take the plain traces.
    missed: int | None = None

    @property
    def edges(self) -> int:
        return max(1, len(self.arrays[2]))


def lane_graph(graph: Automaton, labels: Sequence[int], is_trace: bool) -> LaneGraph:
    """The lines of the factors are these labels, which rise, and then SKIP."""
    import numpy as np

    def scaled(indices: Any) -> Any:
        return np.array(indices, np.uint32) * np.uint32(WIDTH)

    layers, first, last = graph.layers, len(graph.head), len(graph.head) + len(graph.period)
    sizes = [*(layer.size for layer in layers), len(layers[-1].incoming)]
    sizes[first] = sizes[last] = 0
    *offsets, room = accumulate(sizes, initial=graph.size)
    offsets[first] = offsets[last] = 0

    def arrays(steps: Sequence[int], older: int) -> tuple[Any, ...]:
        # States with equally many edges go together, which the processor's branch predictor likes.
        listed = [
            (offsets[at + 1] + state, offsets[at], edges)
            for at in steps
            for state, edges in sorted(enumerate(layers[at].incoming), key=lambda x: len(x[1]))
        ]
        targets, bases, incoming = zip(*listed) if listed else ((), (), ())
        counts = np.fromiter(map(len, incoming), np.int64)
        sources, picked = np.fromiter(chain.from_iterable(chain(*incoming)), np.int64).reshape(-1, 2).T
        lines = np.where(picked == SKIP, len(labels), np.searchsorted(labels, picked))
        ends, turn = np.cumsum(counts).astype(np.uint32), np.array([older], np.uint32)
        return scaled(targets), ends, scaled(sources + np.repeat(bases, counts)), scaled(lines), turn

    opening = arrays([*range(first), *range(last, len(layers))], 0)
    repeated = arrays(range(first, len(layers)), len(layers[first].incoming))
    paths = ((offsets[0] + start, scaled([offsets[-1] + x for x in ends])) for start, ends in graph.paths)
    return LaneGraph(graph.size, room, opening, repeated, None if is_trace else list(paths))


class Batch:
    def __init__(self, is_small: bool, primes: Any, points: Any, weights: Any) -> None:
        from bandperm._simd.lane_arithmetic import aligned_array

        self._primes, factors = primes, aligned_array(weights.size + WIDTH)
        factors[: weights.size], factors[weights.size :] = weights.ravel(), points
        self._arithmetic = factors, primes, is_small

    def sums(self, graph: LaneGraph, longest: int) -> Any:
        """[periods, lane]. For a trace, the line for 0 means nothing."""
        if graph.paths is not None:
            total = 0
            for start, ends in graph.paths:
                total = (total + self._walked(graph, start, [1.0] * WIDTH, ends, longest)) % self._primes
            return total
        traces = self.traces_by_recurrence(graph, longest) if graph.missed is not None else None
        return self._traces(graph, longest) if traces is None else traces

    def _walked(self, graph: LaneGraph, state: int, start: Any, counted: Any, longest: int) -> Any:
        import numpy as np

        from bandperm._simd.lane_arithmetic import aligned_array
        from bandperm._transfer.multimodular_kernels import walk

        vectors, sums = aligned_array(2 * graph.room * WIDTH), np.zeros((longest + 1, WIDTH))
        vectors[state * WIDTH :][: len(start)] = start
        walk(graph.opening, *self._arithmetic, vectors, counted, sums, -1, 0)
        stride = 1 + _EDGES_BETWEEN_CHECKS // graph.edges
        for first in range(0, longest, stride):
            checkpoint()
            walk(graph.arrays, *self._arithmetic, vectors, counted, sums, first, min(first + stride, longest))
        return sums

    def _traces(self, graph: LaneGraph, longest: int) -> Any:
        import numpy as np

        from bandperm._simd.lane_arithmetic import aligned_array
        from bandperm._transfer.multimodular_kernels import closed_walks

        vectors, sums = aligned_array(2 * graph.room * WIDTH), np.zeros((longest + 1, WIDTH))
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
        terms = self._walked(graph, 0, start, counted, 2 * size - 1)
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
