"""Exact minors: mod primes, to a proved bound, or in the ring itself."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from flint import fmpz

from bandperm._arithmetic.images import Images, image_count, recovery_seconds
from bandperm._arithmetic.rings import Element
from bandperm._costs import minors as costs
from bandperm._costs.explicit import BINOMIAL_SECONDS
from bandperm._costs.kernels import IMAGE_SECONDS, SETUP_SECONDS
from bandperm._dense.glynn.arrays import PRIME_BITS
from bandperm._dense.glynn.exact import _bound, _direct_modulus, _lifted, _prime_bits
from bandperm._dense.glynn.minors import arrays
from bandperm._dense.glynn.minors.layout import Layout
from bandperm._dense.multiplicities import _signed_binomials
from bandperm._runtime.compiled import WIDTH, Kernels
from bandperm._runtime.parallel import run_jobs
from bandperm._runtime.work import Work

KERNELS = Kernels("bandperm._dense.glynn.minors.modular_kernel", seconds=costs.MODULAR_COMPILING)

Lines = list[list[Element]]


def _with_least_residues(layout: Layout, modulus: int | None) -> Layout:
    return layout if modulus is None else replace(layout, square=_lifted(layout.square, modulus))


def _minor_bound(layout: Layout) -> int:
    """A minor is the permanent with a unit vector for one row, and no row but 0 has a smaller norm than that."""
    square = layout.square
    blank = {i for (i, _), line in zip(square.rows, square.table) if all(x == 0 for x in line)}
    if not blank:
        return _bound(square)
    return _bound(replace(square, entry=lambda i, j: square.ring.one if i in blank else square.entry(i, j)))


def _one_pass_modulus(layout: Layout, modulus: int | None) -> int | None:
    """The caller's modulus, if the kernel takes it and the sums can be divided."""
    if modulus is None or any(math.gcd(modulus, copies) > 1 for copies in layout.copies):
        return None
    return _direct_modulus(layout.square, modulus)


def images_for(layout: Layout, result_bits: float, modulus: int | None, prime_bits: int) -> int:
    """About their number. `result_bits` is the length of the product of the rows' sums."""
    square = layout.square
    height = square.size - square.spare
    sum_bits = min(result_bits / height, math.log2(modulus * square.size) if modulus else math.inf)
    return image_count(square.ring, (height - layout.is_one_row) * max(1, sum_bits - 1.2), prime_bits)


def seconds_for(layout: Layout, result_bits: float, modulus: int | None) -> float:
    square, columns = layout.square, len(layout.square.columns)
    is_direct = square.size < 10**4 and _one_pass_modulus(layout, modulus)
    images = 1 if is_direct else images_for(layout, result_bits, modulus, _prime_bits(square))
    each = costs.walk_seconds(layout.summed.terms, columns, layout.extra_factors, costs.MODULAR_SECONDS)
    each += SETUP_SECONDS / 2 + IMAGE_SECONDS * len(square.rows) * columns
    each += BINOMIAL_SECONDS * square.rows[0][1] ** 2 + costs.TABLE_BYTE_SECONDS * layout.table_bytes(1)
    return images * each + recovery_seconds(images, layout.cells)


def _divided(layout: Layout, sums: Any, copies: list[int], modulus: int) -> list[int]:
    """The residues of the minors, line after line."""
    divisor = int(layout.summed.divisor % modulus)
    inverses = (pow(divisor * count, -1, modulus) for count in copies)
    return [x * inverse % modulus for line, inverse in zip(sums.tolist(), inverses) for x in line]


def _asked(layout: Layout, minors: list[Element]) -> Lines:
    columns = len(layout.square.columns)
    return layout.asked_lists(lambda i, j: minors[i * columns + j])


def compiled(layout: Layout, modulus: int | None, seconds: float, work: Work) -> Lines:
    layout, direct = _with_least_residues(layout, modulus), _one_pass_modulus(layout, modulus)
    summed = layout.summed
    images = Images(summed.ring, 0 if direct else _minor_bound(layout), _prime_bits(layout.square))
    moduli, table = [direct] if direct else images.moduli, layout.square.table[: len(summed.rows)]
    share = seconds / len(moduli)
    jobs_each, _ = layout.ranges(share)

    def jobs() -> Iterator[tuple[Any, ...]]:
        for index, prime in enumerate(moduli):
            lines = [list(map(int, x)) if direct else images.of(x, index) for x in table]
            arguments = layout.arguments(lines, prime)
            for first, last in layout.ranges(share)[1]:
                yield *arguments, first, last, float(prime)

    sums: list[Any] = [0] * len(moduli)
    for done, part in enumerate(run_jobs(_modular_sums, jobs(), work, seconds=seconds, releases_gil=True)):
        index = done // jobs_each
        sums[index] = (sums[index] + part.reshape(len(layout.copies), -1)) % moduli[index]
        work.reached((done + 1) / (jobs_each * len(moduli)))
    residues = [_divided(layout, total, layout.copies, prime) for total, prime in zip(sums, moduli)]
    return _asked(layout, list(map(fmpz, residues[0])) if direct else images.recover(residues))


def _modular_sums(*arguments: Any) -> Any:
    from bandperm._dense.glynn.minors.modular_kernel import modular_sums

    return modular_sums(arguments).astype("int64").reshape(-1, WIDTH).sum(1)


def on_arrays(layout: Layout, modulus: int | None, work: Work) -> Lines:
    import numpy as np

    layout = _with_least_residues(layout, modulus)
    summed, lines = layout.summed, len(layout.copies)
    images = Images(summed.ring, _minor_bound(layout), PRIME_BITS)
    rows, columns = (np.array([count for _, count in groups]) for groups in (summed.rows, summed.columns))
    residues, count = [], len(images.moduli)
    for index, prime in enumerate(images.moduli):
        table = np.array([images.of(line, index) for line in summed.table], np.int64)
        share = work.part(index / count, (index + 1) / count)
        sums = arrays.modular_sums(table.repeat(rows, 0).repeat(columns, 1), sum(layout.copies), prime, share)
        firsts = sums[(rows.cumsum() - rows)[:lines]][:, columns.cumsum() - columns]
        residues.append(_divided(layout, firsts, [1] * lines, prime))
    return _asked(layout, images.recover(residues))


def in_the_ring(layout: Layout, modulus: int | None, work: Work) -> Lines:
    """Depth first, so that a group's signs multiply the sum over all the groups before it, not each term."""
    summed = _with_least_residues(layout, modulus).summed
    ring, table, done = summed.ring, summed.table, 0
    repeated = [(j, count - 1) for j, (_, count) in enumerate(summed.columns) if count > 1]
    binomials = list(map(_signed_binomials, summed.free))
    blank = [ring.zero] * len(summed.columns)
    found = [blank] * len(table)

    def products(columns: list[Element], weight: int) -> list[Element]:
        nonlocal done
        work.reached(min(1.0, (done := done + 1) / summed.terms))
        line = [ring.product([ring(weight), *(ring.power(columns[j], power) for j, power in repeated)])]
        for x in columns[:-1]:
            line.append(line[-1] * x)
        suffix = ring.one
        for j in reversed(range(len(columns) - 1)):
            suffix = suffix * columns[j + 1]
            line[j] = line[j] * suffix
        return line

    def total_from(group: int, columns: list[Element], weight: int) -> list[Element]:
        if group < 0:
            return products(columns, weight)
        total = blank
        for minus, binomial in enumerate(binomials[group]):
            signs = summed.free[group] - 2 * minus
            part = total_from(
                group - 1, [x + y * signs for x, y in zip(columns, table[group])], weight * binomial
            )
            total = [x + y for x, y in zip(total, part)]
            if not layout.is_one_row:
                found[group] = [x + y * signs for x, y in zip(found[group], part)]
        return total

    total = total_from(len(table) - 1, table[-1], 1)
    found[-1] = [x + y for x, y in zip(found[-1], total)]  # the fixed row's sign is 1
    sums, divisor = found[-len(layout.copies) :], summed.divisor
    return layout.asked_lists(lambda i, j: ring.divide(sums[i][j], divisor * layout.copies[i]))
