"""A family's N/Q over a smaller denominator. Each setting of its carried columns repeats the factors of Q."""

from itertools import islice
from typing import Any

from flint import fmpz_mpoly_ctx

from bandperm._arithmetic.rings import Element, ExactRing, Polynomials
from bandperm._base.errors import Declined
from bandperm._base.watching import watched
from bandperm._transfer.generating_function import Bivariate, Quotient, convolve, expand
from bandperm._transfer.path_sums import Tally


def over_denominator(ring: ExactRing, function: Quotient, denominator: Bivariate) -> Quotient:
    """The same function over this denominator, if it is one. It needs no gcd, so it serves every ring."""
    tally = Tally(ring, False)
    product = convolve(tally, *([*map(tally.make, side)] for side in (function.numerator, denominator)))
    series = expand(Quotient([*map(tally.listed, product)], function.denominator), tally, lambda c: c)
    # Past its numerator the series obeys the recurrence of Q, so this many zeros there are followed by zeros only.
    terms = [tally.listed(x) for x in watched(islice(series, len(product) + len(function.denominator)))]
    if any(not ring.is_zero(c) for term in terms[len(product) :] for c in term):
        raise Declined("its generating function has poles that the band's own lacks")
    while terms and all(map(ring.is_zero, terms[-1])):
        terms.pop()
    return Quotient(terms, denominator)


def in_lowest_terms(ring: ExactRing, function: Quotient) -> Quotient:
    """The ring is the integers, or polynomials over them."""
    context = fmpz_mpoly_ctx.get(("x", 2 + ring.variables), "lex")

    def monomials(c: Element) -> Any:
        return c.terms() if ring.variables else [((), c)]

    def joined(side: Bivariate) -> Any:
        entries = ((i, a, c) for i, term in enumerate(side) for a, c in enumerate(term) if c != 0)
        return context.from_dict({(i, a, *powers): x for i, a, c in entries for powers, x in monomials(c)})

    def element(terms: dict[Any, Any]) -> Element:
        return ring.context.from_dict(terms) if isinstance(ring, Polynomials) else ring(terms.get((), 0))

    def listed(polynomial: Any) -> Bivariate:
        in_z, in_t, *_ = polynomial.degrees()
        table: list[list[dict[Any, Any]]] = [[{} for _ in range(in_t + 1)] for _ in range(in_z + 1)]
        for (i, a, *powers), c in polynomial.terms():
            table[i][a][tuple(powers)] = c
        return [[*map(element, term)] for term in table]

    numerator, denominator = joined(function.numerator), joined(function.denominator)
    common = numerator.gcd(denominator)
    common *= common.coeffs()[-1]  # its constant term is ±1, as that of Q is 1
    return Quotient(listed(numerator / common), listed(denominator / common))
