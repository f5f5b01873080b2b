"""per / (b^n n!) = Σ_j r_j (n − j)!/n! in a number of terms that does not depend on n, with a bound.

The weights are divided by b, and S is the sum of their absolute values.

The tail. Each rook takes one of n rows, so |r_j| ≤ C(n, j) S^j, and term j is at most S^j/j!. Past term J
these fall by S/(J + 2) or faster, so the tail is at most S^(J+1)/(J + 1)! / (1 − S/(J + 2)).

The logarithm. R(x) has no zero for |x| ≤ 1/(4S): removing a row or column v from any part G of the board,
R(G)/R(G − v) = 1 + x Σ_u w_uv R(G − v − u)/R(G − v) is at least 1 − 2|x|S ≥ 1/2 in size, by induction.
R has at most n zeros, so the coefficient of x^j in log R is at most n(4S)^j. Dropping those past x^K
multiplies R by exp(−Δ), which changes its coefficients by at most those of exp(nSx)·(exp(|Δ|) − 1).
For j ≤ J, (n − j)!/n! ≤ y^j with y = 1/(n − J + 1). So the sum changes by at most

    exp(nSy) · (exp(n(4Sy)^(K+1)/(1 − 4Sy)) − 1).
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import arb

from bandperm._analytic.cluster_expansion import ShortBoards, operations
from bandperm._arithmetic.rings import Element, Ring
from bandperm._runtime.work import Work
from bandperm._transfer.board import Part

_MAX_TERMS = 10**15


@dataclass(frozen=True)
class Truncation:
    n: int
    terms: int  # J
    log_terms: int | None  # K, or None to walk the whole board
    polynomial_operations: float
    series_operations: float

    @property
    def scalar_operations(self) -> float:
        order = self.terms if self.log_terms is None else self.log_terms
        return self.polynomial_operations * (0.7 * order + 1) + self.loop_operations

    @property
    def loop_operations(self) -> float:
        """Those outside polynomials."""
        order = self.log_terms or 0
        return self.series_operations + self.terms * (2.0 + order) + order**2

    def error(self, size: Any) -> Any:
        """The bound, as a ball, for weights with S ≤ size."""
        n, terms = self.n, self.terms
        bound = arb(0)
        if size == 0:
            return bound
        if terms < n:
            bound += size ** (terms + 1) / arb(terms + 2).gamma() / _positive(1 - size / (terms + 2))
        if self.log_terms is not None and self.log_terms < terms:
            y = size / (n - terms + 1)
            bound += (n * y).exp() * (n * (4 * y) ** (self.log_terms + 1) / _positive(1 - 4 * y)).expm1()
        return bound


def _positive(ball: Any) -> Any:
    """So that a bound whose condition fails comes out infinite, not wrong."""
    return ball if ball > 0 else arb(0)


def truncation(
    parts: Sequence[Part], n: int, size: float, log_error: float, stable: bool = False
) -> Truncation:
    """The cheapest truncation for an error of about exp(log_error). Only `error` is relied on.

    `stable` avoids the logarithm where it would cancel many digits.
    """
    size = min(max(size, 1e-30), _MAX_TERMS)

    def is_enough(terms: int) -> bool:
        return terms > 1.01 * size and (terms + 1) * math.log(size) - math.lgamma(terms + 2) + 5 < log_error

    terms = min(n, max(1, bisect_left(range(10 * _MAX_TERMS), True, key=is_enough)))
    log_terms = terms
    log_y = math.log(size) - math.log(n - terms + 1)
    if log_y < -math.log(8):
        needed = (math.exp(math.log(n) + log_y) + math.log(n) + 2 - log_error) / -(log_y + math.log(4))
        log_terms = min(terms, max(1, int(needed)))
    ways = [Truncation(n, terms, None, *operations(parts))] if n < _MAX_TERMS else []
    if not ways or not stable or log_y < -math.log(8):
        ways.append(Truncation(n, terms, log_terms, *operations(parts, log_terms)))
    return min(ways, key=lambda way: way.scalar_operations)


def truncated_sum(
    ring: Ring,
    ratio: Callable[[int, int], Any],
    weights: Mapping[int, Element],
    parts: Sequence[Part],
    cut: Truncation,
    work: Work,
) -> Element:
    """`ratio` gives a quotient of integers as a scalar for the ring."""
    # With x/unit in place of x, the coefficients stay near S^j/j!, in the range of a float.
    unit = 1 << cut.n.bit_length()
    scaled = {place: weight * ratio(1, unit) for place, weight in weights.items()}
    if cut.log_terms is None:
        rooks = ShortBoards(ring, scaled, cut.terms, work).rooks(parts)
    else:
        g, _ = ShortBoards(ring, scaled, cut.log_terms, work).logarithm(parts)
        rooks = [ring.one]
        for j in range(1, cut.terms + 1):
            work.check()
            rooks.append(sum((a * b for a, b in zip(g[1:], reversed(rooks))), ring.zero) * ratio(1, j))
    total = rooks[cut.terms]
    for j in range(cut.terms - 1, -1, -1):
        total = total * ratio(unit, cut.n - j) + rooks[j]
    return total
