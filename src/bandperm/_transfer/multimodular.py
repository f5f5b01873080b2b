"""The transfer matrix in compiled code, mod primes at many values of t, for wide bands.

A row picks a place or skips, and those choices fix a path. So the coefficients of a strip's sum of length L
add up in size to at most (1 + Σ|w|)^L, and on a full board to (Σ|w|)^L: that is the bound for the primes.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from math import log2
from typing import Any

from bandperm._arithmetic.images import Images, image_count
from bandperm._base.errors import Declined
from bandperm._runtime.compiled import WIDTH, Kernels
from bandperm._runtime.work import Work
from bandperm._simd.sampling import (
    FIRST_POINT,
    INTERPOLATION,
    interpolate,
    interpolation_seconds,
    sample,
    sample_bytes,
    sampling_seconds,
)
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer.automaton import (
    BYTES_PER_EDGE,
    SECONDS_PER_EDGE,
    automata,
    edges_per_state,
    state_counts,
)
from bandperm._transfer.berlekamp_massey import Batch, LaneGraph, evaluate, lane_graph
from bandperm._transfer.board import Board, ByLength
from bandperm._transfer.path_sums import Sum
from bandperm._transfer.strips import Ends

_KERNELS = Kernels("bandperm._transfer.multimodular_kernels", seconds=2.5), INTERPOLATION
_LONGEST = 2**22
_MOST_PRIME_BITS, _LEAST_PRIME_BITS = 47, 32
_PRODUCT_SECONDS = 3e-9  # of one vector of residues
# A sequence that takes longer than this yields its first quarter and its first half early.
_STAGED_FROM_SECONDS = 5.0


class _Sampler:
    """The sizes and times of the sums of strips up to one length."""

    def __init__(self, board: Board, length: int) -> None:
        self.board, self.length, self.ring = board, length, board.task.ring
        weights = board.strip.weights.values()
        self.row_size = max(1, sum(map(self.ring.magnitude, weights)) + (not board.strip.full))
        self.points = self.points_for(length)
        # A state has two edges at most for each place and for SKIP. Small weights multiply without reduction.
        bits = 53 - (2 * (self.row_size + FIRST_POINT + self.points)).bit_length()
        self.is_small = bits >= _LEAST_PRIME_BITS and not self.ring.is_complex
        self.prime_bits = min(
            _MOST_PRIME_BITS, bits if self.is_small else 53 - (2 * len(weights) + 2).bit_length()
        )
        self.images = image_count(self.ring, length * log2(self.row_size), self.prime_bits)

    def points_for(self, length: int) -> int:
        return 1 if self.board.strip.full else length + 1

    def images_for(self, length: int) -> Images:
        return Images(self.ring, self.row_size**length, self.prime_bits)

    def step_seconds(self, states: float) -> float:
        edge = 1.3e-9 if self.is_small else _PRODUCT_SECONDS
        slowness = 1 if states < 3000 else 1.6 if states < 50_000 else 3  # past each cache
        return 3e-8 + states * (edges_per_state(self.board.strip) * edge + 1.5e-9) * slowness

    def trace_seconds(self, states: float, missed: float | None) -> float:
        if missed is None:
            return 1e-5 + states * self.length * self.step_seconds(states)
        products = 3.5 * states * states + self.length * min(self.length / 2, states)
        return 1.5e-4 + (2 + missed) * states * self.step_seconds(states) + products * _PRODUCT_SECONDS

    def seconds(self, batch_seconds: float) -> float:
        return sampling_seconds(self.images, self.points, len(self.board.strip.weights), batch_seconds)


def _expected_misses(board: Board) -> int:
    """On a full board, gaps in the band tend to repeat a few eigenvalues."""
    return board.strip.width // 3 * (board.strip.full and len(board.strip.weights) < board.strip.width)


def routes(task: Task, _: float) -> Routes:
    board = Board(task)
    if task.ring.variables or task.largest > _LONGEST:
        raise Declined("its compiled form takes numbers, and no huge n")
    seconds, memory, states = board.finishing_seconds(), board.finishing_bytes(), 1.0
    for ends, length in board.longest.items():
        sampler, counts = _Sampler(board, length), state_counts(board.strip, ends)
        states, outputs = sum(counts), min(task.count, length)
        if ends is None:
            ways = (None, _expected_misses(board))
            batch = sum(min(sampler.trace_seconds(size, way) for way in ways) for size in counts)
        else:
            batch = 1e-5 + length * sampler.step_seconds(states)
        sampling = sampler.seconds(batch)
        edges = states * edges_per_state(board.strip)
        seconds += sampling * (1.3 if sampling > _STAGED_FROM_SECONDS and task.count > 1 else 1)
        seconds += edges * 2 * SECONDS_PER_EDGE + (1 + outputs / 3) * interpolation_seconds(
            sampler.images, sampler.points
        )
        memory += edges * (BYTES_PER_EDGE + 60) + 64 * WIDTH * (max(counts) + length)
        memory += sample_bytes(sampler.images, sampler.points, outputs)
    reason = f"{board.describe(states)}, compiled, mod primes"
    yield Route(Cost(seconds, memory, reason, parallel=True, kernels=_KERNELS), partial(_results, board))


def _results(board: Board, work: Work) -> Iterator[Any]:
    task = board.task
    lengths: dict[Ends, set[int]] = {}
    for n in task.sizes:
        for part in board.parts(n):
            lengths.setdefault(part.ends, set()).add(part.length)
    order = list(lengths)

    def source(ends: Ends) -> ByLength:
        index = order.index(ends)
        return _source(
            board, ends, sorted(lengths[ends]), work.part(index / len(order), (index + 1) / len(order))
        )

    return board.results(source, work)


def _source(board: Board, ends: Ends, lengths: list[int], work: Work) -> ByLength:
    places = sorted(board.strip.weights)
    weights = [board.strip.weights[place] for place in places]
    whole = _Sampler(board, lengths[-1])
    graphs = [
        _with_shortcut(lane_graph(graph, places), whole, weights)
        for graph in automata(board.strip, ends, work)
    ]

    def seconds(sampler: _Sampler) -> float:
        if ends is not None:
            return sampler.seconds(sampler.length * sampler.step_seconds(graphs[0].size))
        return sampler.seconds(sum(sampler.trace_seconds(x.size, x.missed) for x in graphs))

    if seconds(whole) > 1 + 3 * work.workers * work.seconds_left:
        raise Declined(
            "the transfer matrix has repeated eigenvalues, and its plain trace is past the time limit"
        )
    is_staged = seconds(whole) > _STAGED_FROM_SECONDS and not board.strip.full
    cuts = sorted({0, len(lengths), *(bisect_left(lengths, whole.length // k) for k in (4, 2) if is_staged)})
    stages = [lengths[start:end] for start, end in pairwise(cuts)]
    shares = [seconds(_Sampler(board, stage[-1])) for stage in stages]

    @cache
    def sampled(index: int) -> tuple[_Sampler, Any]:
        sampler, before = _Sampler(board, stages[index][-1]), sum(shares[:index])
        share = work.part(before / sum(shares), (before + shares[index]) / sum(shares))
        function = partial(evaluate, graphs, stages[index], sampler.is_small)
        return sampler, sample(
            function, weights, sampler.images_for(sampler.length), sampler.points, share, shares[index]
        )

    def look_up(length: int) -> Sum:
        index = next(index for index, stage in enumerate(stages) if length <= stage[-1])
        sampler, values = sampled(index)
        images = sampler.images_for(length)  # the first few of the stage's
        at = values[: len(images.moduli), : sampler.points_for(length), bisect_left(stages[index], length)]
        return board.tally.make(list(map(board.task.to_working, interpolate(at, images))))

    return look_up


def _with_shortcut(graph: LaneGraph, sampler: _Sampler, weights: list[Any]) -> LaneGraph:
    """Where there are many lanes, one batch first shows whether the recurrence pays."""
    import numpy as np

    def pays(missed: int) -> bool:
        return sampler.trace_seconds(graph.size, missed) < sampler.trace_seconds(graph.size, None)

    missed = 0
    if graph.accepting is None and pays(0) and sampler.images * sampler.points > 8 * WIDTH:
        images = sampler.images_for(0)
        residues = np.array(images.of(weights, 0), float)[:, None].repeat(WIDTH, 1)
        primes, points = (np.full(WIDTH, float(x)) for x in (images.moduli[0], FIRST_POINT))
        missed = (
            graph.size
            + 1
            - len(Batch(sampler.is_small, primes, points, residues).divisor_of_determinant(graph))
        )
    return replace(graph, missed=missed) if graph.accepting is None and pays(missed) else graph
