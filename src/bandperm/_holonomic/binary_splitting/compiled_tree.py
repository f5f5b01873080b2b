"""Binary splitting with the matrix products in compiled code, by complex floating transforms."""

import math
from itertools import accumulate

from flint import fmpz

from bandperm._base.memory import available_bytes
from bandperm._costs import holonomic as costs
from bandperm._costs.kernels import FOURIER_COMPILING
from bandperm._holonomic.binary_splitting import flint_tree
from bandperm._holonomic.leaves import Leaf, leaf_of
from bandperm._holonomic.system import Stepper
from bandperm._runtime.compiled import Kernels
from bandperm._runtime.parallel import run_jobs
from bandperm._runtime.work import Work

_ROOM = "bandperm._holonomic.binary_splitting"
KERNELS = Kernels(f"{_ROOM}.fourier_kernels", f"{_ROOM}.limb_kernels", seconds=FOURIER_COMPILING)

# These were set by timing the cases of the benchmark `exact`, and (2, 3, 5, 7).
_LEAF_LIMBS = 32
_SUBTREES_PER_COLUMN = 2.5

_TRIAL_STEPS = 4, 12
_MOST_STEPS = 64  # of a leaf, whose polynomials cost the cube of this
_MOST_LIMBS = 2**17  # a kernel then returns within a second or so
_USUAL_BITS = 14  # what a limb holds on average, since a transform is never quite full


def subtree_limbs(total_bits: float, width: int) -> int:
    """Twice as many subtrees save a level of d³ products, and double the d² products with the long vector."""
    wanted = total_bits / _USUAL_BITS / (_SUBTREES_PER_COLUMN * width)
    return min(_MOST_LIMBS, 1 << int(math.log2(max(_LEAF_LIMBS, 1.2 * wanted))))


def cost(total_bits: float, rows: int, width: int) -> tuple[float, float]:
    """The seconds and the bytes for a product whose entries end up so long."""
    limbs, total = subtree_limbs(total_bits, width), total_bits / _USUAL_BITS

    def each_limb(size: int) -> float:
        doublings = math.log2(max(1, _spectra_bytes(size, rows, width) / costs.CACHE_BYTES))
        return (costs.TRANSFORM_SECONDS + width * costs.PRODUCT_SECONDS) * (1 + doublings / 4)

    # The leaves and the conversions take as long as two of the lowest levels.
    sizes = [_LEAF_LIMBS] * 2 + [_LEAF_LIMBS << k for k in range((limbs // _LEAF_LIMBS).bit_length() - 1)]
    seconds = total * rows * (width * sum(map(each_limb, sizes)) + (total / limbs + width) * each_limb(limbs))
    each_thread, numbers = _memory(total_bits, rows, width)
    # Two workers, and the thread of the vector, whose transforms are twice as long.
    return seconds, 4 * each_thread + numbers


def _spectra_bytes(size: int, rows: int, width: int) -> int:
    return 16 * size * (rows + width) * width


def _memory(total_bits: float, rows: int, width: int) -> tuple[float, float]:
    """The bytes of one thread's buffers, and those of the long numbers."""
    limbs = subtree_limbs(total_bits, width)
    numbers = costs.LIMB_BYTES * total_bits * width
    return _spectra_bytes(limbs // 2, rows, width) + 8 * limbs * rows * width, numbers


def _within_memory(work: Work, total_bits: float, leaf: Leaf) -> Work:
    """Unasked, a machine with many cores should not spend many times the numbers' memory on buffers."""
    each_thread, numbers = _memory(total_bits, leaf.main, leaf.width)
    return work.with_workers_up_to(
        int((available_bytes() - numbers) / each_thread) - 2,
        by_default=max(2, int(max(costs.MODEST_BYTES, numbers) / each_thread)),
    )


def leap(stepper: Stepper, target: int, work: Work, seconds: float) -> None:
    """Move the stepper to shortly before step `target`."""
    from bandperm._holonomic.binary_splitting import long_matrices

    short, long = (leaf_of(stepper.system, target, steps) for steps in _TRIAL_STEPS)
    if not long.main:
        return flint_tree.leap(stepper, target, work, seconds)
    # A leaf has about so many bits for each step, and a few more; the 1 makes up for rounding.
    rate = (max(0, _leaf_bits(long, 0) - _leaf_bits(short, 0)) + 1) / (long.steps - short.steps)
    growth = rate, max(0.0, _leaf_bits(long, 0) - rate * long.steps) + 3
    limbs = subtree_limbs(rate * (target - stepper.step), long.width)
    bits = _limb_bits(limbs, long.width, target)
    try:
        while True:
            try:
                return _leap_in_limbs(stepper, target, growth, limbs, bits, work, seconds)
            except long_matrices.LimbsTooWide:  # one bit less makes up even for limbs all at their largest
                bits -= 1
    finally:
        long_matrices.release()


def _limb_bits(limbs: int, width: int, target: int) -> int:
    """The widest limbs at which random ones pass the check on rounding, with a tenth to spare."""
    from bandperm._holonomic.binary_splitting.fourier_plan import rounding_bound

    # The mean square of a random limb is 4^bits / 12.
    most = 0.5 / (1.1 * rounding_bound(limbs, width) * width * limbs / 12)
    return min(int(math.log2(most)), 52 - target.bit_length()) // 2


def _leap_in_limbs(
    stepper: Stepper,
    target: int,
    growth: tuple[float, float],
    limbs: int,
    bits: int,
    work: Work,
    seconds: float,
) -> None:
    from bandperm._holonomic.binary_splitting import long_matrices

    # Transforms have a power of two as their size, so a leaf should just fill one.
    rate, more = growth
    size = max(_LEAF_LIMBS, 2 ** math.ceil(math.log2((rate + more) / bits)))
    steps = max(1, min(int((size * bits - more) / rate), _MOST_STEPS))
    while True:
        leaves = flint_tree.leaves_to(stepper, target, steps)
        if leaves <= 0:
            return
        leaf = leaf_of(stepper.system, stepper.step, steps)
        needed = _leaf_bits(leaf, leaves - 1) + 2
        if needed <= size * bits:
            break
        steps, size = (steps * size * bits // needed or 1, size) if steps > 1 else (1, 2 * size)
    polynomial = long_matrices.as_polynomial(leaf.coefficients, leaf.width, leaves - 1, size, bits)
    top = min(leaves, max(1, limbs // size)).bit_length() - 1
    # The rows (0, D·C) make a stretch of steps one square matrix over D.
    bottoms = []
    for level in range(top + 1):
        rows = (leaf.constant_power(2**level) * leaf.divisor**2**level).tolist()
        entries = [entry for row in rows for entry in [0] * leaf.main + row]
        bottoms.append(long_matrices.as_matrix(entries, leaf.width, size << level, bits))
    # The odd sizes go first, while the vector is short.
    levels = [level for level in range(top) if leaves >> level & 1] + [top] * (leaves >> top)
    firsts = list(accumulate((2**level for level in levels), initial=0))
    jobs = ((polynomial, first, bottoms[:level], bits) for first, level in zip(firsts, levels))
    work = _within_memory(work, needed * leaves, leaf)
    products = run_jobs(long_matrices.tree_product, jobs, work, seconds=seconds, releases_gil=True, ahead=2)
    x, y = (long_matrices.as_vector(column, size, bits) for column in flint_tree.state_of(stepper)[:2])
    for level, done, matrix in zip(levels, firsts[1:], products, strict=True):
        x = long_matrices.times_vector(matrix, x, y, bits)
        if leaf.driving:
            y = long_matrices.times_vector(bottoms[level][:, leaf.main :], y, y[:0, :0], bits)
        work.reached(done / leaves)
    divisor = leaf.divisor**leaves
    x, y = (flint_tree.divided(long_matrices.as_integers(column, bits), divisor) for column in (x, y))
    flint_tree.move_on(stepper, steps * leaves, x, y)


def _leaf_bits(leaf: Leaf, last: int) -> int:
    """A bound on log2 of the sum of a row of the leaves up to number `last`, and so on what each adds to a product."""
    bounds = [fmpz(0)] * (leaf.main * leaf.width)
    for entries in reversed(leaf.coefficients):
        bounds = [bound * last + abs(entry) for bound, entry in zip(bounds, entries)]
    sums = [sum(bounds[first : first + leaf.width]) for first in range(0, len(bounds), leaf.width)]
    return int(max(*sums, leaf.divisor * sum(map(abs, leaf.constant)), fmpz(1)).bit_length())
