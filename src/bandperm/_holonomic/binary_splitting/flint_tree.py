"""Many steps of a system at once, as a balanced product of matrices (binary splitting)."""

from collections.abc import Iterator
from functools import cache, lru_cache
from math import comb
from typing import Any

from flint import fmpz, fmpz_mat, fmpz_poly

from bandperm._arithmetic.products import power_by
from bandperm._holonomic.leaves import Leaf, idle_matrix, leaf_of, reduced, state_slots
from bandperm._holonomic.system import Stepper
from bandperm._runtime.parallel import run_jobs
from bandperm._runtime.work import Work

LEAF_STEPS = 16
# Leaves evaluated by one matrix product.
_BATCH = 64

Stretch = tuple[Any, Any, Any]  # (A, B, D)
Subtrees = Iterator[tuple[int, fmpz_mat]]  # the number of leaves of each, and its (A B)


def leaves_to(stepper: Stepper, target: int, steps: int) -> int:
    """How many leaves lead to shortly before `target`, after the odd steps, which are taken here.

    They come first because the numbers are shortest then. The steps left over fill the outputs' history.
    """
    system = stepper.system
    spare = max(depth - order for depth, order in zip(system.depth, system.order))
    leaves, odd = divmod(target - spare - stepper.step, steps)
    for _ in range(odd if leaves > 0 else 0):
        stepper.advance()
    return leaves


def leap(stepper: Stepper, target: int, work: Work, seconds: float) -> None:
    """Move the stepper to shortly before step `target`."""
    leaves, modulus = leaves_to(stepper, target, LEAF_STEPS), stepper.modulus
    if leaves <= 0:
        return
    leaf = leaf_of(stepper.system, stepper.step, LEAF_STEPS)
    x, y, _ = state_of(stepper)
    powers, done = cache(leaf.constant_power), 0
    for count, matrix in _subtrees(leaf, leaves, modulus, work, seconds) if x else ():
        x = _times(matrix, x + y)
        if modulus:
            inverse = pow(int(leaf.divisor), -count, modulus)
            x = [entry * inverse % modulus for entry in x]
        else:
            x = divided(x, leaf.divisor**count)
        y = _times(powers(count, modulus), y, modulus)
        done += count
        work.reached(done / leaves)
    move_on(stepper, leaf.steps * leaves, x, y)


def state_of(stepper: Stepper) -> list[list[fmpz]]:
    """X, Y, and the values that only the outputs need."""
    return [[stepper.values[unknown][lag] for unknown, lag in slots] for slots in state_slots(stepper.system)]


def divided(column: list[fmpz], divisor: fmpz) -> list[fmpz]:
    """The true values are integers, so `/` is exact, and raises if a wrong system made it otherwise."""
    return column if divisor == 1 else [entry / divisor for entry in column]


def move_on(stepper: Stepper, steps: int, x: list[fmpz], y: list[fmpz]) -> None:
    """X and Y are those after so many steps."""
    z = state_of(stepper)[2]
    if z:
        z = _power_times(idle_matrix(stepper.system), steps, z, stepper.modulus)
    for slots, column in zip(state_slots(stepper.system), (x, y, z)):
        for (unknown, lag), value in zip(slots, column):
            stepper.values[unknown][lag] = value
    stepper.step += steps


def _power_times(matrix: fmpz_mat, exponent: int, column: list[fmpz], modulus: int | None) -> list[fmpz]:
    """By Fiduccia's method: a power of x mod the characteristic polynomial costs far less than one of the matrix."""
    characteristic = matrix.charpoly()

    def times(left: fmpz_poly, right: fmpz_poly) -> fmpz_poly:
        product = left * right % characteristic
        return fmpz_poly([c % modulus for c in product.coeffs()]) if modulus else product

    total = [fmpz(0)] * len(column)
    for coefficient in power_by(times, fmpz_poly([0, 1]), exponent).coeffs():
        total = [a + coefficient * b for a, b in zip(total, column)]
        column = _times(matrix, column, modulus)
    return [entry % modulus for entry in total] if modulus else total


def _times(matrix: fmpz_mat, column: list[fmpz], modulus: int | None = None) -> list[fmpz]:
    return list(reduced(matrix * fmpz_mat(len(column), 1, column), modulus).entries())


def _subtrees(leaf: Leaf, leaves: int, modulus: int | None, work: Work, seconds: float) -> Subtrees:
    """Halving the subtrees saves a level of d³ products and doubles the d² products with the long vector.

    So the best number of them grows with d. Residues stay short: their subtrees only set the pace of progress.
    """
    pieces = 3 * leaf.main if modulus is None else leaves // 2048
    size = -(-leaves // max(1, pieces))
    jobs = [(leaf, first, min(size, leaves - first), modulus) for first in range(0, leaves, size)]
    results = run_jobs(_product, jobs, work, seconds=seconds, releases_gil=False)
    for job, entries in zip(jobs, results, strict=True):
        yield job[2], fmpz_mat(leaf.main, leaf.width, entries)


def _shift(degrees: int, by: int) -> fmpz_mat:
    """It takes the coefficients of p(x) to those of p(x + by)."""
    powers = [fmpz(by) ** k for k in range(degrees)]
    rows = [[comb(j, i) * powers[j - i] if j >= i else 0 for j in range(degrees)] for i in range(degrees)]
    return fmpz_mat(rows)


@lru_cache(16)
def _batch_tables(degrees: int, batch: int) -> tuple[fmpz_mat, fmpz_mat]:
    powers = fmpz_mat([[fmpz(number) ** degree for degree in range(degrees)] for number in range(batch)])
    return powers, _shift(degrees, batch)


def _evaluated(leaf: Leaf, first: int, count: int) -> Iterator[Stretch]:
    """At least `count` leaves, from number `first` on."""
    square = leaf.main**2
    places = sorted(range(leaf.main * leaf.width), key=lambda place: place % leaf.width >= leaf.main)
    coefficients = fmpz_mat([[entries[place] for place in places] for entries in leaf.coefficients])
    # The polynomials are shifted to the start of each batch, so that one table of short powers serves all.
    degrees, batch = coefficients.nrows(), min(_BATCH, count)
    powers, to_next_batch = _batch_tables(degrees, batch)
    coefficients = _shift(degrees, first) * coefficients
    for _ in range(0, count, batch):
        entries = (powers * coefficients).entries()
        coefficients = to_next_batch * coefficients
        for at in range(0, len(entries), len(places)):
            a = fmpz_mat(leaf.main, leaf.main, entries[at : at + square])
            yield a, fmpz_mat(leaf.main, leaf.driving, entries[at + square : at + len(places)]), leaf.divisor


def _product(leaf: Leaf, first: int, count: int, modulus: int | None) -> list[fmpz]:
    powers, leaves = cache(leaf.constant_power), _evaluated(leaf, first, count)

    def stretch(length: int) -> Stretch:
        if length == 1:
            return next(leaves)
        a1, b1, d1 = stretch(length // 2)
        a2, b2, d2 = stretch(length - length // 2)
        driven = b2 * powers(length // 2, modulus)
        a, b, d = a2 * a1, a2 * b1 + (driven if d1 == 1 else driven * d1), d1 * d2
        if modulus and length > 2:
            return reduced(a, modulus), reduced(b, modulus), d % modulus
        return a, b, d

    a, b, _ = stretch(count)
    return [entry for left, right in zip(a.tolist(), b.tolist()) for entry in left + right]
