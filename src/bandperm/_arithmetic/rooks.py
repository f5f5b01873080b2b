"""What follows from the rook numbers r_j of W, for a matrix b·J + W with m rows and n ≥ m columns.

A permutation takes j of its entries from W and the rest from the background, so

    per = Σ_j r_j · b^(m−j) · (n−j)! / (n−m)!.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from operator import mul

from flint import fmpz

from bandperm._arithmetic.rings import INTEGERS, Element, Ring, coefficients


def permanent_from_skips(skips: Sequence[Element], background: Element, spare_columns: int) -> Element:
    """L[P] for P = Σ skips[a] t^a, where skips[a] = r_(m−a) and L[t^a] = b^a (a + n − m)! / (n − m)!."""
    total = background * 0
    for a in range(len(skips) - 1, -1, -1):
        total = total * (background * (a + 1 + spare_columns)) + skips[a]
    return total


def rooks_with_background(
    rooks: Sequence[Element], background: Element, spare_columns: int, check: Callable[[], None]
) -> list[Element]:
    """The rook numbers of b·J + W. Beside j rooks on W, i more stand on the free rows and columns."""
    rows = len(rooks) - 1
    totals = list(rooks)
    if background != 0:
        for j, term in enumerate(rooks):
            check()
            for i in range(1, rows - j + 1):
                term = term * (background * ((rows - j - i + 1) * (rows + spare_columns - j - i + 1))) / i
                totals[j + i] = totals[j + i] + term
    return totals


def hits_from_rooks(rooks: Sequence[Element], ring: Ring, spare: int) -> list[Element]:
    """Permutations by the number of zeros used, from the rook numbers of W = −1 on the zeros.

    With x in place of each zero, W is multiplied by 1 − x, and the permanent is the hit polynomial,
    Σ_j r_j (1 − x)^j (n − j)!/(n − m)!.
    """
    factorials = accumulate(range(spare + 1, spare + len(rooks)), mul, initial=ring.one)
    weighted = [ring(int(count)) * factorial for count, factorial in zip(reversed(rooks), factorials)]
    polynomial, shift = ring.polynomial(weighted[::-1]), ring.polynomial([1, -1])
    composed = polynomial(shift) if ring is INTEGERS else polynomial.compose(shift)
    return coefficients(ring, composed, len(rooks))


def hit_count(rooks: Sequence[Element], hits: int, ring: Ring, spare: int) -> Element:
    """One entry of `hits_from_rooks`: (−1)^hits Σ_j C(j, hits) r_j (n − j)!/(n − m)!."""
    total, binomial = ring.zero, fmpz(1)
    for j in range(hits, len(rooks)):
        total = total * (len(rooks) - j + spare) + ring(binomial * int(rooks[j]))
        binomial = binomial * (j + 1) // (j + 1 - hits)
    return -total if hits % 2 else total
