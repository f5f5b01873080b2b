"""Shorter recurrences, proposed by fitting and released only by proof."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from flint import fmpq_poly, nmod_mat

from bandperm._arithmetic.modular import ChineseRemainders, primes_for, symmetric
from bandperm._arithmetic.ratios import whole
from bandperm._holonomic.deciding import Terms, residuals
from bandperm._holonomic.hermite import Reduction
from bandperm._runtime.work import Work
from bandperm._tasks.claim import Claim

_PRIME_BITS = 62
_MAX_DEGREE = 10
_MAX_UNKNOWNS = 260
_SPARE_EQUATIONS = 12
# Order trades against degree and long coefficients. One order less is worth this many degrees more,
_DEGREES_PER_ORDER = 4
# and the printed form may grow to this many digits, or to twice the derived one.
_PRINTABLE_DIGITS = 500


def shortest(
    reduction: Reduction, derived: Claim, regular: int, terms: Terms, work: Work
) -> tuple[Claim, int] | None:
    """A proved recurrence that is shorter than the derived one, and its last nonzero residual.

    From size `regular` on, the terms are the coefficients of the generating function.
    """
    if derived.degree == 0 or derived.order * (derived.degree + 1) > 2 * _MAX_UNKNOWNS:
        return None
    unknowns = min(_MAX_UNKNOWNS, derived.order * (_MAX_DEGREE + 1))
    first = regular + derived.order
    known = terms(range(regular, first + unknowns + _SPARE_EQUATIONS))
    allowed = max(_PRINTABLE_DIGITS, 2 * _digits(derived))
    for degree, columns in sorted(_shapes(known, first, derived, work), key=lambda shape: _score(*shape)):
        if _score(degree, columns) >= derived.order + derived.degree / _DEGREES_PER_ORDER:
            break
        claim = _fitted(known, first, degree, columns, 10 ** int(2 * allowed / columns + 2), work)
        if claim is not None and _digits(claim) <= allowed:
            last = residuals(reduction, claim, work).last_nonzero
            if last is not None:
                return claim, last
    return None


def _score(degree: int, columns: int) -> float:
    return (columns - 1) // (degree + 1) + degree / _DEGREES_PER_ORDER


def _digits(claim: Claim) -> float:
    return sum(
        1 + 0.3 * int(c.bit_length()) for polynomial in claim.coefficients for c in polynomial.coeffs()
    )


def _echelon(known: Mapping[int, Any], first: int, degree: int, columns: int, prime: int, work: Work) -> Any:
    """The equations mod a prime, reduced. Column (degree + 1)·i + g holds n^g · a(n − i)."""
    work.check()
    # A term whose denominator the prime divides spoils the fit, which the proof then rejects.
    residues = {n: int(x.p % prime) * pow(int(x.q % prime) or 1, -1, prime) % prime for n, x in known.items()}
    entries: list[int] = []
    for n in range(first, first + columns + _SPARE_EQUATIONS):
        powers = [pow(n, g, prime) for g in range(degree + 1)]
        lags = range(-(-columns // (degree + 1)))
        entries += [residues[n - lag] * power % prime for lag in lags for power in powers][:columns]
    return nmod_mat(columns + _SPARE_EQUATIONS, columns, entries, prime).rref()[0]


def _shapes(known: Mapping[int, Any], first: int, derived: Claim, work: Work) -> Iterator[tuple[int, int]]:
    """(degree, the fewest columns that are dependent mod a prime), where the degree lowers the order."""
    lags = derived.order
    for degree in range(1, _MAX_DEGREE + 1):
        columns = min(_MAX_UNKNOWNS, lags * (degree + 1))
        echelon = _echelon(known, first, degree, columns, primes_for(1, _PRIME_BITS)[0], work)
        dependent = next((index for index in range(columns) if echelon[index, index] == 0), None)
        if dependent is not None:
            yield degree, dependent + 1
            lags = dependent // (degree + 1)


def _fitted(
    known: Mapping[int, Any], first: int, degree: int, columns: int, bound: int, work: Work
) -> Claim | None:
    """The dependency among the columns, if its integers stay below the bound."""
    primes = primes_for(bound**2 << 16, _PRIME_BITS)
    echelons = (_echelon(known, first, degree, columns, prime, work) for prime in primes)
    residues = [[-int(echelon[row, columns - 1]) for row in range(columns - 1)] + [1] for echelon in echelons]
    solution = list(map(int, ChineseRemainders(primes).combine(residues)))
    modulus, common = math.prod(primes), 1
    for residue in solution:
        work.check()
        common *= Fraction(residue * common % modulus, modulus).limit_denominator(bound).denominator
        if common > bound:
            return None
    integers = [symmetric(residue * common, modulus) for residue in solution]
    coefficients = whole(fmpq_poly(integers[at : at + degree + 1]) for at in range(0, columns, degree + 1))
    if coefficients[0] == 0:
        return None
    sign = 1 if coefficients[0].leading_coefficient() > 0 else -1
    return Claim(tuple(sign * polynomial for polynomial in coefficients))
