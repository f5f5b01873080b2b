"""A system's state mod m after any number of steps, from a few periods of its step matrix.

Let m divide r^e. The product of the steps from r·x to r·x + s is a polynomial in r·x, so mod m its degree in
x is below e, however long s is. Its values at x < e determine it, and e·r steps give them. For e = 1 that is
the period m, and a matrix power.
"""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import mul
from typing import Any

from flint import fmpz

from bandperm._arithmetic.modular import quick_factors
from bandperm._arithmetic.products import power_by
from bandperm._base.memory import fits_in_memory
from bandperm._costs.holonomic import GIANT_WORKERS_FROM_SECONDS, SCALING_SECONDS, STOP_SECONDS
from bandperm._costs.kernels import CALL_SECONDS, ENTRY_BYTES, NUMBER_BYTES, SETUP_SECONDS
from bandperm._holonomic.giant_steps import Matrix, Shape, Steps, residue_matrix
from bandperm._holonomic.leaves import Leaf, idle_matrix, leaf_of, state_slots
from bandperm._holonomic.system import Stepper, System
from bandperm._runtime.parallel import run_jobs
from bandperm._runtime.work import Work

# A stretch costs the square root of its length, so w workers gain √w. Each has tables of its own.
_MOST_WORKERS = 4
# A power of a small r is as good a period, and leaves fewer terms, which cost their square.
_SHORT_PERIOD = 1024


def _period(modulus: int, steps: int) -> tuple[int, int]:
    """(r, e); or all the steps as one period, if that is shorter."""
    factors = quick_factors(modulus, steps)
    period, terms = math.prod(root for root, _ in factors), max(exponent for _, exponent in factors)
    while terms > 1 and period**2 <= _SHORT_PERIOD:
        period, terms = period**2, (terms + 1) // 2
    return (period, terms) if period * terms < steps else (steps, 1)


def cost(shape: Shape, modulus: int, steps: int, stops: int) -> tuple[float, float]:
    """The seconds and bytes for so many states, of which the last lies `steps` steps away."""
    period, terms = _period(modulus, steps)
    size, ends = shape.block(period * terms), min(stops, period) * terms
    weighting = terms * (3 * CALL_SECONDS + shape.width**2 * shape.bits * SCALING_SECONDS) if terms > 1 else 0
    powers = (steps // period).bit_length() * (2 * terms + stops / 2) * (shape.product_seconds + weighting)
    each_end = 2 * shape.seconds(size // 2) + shape.width**2 * CALL_SECONDS + STOP_SECONDS
    each_stop = SETUP_SECONDS + steps.bit_length() * STOP_SECONDS
    seconds = shape.seconds(period * terms) + ends * each_end + powers + stops * each_stop
    held = 3 * ENTRY_BYTES + shape.width**2 * (1.5 * NUMBER_BYTES + shape.bits / 4)
    return seconds, shape.bytes(size) + (ends + stops) * held


def steppers_at(system: System, modulus: int, steps: Sequence[int], work: Work) -> Iterator[Stepper]:
    """After each of these rising numbers of steps. Further steps must fill the outputs' history."""
    leaf = leaf_of(system, system.start, 1)
    matrices, (main, driving, idle) = Steps(leaf, modulus), state_slots(system)

    def applied(matrix: Matrix, slots: list[tuple[int, int]]) -> list[Any]:
        state = [system.history[unknown][lag] for unknown, lag in slots]
        return list((matrix * residue_matrix(modulus, len(slots), state)).entries())

    idle_step = idle and residue_matrix(modulus, len(idle), idle_matrix(system).entries())
    for count, product in zip(steps, _products_up_to(leaf, matrices, steps, work)):
        values = applied(product, main + driving)
        values += applied(power_by(mul, idle_step, count), idle) if idle else []
        stepper = Stepper(system, modulus)
        stepper.step += count
        for (unknown, lag), value in zip(main + driving + idle, values):
            stepper.values[unknown][lag] = fmpz(int(value))
        yield stepper


def _products_up_to(leaf: Leaf, matrices: Steps, steps: Sequence[int], work: Work) -> list[Matrix]:
    modulus = matrices.modulus
    period, terms = _period(modulus, steps[-1])
    # For each length, the product of so many steps from the start of the periods 0 to terms − 1.
    heads: dict[int, list[Matrix]] = {count % period or period: [] for count in (*steps, period)}
    ends = sorted(number * period + length for number in range(terms) for length in heads)
    total = matrices.identity
    for end, product in _stretches(leaf, matrices, ends, work):
        total = product * total
        heads.get(end % period or period, []).append(total)
        total = total if end % period else matrices.identity
    periods, heads[0] = [count // period for count in steps], [matrices.identity]
    products = [_at(heads[count % period], count // period, modulus) for count in steps]
    blocks = heads[period]
    for bit in range(periods[-1].bit_length()):
        for index, count in enumerate(periods):
            work.check()
            if count >> bit & 1:
                products[index] *= _at(blocks, (count >> bit) - 1, modulus)
        halves, blocks = blocks, []
        for number in range(terms):
            work.check()
            blocks.append(_at(halves, 2 * number + 1, modulus) * _at(halves, 2 * number, modulus))
    return products


def _at(values: Sequence[Matrix], x: int, modulus: int) -> Matrix:
    """The polynomial with these values at 0, 1, …. At an integer, Lagrange's weights are integers."""
    x, last = x % modulus, len(values) - 1
    if x <= last or last == 0:
        return values[min(x, last)]
    weights = ((-1) ** (last - i) * math.comb(x, i) * math.comb(x - i - 1, last - i) for i in range(last + 1))
    first, *others = (value * (weight % modulus) for value, weight in zip(values, weights))
    return sum(others, first)


def _stretches(leaf: Leaf, matrices: Steps, ends: list[int], work: Work) -> Iterator[tuple[int, Matrix]]:
    """The products from 0 to the first end, from there to the second, …, each with its end."""
    shape, length = matrices.shape, ends[-1]
    workers = min(work.workers, _MOST_WORKERS) if shape.seconds(length) > GIANT_WORKERS_FROM_SECONDS else 1
    while workers > 1 and not fits_in_memory(2 * workers * shape.bytes(shape.block(length // workers))):
        workers -= 1
    cuts = pairwise(length * piece // workers for piece in range(workers + 1))
    jobs = [(leaf, matrices.modulus, a, [*(end for end in ends if a < end < b), b]) for a, b in cuts]
    # A worker cannot report from inside its job, so progress is the share of the estimate that has passed.
    seconds, started = cost(shape, matrices.modulus, length // workers, len(ends))[0], time.monotonic()
    paced: Any = work.part(0, 1)
    paced.check = lambda: work.reached(min(1.0, (time.monotonic() - started) / seconds))
    results = run_jobs(_job, jobs, paced, seconds=seconds * workers, releases_gil=False)
    for job, products in zip(jobs, results, strict=True):
        yield from zip(job[-1], map(matrices.matrix, products))


def _job(leaf: Leaf, modulus: int, start: int, ends: list[int]) -> list[list[int]]:
    return [list(map(int, product.entries())) for product in Steps(leaf, modulus).products(start, ends)]
