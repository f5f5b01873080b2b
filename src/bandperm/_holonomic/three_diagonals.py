"""The smallest system for up to three diagonals, and the one for background 0. Neither divides.

For k ≤ 3 the denominator of the generating function is linear in t: Q = Q0(z) − t·Q1(z), with Q1 = z + ….
Let L[t^a] = b^a a!, H = L[1/Q] and V = Q1′Q0 − Q1·Q0′. Integration by parts in t gives

    b·Q1²·H′ + (b·Q1·Q1′ − V)·H = −V/Q0.

V(0) = 1, so each coefficient of H follows from the six before it and from the series V/Q0, which has
constant coefficients.
"""

from collections.abc import Sequence
from typing import Any

from bandperm._arithmetic.rings import INTEGERS, Element, ExactRing, Polynomial
from bandperm._holonomic.system import Formula, System, formula, from_series
from bandperm._transfer.generating_function import Quotient, by_powers_of_t

_DRIVER, _H, _EXTRA, _DIVIDED = range(4)


def constant_system(ring: ExactRing, function: Quotient) -> System:
    """Background 0: the permanents are the coefficients of N/Q themselves."""
    sides = (by_powers_of_t(ring, side)[0] for side in (function.denominator, function.numerator))
    _, denominator, numerator = _common_factor(ring, *sides)
    output = formula((0, 0, [ring.one]))
    return from_series(ring, [_over(0, denominator)], [numerator.coeffs()], output)


def smallest_system(ring: ExactRing, function: Quotient, background: Element, cyclic: bool) -> System:
    whole, minus_q1 = by_powers_of_t(ring, function.denominator)
    common, q0, q1 = _common_factor(ring, whole, -minus_q1)
    v = _derivative(ring, q1) * q0 - q1 * _derivative(ring, q0)
    first, zeroth = (q1 * q1 * background).coeffs(), (q1 * _derivative(ring, q1) * background - v).coeffs()

    def at(listed: Sequence[Element], index: int) -> Element:
        return listed[index] if index < len(listed) else ring.zero

    lags = range(1, max(len(first) - 1, len(zeroth)))
    terms = ((_H, lag, [at(zeroth, lag) - at(first, lag + 1) * lag, at(first, lag + 1)]) for lag in lags)
    equations = [_over(_DRIVER, q0), formula((_DRIVER, 0, [ring.one]), *terms)]
    impulses: list[Any] = [v.coeffs(), []]
    if cyclic:
        # F = b·z·(Q1·H)′ − z·Q0′/Q0, where the last term keeps the uncancelled Q0.
        products = ((_H, lag, [ring.zero, c * background]) for lag, c in enumerate(q1.coeffs()))
        output = formula((_EXTRA, 0, [ring.one]), *products)
        sums = (-_derivative(ring, whole)).left_shift(1)
        return from_series(ring, [*equations, _over(_EXTRA, whole)], [*impulses, sums.coeffs()], output)

    numerator = by_powers_of_t(ring, function.numerator)
    factor, rest, divisor = _toeplitz_terms(ring, numerator, q0, q1, background)
    divisor = divisor * common
    equations.append(_over(_EXTRA, divisor))
    impulses.append(rest.coeffs())
    _, divisor, factor = _common_factor(ring, divisor, factor)
    source = _H
    if any(not ring.is_zero(c) for c in divisor.coeffs()[1:]):
        source = _DIVIDED
        equations.append(_over(_DIVIDED, divisor, (_H, 0, [ring.one])))
        impulses.append([])
    output = formula((_EXTRA, 0, [-ring.one]), *((source, lag, [c]) for lag, c in enumerate(factor.coeffs())))
    return from_series(ring, equations, impulses, output, lead=len(numerator) - 1)


def _toeplitz_terms(
    ring: ExactRing, numerator: Sequence[Polynomial], q0: Polynomial, q1: Polynomial, background: Element
) -> tuple[Polynomial, Polynomial, Polynomial]:
    """(U, W, D) with z^A · L[N/Q] = (U·H − W)/D, where A is the degree of N in t.

    t·Q1 = Q0 − Q gives Q1·L[t^(a+1)/Q] = Q0·L[t^a/Q] − L[t^a], so Q1^a·L[t^a/Q] = Q0^a·H − W_a.
    """
    one = ring.polynomial([ring.one])
    factor, rest = numerator[0], one * 0
    q0_power, q1_power, w, moment = one, one, one * 0, ring.one
    for a, term in enumerate(numerator[1:], 1):
        w = q0 * w + q1_power * moment
        q0_power, q1_power, moment = q0_power * q0, q1_power * q1, moment * background * a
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
