"""Deciding a claim. Its residuals have the generating function Σ z^i c_i(θ + i) F, plus a rational one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq_poly, fmpz_poly, nmod_poly

from bandperm._arithmetic.ratios import Ratio
from bandperm._holonomic.hermite import Reduction
from bandperm._runtime.work import Work
from bandperm._tasks.claim import Claim

# The true terms at these sizes, without the sizes at which there is no matrix.
Terms = Callable[[range], Mapping[int, Any]]

_PRIME = 2**62 - 57
_FIRST_WINDOW = 16


@dataclass(frozen=True)
class Residuals:
    """What the reduction says of a claim's residuals."""

    last_nonzero: int | None  # None where infinitely many are nonzero
    reason: str


def residuals(reduction: Reduction, claim: Claim, work: Work) -> Residuals:
    claim = _without_common_factor(claim, work)
    operator = _operator(claim, work)
    # A coefficient that is not 0 mod a prime is not 0, and residues do not grow with the claim's degree.
    for convert in (lambda p: nmod_poly(p.coeffs(), _PRIME), fmpz_poly):
        vector = _applied(reduction, operator, convert)
        if any(entry != 0 for entry in vector[1:]):
            return Residuals(None, "one of the R_j is not 0")
    rational = Ratio(vector[0], reduction.denominator * reduction.step ** (len(operator) - 1))
    # P(n)·r^n has a pole at 1/r of order deg P + 1, which no other term of the claim can cancel.
    cancels = sum(map(len, claim.forcing.values())) == rational.below.degree()
    for base, polynomial in claim.forcing.items() if cancels else ():
        work.check()
        length = len(polynomial)
        denominator = fmpq_poly([1, -base]) ** length
        series = fmpq_poly([polynomial(n) * base**n for n in range(length)])
        rational += Ratio(series.mul_low(denominator, length), denominator)
    if not (cancels and rational.is_polynomial):
        return Residuals(None, "every R_j is 0, but rho has a pole")
    degree = int(rational.above.degree())
    return Residuals(
        degree, f"every R_j is 0, and rho is {f'a polynomial of degree {degree}' if rational else 0}"
    )


def _without_common_factor(claim: Claim, work: Work) -> Claim:
    """A common factor only hides finitely many failures."""
    common = fmpz_poly()
    for polynomial in (*claim.coefficients, *claim.forcing.values()):
        work.check()
        common = common.gcd(polynomial)
    forcing = {base: polynomial // common for base, polynomial in claim.forcing.items()}
    return replace(claim, coefficients=tuple(c // common for c in claim.coefficients), forcing=forcing)


def _operator(claim: Claim, work: Work) -> list[Any]:
    """The polynomials P_g of Σ_g P_g(z) θ^g."""
    operator = [fmpz_poly() for _ in range(claim.degree + 1)]
    for lag, polynomial in enumerate(claim.coefficients):
        work.check()
        for g, coefficient in enumerate(polynomial(fmpz_poly([lag, 1])).coeffs()):
            operator[g][lag] = coefficient
    return operator


def _applied(reduction: Reduction, operator: list[Any], convert: Callable[[Any], Any]) -> list[Any]:
    step = convert(reduction.step)
    total = [step * 0] * (reduction.dimension + 1)
    for polynomial, vector in zip(map(convert, operator), reduction.vectors(convert)):
        total = [old * step + polynomial * new for old, new in zip(total, vector)]
    return total


def least_start(claim: Claim, true_after: int, terms: Terms, work: Work) -> int:
    """The least n from which the claim is true, given that it is true after `true_after`."""
    true_after = max([true_after, *(n + claim.offset for n in claim.undefined_at)])
    if true_after - claim.offset in claim.undefined_at:
        return true_after + 1
    known = terms(range(true_after + 1))
    n = true_after
    while n >= 0 and claim.residual(n, known, work) == 0:
        n -= 1
    return n + 1


def failures(claim: Claim, sizes: range, terms: Terms, work: Work) -> list[tuple[int, Any]]:
    """(n, residual) for those of the sizes at which the claim is defined and false."""
    known = terms(range(max(0, sizes.start - claim.order), sizes.stop))
    found = ((n, claim.residual(n, known, work)) for n in sizes)
    return [(n, residual) for n, residual in found if residual is not None and residual != 0]


def first_failure(claim: Claim, start: int, terms: Terms, work: Work) -> tuple[int, Any]:
    """For a claim that is known to fail infinitely often."""
    window = _FIRST_WINDOW
    while not (found := failures(claim, range(start, start + window), terms, work)):
        start, window = start + window, 2 * window
    return found[0]
