"""The sum over the matchings of a sparse matrix, compiled: mod primes, at points t that count free rows."""

from collections.abc import Hashable
from functools import partial
from itertools import pairwise
from typing import Any

from bandperm._arithmetic.images import Images, image_count
from bandperm._arithmetic.rings import INTEGERS, Element
from bandperm._base.watching import checkpoint
from bandperm._costs import explicit as costs
from bandperm._costs.kernels import FRONTIER_COMPILING
from bandperm._runtime.compiled import WIDTH, Kernels
from bandperm._runtime.work import Work
from bandperm._simd import sampling
from bandperm._trellis.ordering import Profile, steps
from bandperm._trellis.sums import Frontier, Orders

KERNELS = Kernels("bandperm._trellis.kernel", seconds=FRONTIER_COMPILING)
_PRIME_BITS = 47
_STATES_BETWEEN_CHECKS = 2**22


def _points(frontier: Frontier) -> int:
    return 1 if frontier.is_full else frontier.block.height + 1


def cost(frontier: Frontier, profile: Profile) -> tuple[float, float]:
    """Seconds and bytes."""
    block, points = frontier.block, _points(frontier)
    images = image_count(block.ring, frontier.coefficient_bits, _PRIME_BITS)
    memory = 2.0**profile.width * 16 * WIDTH
    slowness = next(factor for size, factor in costs.CACHE_SLOWNESS if memory < size)
    edges = 2 * block.height + slowness * profile.operations + profile.masks / 2
    batch = edges * costs.EDGE_SECONDS + memory * costs.CLEARING_SECONDS
    seconds = sampling.sampling_seconds(images, points, min(block.entry_count, 300), batch)
    seconds += block.entry_count * costs.STEP_SECONDS + memory * costs.PAGING_SECONDS
    seconds += sampling.interpolation_seconds(images, points)
    return seconds, 2 * memory + sampling.sample_bytes(images, points, 1)


def result(frontier: Frontier, orders: Orders, seconds: float, work: Work) -> Any:
    import numpy as np

    weights: dict[Hashable, int] = {frontier.block.ring.one: 0}

    def index_of(weight: Element) -> int:
        return weights.setdefault(weight, len(weights))

    table, pauses, since_pause, widest = [], [0], 0, 0
    edges: list[tuple[int, int]] = []
    for step in steps(frontier.graph, [vertex for order, _ in orders for vertex in order]):
        if frontier.is_perfect and not 0 <= step.balance <= step.open.bit_count():
            return frontier.block.ring.zero
        free, start = frontier.free_weight(step.vertex), len(edges)
        edges += [(bit, index_of(weight)) for bit, weight in step.edges]
        bits = step.own, step.fresh, step.open, step.open_rows, step.balance if frontier.is_perfect else -1
        table.append((*bits, -1 if free == 0 else index_of(free), step.vertex >= 0, start, len(edges)))
        widest, since_pause = max(widest, step.open.bit_length()), since_pause + (1 << step.open.bit_count())
        if since_pause > _STATES_BETWEEN_CHECKS:
            pauses.append(len(table))
            since_pause = 0
    arrays = np.array(table, np.int64), np.array(edges, np.int64).reshape(-1, 2)
    evaluate = partial(_evaluate, *arrays, [*pauses, len(table)], widest)
    images = Images(frontier.block.ring, int(INTEGERS.product(frontier.bound_factors)), _PRIME_BITS)
    values = sampling.sample(evaluate, list(weights), images, _points(frontier), work, seconds)
    return frontier.result(sampling.interpolate(values[:, :, 0], images)[::-1])


def _evaluate(
    table: Any, edges: Any, pauses: list[int], width: int, primes: Any, points: Any, weights: Any
) -> Any:
    from bandperm._simd.lane_arithmetic import aligned_array
    from bandperm._trellis.kernel import advance

    sums = aligned_array(2 * WIDTH << width)
    sums[:WIDTH] = 1
    for first, last in pairwise(pauses):
        checkpoint()
        advance(table, edges, first, last, sums, primes, points, weights)
    return sums.reshape(2, -1)[len(table) % 2, None, :WIDTH].copy()
