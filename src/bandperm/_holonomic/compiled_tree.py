"""Binary splitting with the matrix products in compiled code, by number-theoretic transforms."""

import math
from functools import partial
from itertools import accumulate
from typing import Any

from flint import fmpz

from bandperm._arithmetic.compiled import WIDTH
from bandperm._arithmetic.parallel import run_jobs
from bandperm._arithmetic.work import Work
from bandperm._base.memory import available_bytes
from bandperm._holonomic.leaves import Leaf, leaf_of
from bandperm._holonomic.system import Stepper
from bandperm._holonomic.tree import LEAF_STEPS, Subtrees, apply_subtrees, leaves_to

_LEAST_STEPS = 10
_MODEST_BYTES = 384 * 2**20
# For each place of a transform: one level of one vector, and one product of two vectors.
_BUTTERFLY_SECONDS, _PRODUCT_SECONDS = 1.9e-9, 3.3e-9


def subtree_limbs(total_bits: float, width: int) -> int:
    """The longest entries of a subtree: enough subtrees to fill the lanes, and within the transform's range."""
    most = min(2**18 // width, total_bits / 16 / WIDTH, max(2**14, total_bits / 16 / 64))
    return 1 << max(5, int(most).bit_length() - 1)


def cost(total_bits: float, rows: int, width: int) -> tuple[float, float]:
    """The seconds and the bytes for a product whose entries end up so long."""
    limbs, total, groups = subtree_limbs(total_bits, width), 1.15 * total_bits / 16, -(-width // WIDTH)
    each_thread, numbers = _memory(total_bits, rows, width)

    def each_place(size: int, transforms: float, products: float) -> float:
        slowness = 1 if size * transforms < 2**17 else 1.5
        return slowness * (
            transforms * (math.log2(size) + 4) * _BUTTERFLY_SECONDS + products * _PRODUCT_SECONDS
        )

    levels = range(5, limbs.bit_length())
    seconds = total * sum(each_place(2**level, 3 * rows * groups, rows * width * groups) for level in levels)
    batches = 0.6 + total / limbs / WIDTH / 2
    seconds += (
        2 * total * each_place(2 * limbs, rows * groups + batches * (width + rows), batches * rows * width)
    )
    seconds += total * (rows * groups * 5e-8 + total / limbs * width * 1e-8)
    # Two workers, and the two threads for the vector.
    return seconds, 4 * each_thread + numbers


def _memory(total_bits: float, rows: int, width: int) -> tuple[float, float]:
    """The bytes of one thread's buffers, and those of the long numbers."""
    vectors = 6 * rows * -(-width // WIDTH) + 1.5 * width
    return subtree_limbs(total_bits, width) * WIDTH * 8 * vectors, 1.15 * total_bits * width


def _within_memory(work: Work, total_bits: float, leaf: Leaf) -> Work:
    """Unasked, a machine with many cores should not spend many times the numbers' memory on buffers."""
    each_thread, numbers = _memory(total_bits, leaf.main, leaf.width)
    return work.with_workers_up_to(
        int((available_bytes() - numbers) / each_thread) - 2,
        by_default=max(2, int(max(_MODEST_BYTES, numbers) / each_thread)),
    )


def leap(stepper: Stepper, target: int, work: Work, seconds: float) -> None:
    """Move the stepper to shortly before step `target`."""
    from bandperm._arithmetic.long_matrices import release

    leaves = leaves_to(stepper, target, LEAF_STEPS)
    if leaves <= 0:
        return
    leaf = leaf_of(stepper.system, stepper.step, LEAF_STEPS)
    # Transforms have a power of two as their size, so the leaves should just fill one.
    rate = _leaf_bits(leaf, leaves) / LEAF_STEPS
    steps = int(2 ** math.ceil(math.log2(_LEAST_STEPS * rate)) / rate)
    if steps != LEAF_STEPS and leaves_to(stepper, target, steps) > 0:
        leaf, leaves = leaf_of(stepper.system, stepper.step, steps), leaves_to(stepper, target, steps)
    try:
        apply_subtrees(stepper, leaf, leaves, _subtrees(leaf, leaves, work, seconds), work)
    finally:
        release()


def _leaf_bits(leaf: Leaf, leaves: int) -> int:
    """A bound on log2 of the sum of a row of any of the leaves, and so on what each adds to a product."""
    by_degree = [
        max(map(abs, entries), default=0) * fmpz(leaves) ** k for k, entries in enumerate(leaf.coefficients)
    ]
    largest = max(sum(by_degree), leaf.divisor * max(map(abs, leaf.constant), default=1))
    return int((largest * max(1, leaf.width)).bit_length())


def _subtrees(leaf: Leaf, leaves: int, work: Work, seconds: float) -> Subtrees:
    from concurrent.futures import ThreadPoolExecutor

    from bandperm._arithmetic.long_matrices import as_limbs, polynomial_limbs, times_vector

    bits, polynomial = _leaf_bits(leaf, leaves), polynomial_limbs(leaf.coefficients, leaf.width, leaves)
    work = _within_memory(work, bits * leaves, leaf)
    top = max(0, (16 * (subtree_limbs(bits * leaves, leaf.width) - 4) // bits).bit_length() - 1)
    # The rows (0, D·C) make a stretch of steps one square matrix over D.
    bottoms = []
    for level in range(top):
        rows = (leaf.constant_power(2**level) * leaf.divisor**2**level).tolist()
        bottoms.append(as_limbs([entry for row in rows for entry in [0] * leaf.main + row], leaf.width))
    # The odd sizes go first, while the vector is short.
    levels = [level for level in range(top) if leaves >> level & 1] + [top] * (leaves >> top)
    firsts = accumulate((2**level for level in levels), initial=0)
    jobs = ((polynomial, first, bottoms[:level]) for first, level in zip(firsts, levels))
    products = run_jobs(_product, jobs, work, seconds=seconds, releases_gil=True, ahead=2)
    # The products with the vector come one after another, and would keep the workers waiting.
    with ThreadPoolExecutor(1) as second:
        for level, matrix in zip(levels, products, strict=True):
            yield 2**level, partial(times_vector, matrix, second=second if work.workers > 1 else None)


def _product(*arguments: Any) -> Any:
    from bandperm._arithmetic.long_matrices import tree_product

    return tree_product(*arguments)
