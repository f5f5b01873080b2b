"""The determinant of a sparse matrix of integers or Gaussian integers, from its images mod many primes."""

import math
from collections.abc import Sequence
from functools import partial

from bandperm._arithmetic.images import Images, image_count
from bandperm._arithmetic.rings import Element, ExactRing
from bandperm._base.arrays import Floats, Indices, np, starts_of
from bandperm._base.errors import Declined
from bandperm._base.memory import available_bytes, require_memory
from bandperm._base.watching import checkpoint, watched
from bandperm._costs import structure as costs
from bandperm._runtime.compiled import WIDTH, Kernels
from bandperm._runtime.work import Work
from bandperm._simd import sampling
from bandperm._tasks.matrix import Line
from bandperm._tasks.numbers import Numbers
from bandperm._tasks.route import Cost, Route

KERNELS = Kernels("bandperm._determinants.kernel", seconds=costs.ELIMINATION_COMPILING)
_PRIME_BITS = 50  # the most that `product_mod` takes
_STRETCH = 64  # rows between checkpoints: the last ones of a large matrix take milliseconds each


def hadamard_bits(ring: ExactRing, rows: list[Line]) -> int:
    """Return b with |det| ≤ 2^b, since |det| is at most the product of the rows' lengths.

    Each logarithm and their sum are right to a relative 2^−50, which the last bit covers.
    """
    squares = (sum(ring.magnitude(x) ** 2 for x in row.values()) or 1 for row in watched(rows))
    return math.ceil(math.fsum(map(math.log2, squares)) / 2) + 1


def route(ring: ExactRing, rows: list[Line], order: Sequence[int], updates: float, fill: float) -> Route:
    """Return the elimination in this order, which makes so many updates of so many entries."""
    ordered, bits = [rows[i] for i in order], hadamard_bits(ring, rows)
    weights, kinds = Numbers.of_elements(ring, (x for row in ordered for x in row.values())).distinct
    columns = np.argsort(order)[[j for row in ordered for j in row]]
    evaluate = partial(_determinants, starts_of(np.array(list(map(len, ordered)))), columns, kinds)
    count = image_count(ring, bits, _PRIME_BITS)
    each = updates * costs.LANE_UPDATE_SECONDS + fill * costs.LANE_ENTRY_SECONDS
    seconds = sampling.sampling_seconds(count, 1, len(weights), each + len(rows) * costs.LANE_PIVOT_SECONDS)
    # Half of the fill is stored, in arrays that double and are copied as they do.
    memory = 8 * (WIDTH + 1) * (2 * fill + len(columns)) + sampling.sample_bytes(count, 1, len(weights))

    def run(work: Work) -> Element:
        most = int(available_bytes() / memory)
        images = Images(ring, 1 << bits, _PRIME_BITS)
        values = sampling.sample(
            evaluate, weights.elements, images, 1, work.with_workers_up_to(most, most), seconds
        )
        return sampling.interpolate(values[:, :, 0], images)[0]

    whole = seconds + sampling.interpolation_seconds(count, 1)
    return Route(Cost(whole, memory, kernels=(KERNELS,)), run)


def _determinants(
    starts: Indices, columns: Indices, kinds: Indices, primes: Floats, _: Floats, weights: Floats
) -> Floats:
    from bandperm._determinants.kernel import eliminate

    n, done, determinant = len(starts) - 1, 0, np.ones(WIDTH)
    given, books = (starts, columns, weights[kinds]), np.array([range(n), range(n), [-1] * n], np.int64)
    upper = np.zeros(n + 1, np.int64), np.empty_like(columns), np.empty((len(columns), WIDTH))
    digits = ((primes.astype(np.int64) - 2) >> np.arange(_PRIME_BITS)[:, None] & 1).astype(float)
    row = np.empty((n, WIDTH))
    while done < n:
        checkpoint()
        last = min(n, done + _STRETCH)
        done = eliminate(given, upper, books, row, primes, digits, determinant, done, last)
        if done < 0:
            raise Declined("one of the primes divides a minor")
        if done < last:
            require_memory(2 * upper[2].nbytes, "this elimination")
            upper = upper[0], np.tile(upper[1], 2), np.tile(upper[2], (2, 1))
    return determinant[None]
