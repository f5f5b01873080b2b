"""The smallest system for up to three diagonals, and the one for background 0. Neither divides.

For k ≤ 3 the denominator of the generating function is linear in t: Q = Q0(z) − t·Q1(z), with Q1 = z + ….
Let L[t^a] = b^a a!, H = L[1/Q] and V = Q1′Q0 − Q1·Q0′. Integration by parts in t gives

    b·Q1²·H′ + (b·Q1·Q1′ − V)·H = −V/Q0.

V(0) = 1, so each coefficient of H follows from the six before it and from the series V/Q0, which has
constant coefficients.

With e extra columns L has the weight t^e·exp(−t), so L[t·f′ + (e + 1 − t)·f] = 0 for b = 1. For f = 1/(x − t)
and G = L[f] that is x·G′ = (e − x)·G + 1. At x = Q0/(b·Q1) it gives the equation above, with the right side
−V·(1 + e·b·Q1·H)/Q0. Defects change only the numerator.
"""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from bandperm._arithmetic.rings import INTEGERS, Element, ExactRing, Polynomial
from bandperm._holonomic.system import Formula, System, formula, from_series
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.generating_function import Quotient, by_powers_of_t

_DRIVER, _H = range(2)


def constant_system(ring: ExactRing, function: Quotient, work: Work) -> System:
    """Background 0: the permanents are the coefficients of N/Q themselves."""
    sides = (by_powers_of_t(ring, side)[0] for side in (function.denominator, function.numerator))
    _, denominator, numerator = _common_factor(ring, *sides)
    output = formula((0, 0, [ring.one]))
    return from_series(ring, [_over(0, denominator)], [numerator.coeffs()], output, work)


def smallest_system(ring: ExactRing, function: Quotient, pattern: Pattern, work: Work) -> System:
    """The denominator is that of the plain circulant with these diagonals."""
    background = pattern.background
    whole, minus_q1 = by_powers_of_t(ring, function.denominator)
    common, q0, q1 = _common_factor(ring, whole, -minus_q1)
    v = _derivative(ring, q1) * q0 - q1 * _derivative(ring, q0)
    first, zeroth = (q1 * q1 * background).coeffs(), (q1 * _derivative(ring, q1) * background - v).coeffs()

    def at(listed: Sequence[Element], index: int) -> Element:
        return listed[index] if index < len(listed) else ring.zero

    lags = range(1, max(len(first) - 1, len(zeroth)))
    terms = ((_H, lag, [at(zeroth, lag) - at(first, lag + 1) * lag, at(first, lag + 1)]) for lag in lags)
    feedback = (v * q1 * (background * pattern.spare)).coeffs() if pattern.spare else []
    driver = _over(_DRIVER, q0, *((_H, lag, [c]) for lag, c in enumerate(feedback)))
    equations = [driver, formula((_DRIVER, 0, [ring.one]), *terms)]
    impulses: list[Any] = [v.coeffs(), []]

    def quotient(above: Sequence[Element], below: Polynomial, *more: Any) -> int:
        """A further unknown."""
        equations.append(_over(len(equations), below, *more))
        impulses.append(above)
        return len(equations) - 1

    is_trace = pattern.cyclic and pattern.is_plain
    numerator = [] if is_trace else by_powers_of_t(ring, function.numerator)
    output: list[Any] = []
    if pattern.cyclic and not is_trace:
        # Less the plain circulant's −z·Q_z, whose pole would lengthen the system.
        plain = (_derivative(ring, x).left_shift(1) for x in (whole, minus_q1))
        numerator = [a + b for a, b in zip_longest(numerator, plain, fillvalue=whole * 0)]
    lead = max(0, len(numerator) - 1)
    if pattern.cyclic:
        # F = b·z·(Q1·H)′ − z·Q0′/Q0, where the last term keeps the uncancelled Q0.
        sums = (-_derivative(ring, whole)).left_shift(1 + lead)
        output.append((quotient(sums.coeffs(), whole), 0, [ring.one]))
        output += ((_H, lag, [c * -lead, c]) for lag, c in enumerate((q1 * background).coeffs(), lead))
    if numerator:
        factor, rest, divisor = _toeplitz_terms(ring, numerator, q0, q1, pattern, work)
        divisor = divisor * common
        below, rest = (divisor, rest) if pattern.is_plain else _common_factor(ring, divisor, rest)[1:]
        output.append((quotient(rest.coeffs(), below), 0, [-ring.one]))
        _, divisor, factor = _common_factor(ring, divisor, factor)
        source = _H
        if any(not ring.is_zero(c) for c in divisor.coeffs()[1:]):
            source = quotient([], divisor, (_H, 0, [ring.one]))
        output += ((source, lag, [c]) for lag, c in enumerate(factor.coeffs()))
    return from_series(ring, equations, impulses, formula(*output), work, lead)


def _toeplitz_terms(
    ring: ExactRing,
    numerator: Sequence[Polynomial],
    q0: Polynomial,
    q1: Polynomial,
    pattern: Pattern,
    work: Work,
) -> tuple[Polynomial, Polynomial, Polynomial]:
    """(U, W, D) with z^A · L[N/Q] = (U·H − W)/D, where A is the degree of N in t.

    t·Q1 = Q0 − Q gives Q1·L[t^(a+1)/Q] = Q0·L[t^a/Q] − L[t^a], so Q1^a·L[t^a/Q] = Q0^a·H − W_a.
    """
    one = ring.polynomial([ring.one])
    factor, rest = numerator[0], one * 0
    q0_power, q1_power, w, moment = one, one, one * 0, ring.one
    for a, term in enumerate(numerator[1:], 1):
        work.check()
        w = q0 * w + q1_power * moment
        q0_power, q1_power, moment = (
            q0_power * q0,
            q1_power * q1,
            moment * pattern.background * (a + pattern.spare),
        )
        factor, rest = factor * q1 + term * q0_power, rest * q1 + term * w
    return factor, rest, ring.polynomial(q1_power.coeffs()[len(numerator) - 1 :])


def _over(unknown: int, denominator: Polynomial, *more: Any) -> Formula:
    """The recurrence of a series with this denominator, whose constant term is 1."""
    return formula(*more, *((unknown, lag, [-c]) for lag, c in enumerate(denominator.coeffs()) if lag))


def _derivative(ring: ExactRing, polynomial: Polynomial) -> Polynomial:
    return ring.polynomial(c * power for power, c in enumerate(polynomial.coeffs()) if power)


def _common_factor(ring: ExactRing, a: Polynomial, b: Polynomial) -> tuple[Polynomial, ...]:
    """For a with constant term 1: a common factor with constant term 1, and the two cofactors."""
    if ring is not INTEGERS:
        return ring.polynomial([ring.one]), a, b
    common = a.gcd(b)
    common *= common[0]
    return common, a // common, b // common
