"""One batch of lanes of a board's path sums: what a job of the compiled engine runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any

import numpy as np

from bandperm._base.watching import checkpoint
from bandperm._runtime.compiled import WIDTH
from bandperm._simd.lane_arithmetic import aligned_array
from bandperm._transfer.automaton import SKIP, Automaton
from bandperm._transfer.multimodular_kernels import closed_walks, power_sums, shortest_recurrence, walk

_EDGES_BETWEEN_CHECKS = 5 * 10**7


@dataclass(frozen=True)
class LaneGraph:
    """The states of all layers share one vector, where those at the start of the period come first."""

    size: int  # of those
    room: int  # for all
    edges: int  # in `arrays`
    opening: tuple[Any, ...]  # the head and the tail, as `multimodular_kernels.py` has a graph
    arrays: tuple[Any, ...]  # the period and the tail
    paths: list[tuple[int, Any]] | None  # None for a trace
    # How many eigenvalues a sequence's recurrence is expected to miss; None to take the plain traces.
    missed: int | None = None


def lane_graph(graph: Automaton, labels: Sequence[int], is_trace: bool) -> LaneGraph:
    """The lines of the factors are these labels, which rise, and then SKIP."""

    def scaled(indices: Any) -> Any:
        return np.array(indices, np.uint32) * np.uint32(WIDTH)

    layers, first, last = graph.layers, len(graph.head), len(graph.head) + len(graph.period)
    sizes = [*(layer.size for layer in layers), len(layers[-1].incoming)]
    sizes[first] = sizes[last] = 0
    *offsets, room = accumulate(sizes, initial=graph.size)
    offsets[first] = offsets[last] = 0

    def arrays(steps: Sequence[int], older: int) -> tuple[Any, ...]:
        # States with equally many edges go together, which the processor's branch predictor likes.
        targets, bases, incoming = list[int](), list[int](), list[Any]()
        for at in steps:
            into = layers[at].incoming
            order = np.argsort(list(map(len, into)), kind="stable")
            targets += (order + offsets[at + 1]).tolist()
            bases += [offsets[at]] * len(into)
            incoming += map(into.__getitem__, order.tolist())
        counts = np.fromiter(map(len, incoming), np.int64)
        sources, picked = np.fromiter(chain.from_iterable(chain(*incoming)), np.int64).reshape(-1, 2).T
        lines = np.where(picked == SKIP, len(labels), np.searchsorted(labels, picked))
        ends, turn = np.cumsum(counts).astype(np.uint32), np.array([older], np.uint32)
        return scaled(targets), ends, scaled(sources + np.repeat(bases, counts)), scaled(lines), turn

    opening = arrays([*range(first), *range(last, len(layers))], 0)
    repeated = arrays(range(first, len(layers)), len(layers[first].incoming))
    paths = ((offsets[0] + start, scaled(np.add(ends, offsets[-1]))) for start, ends in graph.paths)
    return LaneGraph(graph.size, room, len(repeated[2]), opening, repeated, None if is_trace else list(paths))


class Batch:
    def __init__(self, is_small: bool, primes: Any, points: Any, weights: Any) -> None:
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
        vectors, sums = aligned_array(2 * graph.room * WIDTH), np.zeros((longest + 1, WIDTH))
        vectors[state * WIDTH :][: len(start)] = start
        walk(graph.opening, *self._arithmetic, vectors, counted, sums, -1, 0)
        for first, last in _stretches(longest, graph.edges):
            walk(graph.arrays, *self._arithmetic, vectors, counted, sums, first, last)
        return sums

    def _traces(self, graph: LaneGraph, longest: int) -> Any:
        vectors, sums = aligned_array(2 * graph.room * WIDTH), np.zeros((longest + 1, WIDTH))
        for first, last in _stretches(graph.size, graph.edges * longest):
            closed_walks(graph.arrays, *self._arithmetic, vectors, sums, first, last)
        return sums

    def divisor_of_determinant(self, graph: LaneGraph) -> Any:
        """The shortest recurrence of one sequence uᵀMⁿv, as [coefficient, lane]; empty if the lanes differ.

        It divides det(I − zM), and stands for as many eigenvalues as its order. Only repeated ones are missed.
        """
        size, chance = graph.size, np.random.default_rng(0)
        start = chance.integers(1, 2**28, size).repeat(WIDTH)
        counted = np.sort(chance.integers(0, size, 8 + size // 4).astype(np.uint32)) * np.uint32(WIDTH)
        terms = self._walked(graph, 0, start, counted, 2 * size - 1)
        return shortest_recurrence(terms, self._primes).reshape(-1, WIDTH)

    def traces_by_recurrence(self, graph: LaneGraph, longest: int) -> Any:
        """The eigenvalues that the recurrence misses are fixed by just as many plain traces."""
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
        normaliser = np.array([pow(int(x), -1, int(p)) for x, p in zip(polynomial[0], self._primes)], float)
        return power_sums(polynomial.ravel(), normaliser, self._primes, longest)


def _stretches(count: int, edges_each: int) -> Iterator[tuple[int, int]]:
    """Short enough that an interrupt or the time limit is seen between them."""
    stride = 1 + _EDGES_BETWEEN_CHECKS // max(1, edges_each)
    for first in range(0, count, stride):
        checkpoint()
        yield first, min(first + stride, count)


def _from_power_sums(sums: list[int], prime: int) -> list[int]:
    """Π (1 − λz) from sums[n] = Σ λ^n, by Newton's identities."""
    coefficients = [1]
    for n in range(1, len(sums)):
        total = sum(c * p for c, p in zip(reversed(coefficients), sums[1:]))
        coefficients.append(-total * pow(n, -1, prime) % prime)
    return coefficients


def missed_eigenvalues(graph: LaneGraph, is_small: bool, prime: int, point: int, weights: list[int]) -> int:
    lanes = np.array([prime, point, *weights], float)[:, None].repeat(WIDTH, 1)
    return graph.size + 1 - len(Batch(is_small, lanes[0], lanes[1], lanes[2:]).divisor_of_determinant(graph))


def evaluate(
    graphs: list[LaneGraph], lengths: list[int], is_small: bool, primes: Any, points: Any, weights: Any
) -> Any:
    batch = Batch(is_small, primes, points, weights)
    total = 0
    for graph in graphs:
        total = (total + batch.sums(graph, lengths[-1])[lengths]) % primes
    return total
