"""The cost of putting back what was taken out of a task: the denominator, the background, the factorials.

Each function is for `Task.finishing`. The constants were measured with FLINT 3.6.
"""

import math

from bandperm._arithmetic.task import OPERATION_SECONDS, Cost, Grid, Task, multiplication_seconds

_NOTHING = Cost(0, 0, "")
# Powers, quotients and their scratch space, as a multiple of the operands' memory.
_COPIES = 8


def _results(task: Task) -> float:
    """The number of results, counted as if all had the largest size."""
    return max(1, task.count * (1 + task.sizes[0] / max(1, task.largest)) / 2)


def dividing(task: Task) -> Cost:
    """By the denominator to the power n, in lowest terms. A residue or a ball needs no such power."""
    if task.denominator == 1 or task.modulus is not None or task.bits is not None:
        return _NOTHING
    n, source = task.largest, task.source
    if isinstance(source, Grid) and task.ring.is_zero(source.background):
        n = min(n, len(source.entries))  # past that, the results are 0
    below = n * math.log2(task.denominator)
    shorter, longer = sorted([below, task.result_bits(n)])
    gcd = multiplication_seconds(shorter) * max(1, 5 * math.log2(1 + shorter / 4096))
    numbers = (2 if task.ring.is_complex else 1) * (n / 2 + 1 if task.rooks else 1)
    seconds = _results(task) * numbers * (gcd + multiplication_seconds(longer))
    memory = (_COPIES + numbers) * (shorter + longer) / 8
    return Cost(seconds, memory, "dividing by the denominator to the power n")


def counting_hits(hits: int, task: Task) -> Cost:
    """`hit_count`: one step of Horner's rule for each rook number."""
    n = task.largest
    binomial, bits = min(n, hits * n.bit_length()), task.result_bits(n)
    product = 0 if task.modulus else multiplication_seconds(binomial) * bits / (binomial + 64) / 16
    step = 20 * OPERATION_SECONDS + task.step_seconds(n, bits / 2 + 4 * binomial) + product * (hits > 0)
    seconds = _results(task) * max(0, n - hits) * step
    return Cost(seconds, _COPIES * task.result_bytes(n), "counting hits from the rook numbers")


def listing_hits(task: Task) -> Cost:
    """`hits_from_rooks`: a Taylor shift, which is a few products of the whole list."""
    n = task.largest
    bits = n * (task.result_bits(n) + 64)
    seconds = 30 * n * OPERATION_SECONDS + 2 * multiplication_seconds(bits)
    return Cost(seconds, _COPIES * bits / 8, "listing the hit counts")


def listing_rooks(task: Task) -> Cost:
    """`rooks_with_background`, where there is one."""
    n = task.largest
    if task.ring.is_zero(task.source.background):
        return Cost(20 * n * OPERATION_SECONDS, 100 * n, "listing the rook numbers")
    return Cost(n * n * task.step_seconds(n), 2 * n * task.result_bytes(n), "adding the background")
