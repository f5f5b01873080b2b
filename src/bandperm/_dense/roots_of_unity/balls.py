"""Cauchy's formula, in balls.

Give each kind of line on one side, with c_j copies, a variable x_j. Each kind on the other side, with r_i copies,
is a factor y_i = Σ_j a_ij x_j. Then per = Π c_j! · [x^c] Π y_i^r_i, and that coefficient is the mean of

    Π y_i^r_i · Π x_j^−c_j,   over x_j = ρ_j ω_j, for all ω_j with ω_j^(c_j + 1) = 1,

for any radii ρ. The variable of least count keeps ω = 1: another monomial that survived the mean would need c_j + 1
more of some x_j, and that variable has too few to give. With single lines and ρ = 1 this is Glynn's formula.

Glynn's signs cancel exponentially in the number of copies. Here, for a unitary matrix and ρ_j = √c_j, Σ |y_i|² is
the number of photons, so no term of an amplitude exceeds √(Π c_j!/c_j^c_j · Π r_i^r_i/r_i!), which is about
(Π 2πc_j / Π 2πr_i)^¼. The terms are those of Aaronson and Hance's generalized Glynn estimator.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from flint import acb, arb, fmpq

from bandperm._base.watching import watched
from bandperm._costs.machine import multiplication_seconds
from bandperm._costs.photons import BALL_SECONDS

Lines = Sequence[Sequence[acb]]  # [variable][factor]


def term_count(counts: Sequence[int]) -> float:
    return math.exp(min(600, sum(map(math.log1p, counts)) - math.log1p(min(counts))))


def steps(counts: Sequence[int], powers: Sequence[int]) -> float:
    """The products in the whole sum, with these counts for the variables."""
    return term_count(counts) * (2 * sum(map(int.bit_length, powers)) - len(powers))


def seconds_for(counts: Sequence[int], powers: Sequence[int], bits: int) -> float:
    operations = 3 * steps(counts, powers) + (10 + len(powers)) * (sum(counts) - min(counts) + len(counts))
    return operations * (BALL_SECONDS + 4 * multiplication_seconds(bits))


def _points(lines: Lines, counts: Sequence[int], radii: Sequence[Any]) -> Iterator[tuple[acb, Any, Any]]:
    """Π ω_j, which is Π ω_j^−c_j; the variables; and the factors."""
    fixed = counts.index(min(counts))

    def choices(j: int) -> list[tuple[acb, acb, list[acb]]]:
        order = 1 if j == fixed else counts[j] + 1
        roots = (acb(*arb.sin_cos_pi_fmpq(fmpq(2 * t, order))[::-1]) for t in watched(range(order)))
        return [(root, x := root * radii[j], [a * x for a in lines[j]]) for root in roots]

    def extended(j: int, weight: acb, xs: Any, ys: Any) -> Iterator[tuple[acb, Any, Any]]:
        for root, x, added in listed[j]:
            point = weight * root, (*xs, x), [a + b for a, b in zip(ys, added)]
            if j + 1 < len(listed):
                yield from extended(j + 1, *point)
            else:
                yield point

    listed = list(map(choices, range(len(counts))))
    return watched(extended(0, acb(1), (), [acb(0)] * len(lines[0])))


def _power(y: acb, exponent: int) -> acb:
    return y if exponent == 1 else y**exponent


def permanent(lines: Lines, counts: Sequence[int], powers: Sequence[int], radii: Sequence[Any]) -> acb:
    total, terms = acb(0), 0
    for weight, _, ys in _points(lines, counts, radii):
        total, terms = total + math.prod(map(_power, ys, powers), start=weight), terms + 1
    return math.prod(
        (arb.fac_ui(c) / arb(radius) ** c for c, radius in zip(counts, radii)), start=total / terms
    )


def gradient(lines: Lines, counts: Sequence[int], powers: Sequence[int]) -> list[acb]:
    """One side has a line too many. For each of its kinds: the count times the permanent without one copy.

    They share an unknown factor. The radii are those for a unitary matrix.
    """
    by_variables = sum(counts) > sum(powers)
    sums = [acb(0)] * len(counts if by_variables else powers)
    for weight, xs, ys in _points(lines, counts, list(map(math.sqrt, counts))):
        if by_variables:
            term = math.prod(map(_power, ys, powers), start=weight)
            sums = [total + term * x for total, x in zip(sums, xs)]
            continue
        before: list[acb] = []
        after = math.prod((y ** (r - 1) for y, r in zip(ys, powers) if r > 1), start=weight)
        for y in ys:
            before.append(before[-1] * y if before else y)
        for i in reversed(range(len(ys))):
            sums[i] += after * before[i - 1] if i else after
            after *= ys[i]
    return sums if by_variables else [total * power for total, power in zip(sums, powers)]
