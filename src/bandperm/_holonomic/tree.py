"""Many steps of a system at once, as a balanced product of matrices (binary splitting)."""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from math import comb
from typing import Any

from flint import fmpz, fmpz_mat

from bandperm._arithmetic.parallel import run_jobs
from bandperm._arithmetic.work import Work
from bandperm._holonomic.leaves import Leaf, idle_matrix, leaf_of, matrix_power, reduced, state_slots
from bandperm._holonomic.system import Stepper

LEAF_STEPS = 16
# Leaves evaluated by one matrix product.
_BATCH = 64

Stretch = tuple[Any, Any, Any]  # (A, B, D)
# For each subtree in turn: its number of leaves, and the map from the entries of (X, Y) to those of A·X + B·Y.
Subtrees = Iterator[tuple[int, Callable[[list[fmpz]], list[fmpz]]]]


def leaves_to(stepper: Stepper, target: int, steps: int) -> int:
    """Enough steps must be left before `target` to fill the outputs' history."""
    return (target - stepper.step - max(stepper.system.depth)) // steps


def leap(stepper: Stepper, target: int, work: Work, seconds: float) -> None:
    """Move the stepper to shortly before step `target`."""
    leaves = leaves_to(stepper, target, LEAF_STEPS)
    if leaves > 0:
        leaf = leaf_of(stepper.system, stepper.step, LEAF_STEPS)
        apply_subtrees(stepper, leaf, leaves, _subtrees(leaf, leaves, stepper.modulus, work, seconds), work)


def apply_subtrees(stepper: Stepper, leaf: Leaf, leaves: int, subtrees: Subtrees, work: Work) -> None:
    modulus, all_slots = stepper.modulus, state_slots(stepper.system)
    x, y, z = ([stepper.values[unknown][lag] for unknown, lag in slots] for slots in all_slots)
    powers, done = cache(leaf.constant_power), 0
    for count, apply in subtrees if x else ():
        if modulus:
            inverse = pow(int(leaf.divisor), -count, modulus)
            x = [entry * inverse % modulus for entry in apply(x + y)]
        else:
            # The true values are integers, so `/` is exact, and raises if a wrong system made it otherwise.
            divisor = leaf.divisor**count
            x = [entry if divisor == 1 else entry / divisor for entry in apply(x + y)]
        y = _times(powers(count, modulus), y, modulus)
        done += count
        work.reached(done / leaves)
    if z:
        z = _times(matrix_power(idle_matrix(stepper.system, leaf.steps), leaves, modulus), z, modulus)
    for slots, column in zip(all_slots, (x, y, z)):
        for (unknown, lag), value in zip(slots, column):
            stepper.values[unknown][lag] = value
    stepper.step += leaves * leaf.steps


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
        yield job[2], partial(_times, fmpz_mat(leaf.main, leaf.width, entries))


def _shift(degrees: int, by: int) -> fmpz_mat:
    """It takes the coefficients of p(x) to those of p(x + by)."""
    powers = [fmpz(by) ** k for k in range(degrees)]
    return fmpz_mat(
        [[comb(j, i) * powers[j - i] if j >= i else 0 for j in range(degrees)] for i in range(degrees)]
    )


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
