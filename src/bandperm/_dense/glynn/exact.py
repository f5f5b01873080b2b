"""Glynn's formula mod primes, to a proved bound on the permanent."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from flint import fmpz

from bandperm._arithmetic.images import Images, image_count, recovery_seconds
from bandperm._arithmetic.modular import symmetric
from bandperm._arithmetic.rings import INTEGERS, Element, Pair
from bandperm._costs.explicit import BINOMIAL_SECONDS, COLUMN_SECONDS, LEAST_TERMS, REDUCTION_SECONDS
from bandperm._costs.kernels import IMAGE_SECONDS, MODULAR_COMPILING, SETUP_SECONDS
from bandperm._dense.glynn.arrays import PRIME_BITS, modular_sum
from bandperm._dense.multiplicities import Repeats
from bandperm._runtime.compiled import Kernels
from bandperm._runtime.parallel import run_jobs
from bandperm._runtime.work import Work

KERNELS = Kernels("bandperm._dense.glynn.modular_kernel", seconds=MODULAR_COMPILING)
_INNER_SIZE = 128
_EXACT_PRODUCT = 2**50
_SHARED_BITS = 49  # of the primes, where entries are small enough to be their own residues


def _prime_bits(repeats: Repeats, is_shared: bool = False) -> int:
    """A sum of n residues must stay below 2^50."""
    return _SHARED_BITS if is_shared else min(47, 50 - repeats.size.bit_length())


def _direct_modulus(repeats: Repeats, modulus: int | None) -> int | None:
    """The caller's modulus, if one pass of the kernel gives that residue."""
    fits = modulus is not None and 1 < modulus < 2 ** _prime_bits(repeats)
    return modulus if fits and repeats.divisor.gcd(modulus) == 1 else None


def _lifted(repeats: Repeats, modulus: int | None) -> Repeats:
    if modulus is None:
        return repeats
    return replace(repeats, entry=lambda i, j: fmpz(symmetric(int(repeats.entry(i, j)), modulus)))


def _bound(repeats: Repeats) -> int:
    """|per| ≤ n! · n^(−n/2) · Π ‖row‖₂ (Carlen, Lieb and Loss), and |per| ≤ Π ‖row‖₁."""
    n, size, squares, sums = repeats.size, repeats.ring.magnitude, fmpz(1), fmpz(1)
    counts = [count for _, count in repeats.columns]
    for line, (_, copies) in zip(repeats.table, repeats.rows):
        norms = (x.real * x.real + x.imag * x.imag if isinstance(x, Pair) else x * x for x in line)
        squares *= INTEGERS.power(sum(x * count for x, count in zip(norms, counts)), copies)
        sums *= INTEGERS.power(fmpz(sum(size(x) * count for x, count in zip(line, counts))), copies)
    euclidean = (squares * fmpz.fac_ui(n) ** 2 // fmpz(n) ** n + 1).isqrt() + 1
    return int(min(euclidean, sums) // fmpz.fac_ui(repeats.spare)) + 1


def seconds_for(repeats: Repeats, result_bits: float, modulus: int | None) -> float:
    """`result_bits` is the length of the product of the rows' sums."""
    n, factors = repeats.size, sum(count.bit_count() for _, count in repeats.columns)
    height = n - repeats.spare
    sum_bits = result_bits / height if modulus is None else min(result_bits / height, math.log2(modulus * n))
    is_shared = _may_share(repeats) and sum_bits < _SHARED_BITS - 2
    images = image_count(repeats.ring, height * max(1, sum_bits - 1.2), _prime_bits(repeats, is_shared))
    if n < 10**4 and _direct_modulus(repeats, modulus):
        images = 1
    per_run = 1 if repeats.ring.is_complex else max(1, 50 // (sum_bits + 0.1))
    reductions = factors / per_run + 2 * repeats.columns[0][1].bit_length() - 1
    passes = 1 if is_shared else images
    term = passes * factors * COLUMN_SECONDS + images * reductions * REDUCTION_SECONDS
    preparation = SETUP_SECONDS / 2 + IMAGE_SECONDS * len(repeats.rows) * factors
    preparation += BINOMIAL_SECONDS * repeats.rows[0][1] ** 2
    return (1.2 * repeats.terms + LEAST_TERMS) * term + passes * preparation + recovery_seconds(images, 1)


def _may_share(repeats: Repeats) -> bool:
    """Whether the weights, which are below 2^(n−1), need no reducing."""
    return repeats.size < _SHARED_BITS and not repeats.ring.is_complex


def result(repeats: Repeats, modulus: int | None, seconds: float, work: Work) -> Element:
    repeats, direct = _lifted(repeats, modulus), _direct_modulus(repeats, modulus)
    sizes = (max(map(abs, line)) for line in repeats.table)
    is_shared = _may_share(repeats) and max(sizes) * repeats.size < 2**_SHARED_BITS
    images = Images(repeats.ring, 0 if direct else _bound(repeats), _prime_bits(repeats, is_shared))
    moduli, cuts = [direct] if direct else images.moduli, repeats.cuts(_INNER_SIZE)
    passes = [moduli] if is_shared else [[prime] for prime in moduli]
    share = seconds / len(passes)
    jobs_each, _ = repeats.ranges(cuts, share)

    def jobs() -> Iterator[tuple[Any, ...]]:
        for index, primes in enumerate(passes):
            lines = [list(map(int, x)) if direct or is_shared else images.of(x, index) for x in repeats.table]
            order, schedule = _schedule(repeats, lines)
            ordered = [[line[j] for j in order] for line in lines]
            arrays = repeats.arrays(ordered, primes[0] * (len(primes) == 1))
            for first, last in repeats.ranges(cuts, share)[1]:
                yield primes, schedule, *arrays, cuts, len(order), first, last

    sums = [0] * len(moduli)
    for done, part in enumerate(run_jobs(_modular_sums, jobs(), work, seconds=seconds, releases_gil=True)):
        for index, total in enumerate(part, done // jobs_each):
            sums[index] += total
        work.reached((done + 1) / (jobs_each * len(passes)))
    divisor = repeats.divisor
    residues = [[total * pow(int(divisor % prime), -1, prime)] for total, prime in zip(sums, moduli)]
    return fmpz(residues[0][0]) if direct else images.recover(residues)[0]


def plain_result(repeats: Repeats, modulus: int | None, work: Work) -> Element:
    """Without kernels."""
    import numpy as np

    repeats = _lifted(repeats, modulus)
    images = Images(repeats.ring, _bound(repeats), PRIME_BITS)
    rows, columns = ([count for _, count in groups] for groups in (repeats.rows, repeats.columns))
    residues, count = [], len(images.moduli)
    for index, prime in enumerate(images.moduli):
        table = np.array([images.of(line, index) for line in repeats.table], np.int64)
        share = work.part(index / count, (index + 1) / count)
        total = modular_sum(table.repeat(rows, 0).repeat(columns, 1), prime, share)
        residues.append([total * pow(int(repeats.divisor % prime), -1, prime)])
    return images.recover(residues)[0]


def _schedule(repeats: Repeats, lines: list[list[int]]) -> tuple[list[int], Any]:
    """The columns in the order of their use, and the ends of the runs; see `modular_sums`."""
    import numpy as np

    copies = [count for _, count in repeats.rows]
    largest = [max(1, sum(abs(x) * count for x, count in zip(column, copies))) for column in zip(*lines)]
    order: list[int] = []
    ends: list[int] = []
    for bit in reversed(range(repeats.columns[0][1].bit_length())):
        ends += ends[-1:]
        product = _EXACT_PRODUCT + 1
        for column, (_, count) in enumerate(repeats.columns):
            if count >> bit & 1:
                order.append(column)
                product *= largest[column]
                if product > _EXACT_PRODUCT:
                    product = largest[column]
                    ends.append(0)
                ends[-1] = len(order)
    return order, np.array(ends, np.int64)


def _modular_sums(moduli: list[int], schedule: Any, *arguments: Any) -> list[int]:
    import numpy as np

    from bandperm._dense.glynn.modular_kernel import modular_sums

    sums = modular_sums(*arguments, np.array(moduli, float), schedule)
    return [sum(map(int, lanes)) for lanes in sums.tolist()]
