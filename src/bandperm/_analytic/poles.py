"""Growth on background 0: the poles of the generating function that lie nearest to 0.

A pole of order m at 1/λ, with the leading part c/(1 − λz)^m, contributes c·n^(m−1)·λ^n/(m − 1)!.
Eigenvalues of the transfer matrix that the boundary cancels are no poles, and are left out exactly.
"""

import math
from dataclasses import dataclass
from typing import Any

from flint import acb, acb_poly, arb, fmpz_poly

from bandperm._arithmetic.balls import Ball, is_accurate, precision
from bandperm._arithmetic.rings import Pair, Polynomial
from bandperm._runtime.work import Work

# Moduli that agree to this many bits past the digits asked count as equal. Listing a term too many is harmless.
TIE_BITS = 300


@dataclass(frozen=True)
class GrowthTerm:
    """coefficient · n^power · eigenvalue^n"""

    coefficient: Ball
    power: int
    eigenvalue: Ball


def leading_terms(above: Polynomial, below: Polynomial, bits: int, work: Work) -> list[GrowthTerm]:
    """Of the coefficients of above/below, over the integers or the Gaussian ones. None means 0 for large n."""
    real, imag = above, fmpz_poly()
    if isinstance(above, Pair):
        conjugate = Pair(below.real, -below.imag)
        above, below = above * conjugate, (below * conjugate).real
        real, imag = above.real, above.imag
    common = below.gcd(real).gcd(imag)
    real, imag, below = real // common, imag // common, below // common
    working = bits + TIE_BITS
    while True:
        work.check()
        with precision(working):
            terms = _nearest(real, imag, below, bits)
        if terms is not None:
            return terms
        working *= 2


def _nearest(real: Any, imag: Any, below: Any, bits: int) -> list[GrowthTerm] | None:
    """Of (real + i·imag)/below, where the three share no factor. None asks for more precision."""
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
                return None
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
                return None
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
