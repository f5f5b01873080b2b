"""Growth on background 0: the poles of the generating function that lie nearest to 0.

A pole of order m at 1/λ, with the leading part c/(1 − λz)^m, contributes c·n^(m−1)·λ^n/(m − 1)!.
Eigenvalues of the transfer matrix that the boundary cancels are no poles, and are left out exactly.
"""

import math
from typing import Any

from flint import acb, acb_poly, arb, fmpz, fmpz_poly

from bandperm._arithmetic.balls import Ball, at_rising_precision, is_accurate
from bandperm._arithmetic.rings import Pair, Polynomial
from bandperm._base.errors import Declined
from bandperm._base.frozen import FrozenBall
from bandperm._base.watching import checkpoint, watching
from bandperm._costs.proofs import clustered_roots_seconds
from bandperm._runtime.parallel import interruptibly
from bandperm._runtime.work import Work
from bandperm._tasks.indexed import GrowthTerm

# Moduli that agree to this many bits past the digits asked count as equal. Listing a term too many is harmless.
TIE_BITS = 300
_LONGEST_WAIT = 10.0  # seconds for which FLINT may keep Ctrl-C waiting, if the roots are as bad as can be


def leading_terms(above: Polynomial, below: Polynomial, bits: int, work: Work) -> list[GrowthTerm]:
    """Of the coefficients of above/below, over the integers or the Gaussian ones. No term means 0 for large n."""
    real, imag = above, fmpz_poly()
    if isinstance(above, Pair):
        conjugate = Pair(below.real, -below.imag)
        above, below = above * conjugate, (below * conjugate).real
        real, imag = above.real, above.imag
    common = below.gcd(real).gcd(imag)
    real, imag, below = real // common, imag // common, below // common
    with watching(work.check):
        if clustered_roots_seconds(below.degree(), below.height_bits()) < min(
            _LONGEST_WAIT, work.seconds_left
        ):
            return _terms(real, imag, below, bits)
        found = interruptibly(_frozen_terms, [x.coeffs() for x in (real, imag, below)], bits)
    return [
        GrowthTerm(coefficient.thawed(), power, eigenvalue.thawed())
        for coefficient, power, eigenvalue in found
    ]


def _frozen_terms(coefficients: list[list[fmpz]], bits: int) -> list[tuple[FrozenBall, int, FrozenBall]]:
    """The terms, from and in forms that pickle."""
    real, imag, below = map(fmpz_poly, coefficients)
    terms = _terms(real, imag, below, bits)
    return [(FrozenBall.of(x.coefficient), x.power, FrozenBall.of(x.eigenvalue)) for x in terms]


def _terms(real: fmpz_poly, imag: fmpz_poly, below: fmpz_poly, bits: int) -> list[GrowthTerm]:
    return at_rising_precision(lambda _: _nearest(real, imag, below, bits), bits + TIE_BITS)


def _nearest(real: fmpz_poly, imag: fmpz_poly, below: fmpz_poly, bits: int) -> list[GrowthTerm]:
    """The leading terms of (real + i·imag)/below, where the three share no factor."""
    checkpoint()
    above, mirrored = (acb_poly(real) + acb_poly(imag) * acb(0, sign) for sign in (1, -1))
    poles = []
    for factor, multiplicity in below.factor()[1]:
        # At a root of the factor, at most one of real ± i·imag vanishes, to the order that their product does.
        shared, norm = 0, real * real + imag * imag
        while norm % factor == 0:
            shared, norm = shared + 1, norm // factor
        for root, _ in factor.complex_roots():
            lost = shared if shared and above(root).contains(0) else 0
            if lost and mirrored(root).contains(0):
                raise Declined("the precision is too low")
            if lost < multiplicity:
                poles.append((root, lost, multiplicity))
    nearest = min((root.abs_upper() for root, _, _ in poles), default=arb(0))
    terms = []
    for root, lost, multiplicity in poles:
        if root.abs_lower() <= nearest:
            order = multiplicity - lost
            leading = _taylor(above, root, lost) / _taylor(acb_poly(below), root, multiplicity)
            coefficient = leading / (-root) ** order / math.factorial(order - 1)
            eigenvalue = 1 / root
            if not (is_accurate(coefficient, bits) and is_accurate(eigenvalue, bits)):
                raise Declined("the precision is too low")
            if imag == 0 and root.imag == 0:
                coefficient, eigenvalue = coefficient.real, eigenvalue.real
            terms.append(GrowthTerm(coefficient, order - 1, eigenvalue))
    return in_order(terms)


def in_order(terms: list[GrowthTerm]) -> list[GrowthTerm]:
    """By falling power, and then by the angle of the eigenvalue."""
    return sorted(
        terms, key=lambda x: (-x.power, -float(x.eigenvalue.real / abs(x.eigenvalue)), x.eigenvalue.imag < 0)
    )


def _taylor(polynomial: Any, point: Ball, degree: int) -> Ball:
    for _ in range(degree):
        polynomial = polynomial.derivative()
    return polynomial(point) / math.factorial(degree)
