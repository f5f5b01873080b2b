"""The transfer matrix in compiled code, mod primes at many values of t, for wide bands.

A row picks a place or skips, and those choices fix a path. So the coefficients of a sum over L rows add up in
size to at most (1 + S)^L, and on a full board to S^L, for S the largest Σ|w| of a step. That bounds the primes.
"""

from bisect import bisect_left
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from math import log2
from typing import Any

from bandperm._arithmetic.images import Images, image_count
from bandperm._arithmetic.rings import ExactRing
from bandperm._base.errors import Declined
from bandperm._costs import transfer as costs
from bandperm._costs.machine import COPIES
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
from bandperm._tasks.route import Routes
from bandperm._tasks.task import Task
from bandperm._transfer.assembly import Assembly, ByPeriods
from bandperm._transfer.automaton import automata
from bandperm._transfer.board import Board
from bandperm._transfer.path_sums import Sum

_KERNELS = Kernels("bandperm._transfer.multimodular_kernels", seconds=costs.COMPILING_SECONDS), INTERPOLATION
_LONGEST = 2**22
_MOST_PRIME_BITS, _LEAST_PRIME_BITS = 47, 32
# A sequence that takes longer than this yields its first quarter and its first half early.
_STAGED_FROM_SECONDS = 5.0


class _Sampler:
    """The sizes and times of a board's sums, up to a length in periods."""

    def __init__(self, ring: ExactRing, board: Board, length: int) -> None:
        self.ring, self.board, self.length = ring, board, length
        sizes = [[ring.magnitude(board.weights[label]) for _, label in step.picks] for step in board.steps]
        self.row_size = max(1, max(map(sum, sizes)) + (not board.full))
        self.points = self.points_for(length)
        # A state has two edges at most for each place and for SKIP. Small weights multiply without reduction.
        bits = 53 - (2 * (self.row_size + FIRST_POINT + self.points)).bit_length()
        self.is_small = bits >= _LEAST_PRIME_BITS and not ring.is_complex
        if not self.is_small:
            bits = 53 - (2 * max(map(len, sizes)) + 2).bit_length()
        self.prime_bits = min(_MOST_PRIME_BITS, bits)
        self.images = image_count(ring, board.rows(length) * log2(self.row_size), self.prime_bits)

    def points_for(self, length: int) -> int:
        return 1 if self.board.full else self.board.rows(length) + 1

    def images_for(self, length: int) -> Images:
        return Images(self.ring, self.row_size ** self.board.rows(length), self.prime_bits)

    def batch_seconds(self, states: float, missed: float | None = None) -> float:
        """For one automaton: by plain walks, or by a recurrence that misses so many eigenvalues."""
        board, length = self.board, self.length
        edge = costs.LANE_EDGE_SECONDS if self.is_small else costs.LANE_PRODUCT_SECONDS
        slowness = next(factor for most, factor in costs.CACHE_SLOWNESS if states < most)
        state = board.edges_per_state * edge + len(board.period) * costs.LANE_STATE_SECONDS
        step = (costs.LANE_STEP_SECONDS + states * state * slowness) * (
            1 + len(board.tail) / len(board.period)
        )
        if missed is None:
            return costs.CALL_SECONDS + (states if board.ends is None else 1) * length * step
        products = 3.5 * states * states + length * min(length / 2, states)
        return costs.RECURRENCE_SECONDS + (2 + missed) * states * step + products * costs.LANE_PRODUCT_SECONDS

    def seconds(self, batch_seconds: float) -> float:
        return sampling_seconds(self.images, self.points, len(self.board.weights), batch_seconds)


def routes(task: Task, _: float) -> Routes:
    assembly = Assembly(task)
    if task.ring.variables or task.largest > _LONGEST:
        raise Declined("its compiled form takes numbers, and no huge n")
    yield assembly.route(_cost, _sums, "compiled, mod primes", _KERNELS)


def _cost(assembly: Assembly, board: Board, length: int) -> tuple[float, float]:
    task, counts = assembly.task, board.state_counts
    sampler, outputs = _Sampler(task.ring, board, length), min(task.count, length + 1)
    # On a full board, gaps in the band tend to repeat a few eigenvalues.
    misses = board.width // 3 * (board.full and len(board.period[0].picks) < board.width)
    ways = (None, misses) if board.is_trace else (None,)
    seconds = sampler.seconds(sum(min(sampler.batch_seconds(size, way) for way in ways) for size in counts))
    seconds *= costs.STAGING if seconds > _STAGED_FROM_SECONDS and task.count > 1 else 1
    edges = board.states * board.edges_per_state
    seconds += edges * 2 * costs.EDGE_SECONDS
    seconds += (1 + outputs / 3) * interpolation_seconds(sampler.images, sampler.points)
    memory = edges * costs.LANE_EDGE_BYTES + 8 * COPIES * WIDTH * (max(counts) + length)
    return seconds, memory + sample_bytes(sampler.images, sampler.points, outputs)


def _sums(assembly: Assembly, board: Board, work: Work) -> ByPeriods:
    from bandperm._transfer.berlekamp_massey import evaluate, lane_graph, missed_eigenvalues

    ring, order = assembly.task.ring, list(assembly.lengths)
    work = work.part(order.index(board) / len(order), (order.index(board) + 1) / len(order))
    lengths, labels = sorted(assembly.lengths[board]), sorted(board.weights)
    weights = [board.weights[label] for label in labels]
    whole = _Sampler(ring, board, lengths[-1])
    graphs = [lane_graph(graph, labels, board.is_trace) for graph in automata(board, work)]
    for index, graph in enumerate(graphs if board.is_trace else ()):
        missed, plain = 0, whole.batch_seconds(graph.size)
        # Where there are many lanes, one batch first shows whether the recurrence pays.
        if whole.batch_seconds(graph.size, 0) < plain and whole.images * whole.points > 8 * WIDTH:
            one = whole.images_for(0)
            missed = missed_eigenvalues(graph, whole.is_small, one.moduli[0], FIRST_POINT, one.of(weights, 0))
        if whole.batch_seconds(graph.size, missed) < plain:
            graphs[index] = replace(graph, missed=missed)

    def seconds(sampler: _Sampler) -> float:
        return sampler.seconds(sum(sampler.batch_seconds(x.size, x.missed) for x in graphs))

    if seconds(whole) > 1 + 3 * work.workers * work.seconds_left:
        raise Declined(
            "the transfer matrix has repeated eigenvalues, and its plain trace is past the time limit"
        )
    is_staged = seconds(whole) > _STAGED_FROM_SECONDS and not board.full
    cuts = sorted({0, len(lengths), *(bisect_left(lengths, whole.length // k) for k in (4, 2) if is_staged)})
    stages = [lengths[start:end] for start, end in pairwise(cuts)]
    shares = [seconds(_Sampler(ring, board, stage[-1])) for stage in stages]

    @cache
    def sampled(index: int) -> tuple[_Sampler, Any]:
        sampler, before = _Sampler(ring, board, stages[index][-1]), sum(shares[:index])
        share = work.part(before / sum(shares), (before + shares[index]) / sum(shares))
        function = partial(evaluate, graphs, stages[index], sampler.is_small)
        images = sampler.images_for(sampler.length)
        return sampler, sample(function, weights, images, sampler.points, share, shares[index])

    def look_up(length: int) -> Sum:
        index = next(index for index, stage in enumerate(stages) if length <= stage[-1])
        sampler, values = sampled(index)
        images = sampler.images_for(length)  # the first few of the stage's
        at = values[: len(images.moduli), : sampler.points_for(length), bisect_left(stages[index], length)]
        return assembly.tally.make(list(map(assembly.task.to_working, interpolate(at, images))))

    return look_up
