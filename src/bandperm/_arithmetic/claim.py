"""A linear recurrence that somebody asserts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from flint import fmpq, fmpq_poly, fmpz_poly

from bandperm._arithmetic.ratios import whole


@dataclass(frozen=True)
class Claim:
    """Σ_i coefficients[i](n) · a(n − i) + Σ_r forcing[r](n) · r^n = 0, with integer polynomials.

    The author's own n is `offset` less than this one: for them the newest term may be a(n + 2).
    """

    coefficients: tuple[Any, ...]
    forcing: Mapping[Any, Any] = field(default_factory=dict)
    offset: int = 0
    start: int | None = None  # in the author's n
    undefined_at: frozenset[int] = frozenset()  # the author's n at which their form divides by 0
    initial: Mapping[int, Any] = field(default_factory=dict)  # terms that they state, by their index

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    @property
    def degree(self) -> int:
        return max(int(polynomial.degree()) for polynomial in self.coefficients)

    def shifted(self, shift: int) -> Claim:
        """The same assertion about b, where a(n) = b(n + shift)."""
        earlier = fmpz_poly([-shift, 1])
        moved = whole(
            [
                *(polynomial(earlier) for polynomial in self.coefficients),
                *(fmpq_poly(polynomial(earlier)) * base**-shift for base, polynomial in self.forcing.items()),
            ]
        )
        split = len(self.coefficients)
        forcing = dict(zip(self.forcing, moved[split:]))
        return replace(self, coefficients=tuple(moved[:split]), forcing=forcing, offset=self.offset + shift)

    def residual(self, n: int, terms: Mapping[int, Any]) -> Any:
        """The left side at n; None where a term or the author's form is undefined."""
        if n - self.offset in self.undefined_at:
            return None
        total = sum((polynomial(n) * base**n for base, polynomial in self.forcing.items()), fmpq(0))
        for lag, polynomial in enumerate(self.coefficients):
            if not polynomial.is_zero():
                if n - lag not in terms:
                    return None
                total += polynomial(n) * terms[n - lag]
        return total
