"""A linear recurrence or a generating function that somebody asserts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from flint import fmpq, fmpq_poly, fmpz, fmpz_poly, nmod_poly

from bandperm._arithmetic.modular import symmetric
from bandperm._arithmetic.ratios import Ratio, whole
from bandperm._base.errors import LimitError
from bandperm._base.memory import require_memory
from bandperm._costs.machine import multiplication_seconds
from bandperm._costs.proofs import GCD_PRODUCTS
from bandperm._runtime.work import Work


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

    def shifted(self, shift: int, work: Work) -> Claim:
        """The same assertion about b, where a(n) = b(n + shift)."""
        scales = [fmpq(1)] * len(self.coefficients) + [
            rational_power(base, -shift, work) for base in self.forcing
        ]
        polynomials, moved = (*self.coefficients, *self.forcing.values()), []
        bits = sum(scale.height_bits() for scale in scales[len(self.coefficients) :])
        require_arithmetic(bits * sum(map(len, polynomials)), work, "shifting the claim")
        for polynomial, scale in zip(polynomials, scales):
            work.check()
            moved.append(fmpq_poly(polynomial(fmpz_poly([-shift, 1]))) * scale)
        moved = whole(moved)
        split = len(self.coefficients)
        forcing = dict(zip(self.forcing, moved[split:]))
        return replace(self, coefficients=tuple(moved[:split]), forcing=forcing, offset=self.offset + shift)

    def residual(self, n: int, terms: Mapping[int, Any], work: Work) -> Any:
        """The left side at n; None where a term or the author's form is undefined."""
        if n - self.offset in self.undefined_at:
            return None
        degree = max(map(len, (*self.coefficients, *self.forcing.values()))) - 1
        require_arithmetic(degree * n.bit_length(), work, "the claim at so large an n", degree)
        total = sum((p(n) * rational_power(base, n, work) for base, p in self.forcing.items()), fmpq(0))
        for lag, polynomial in enumerate(self.coefficients):
            if not polynomial.is_zero():
                if n - lag not in terms:
                    return None
                work.check()
                total += polynomial(n) * terms[n - lag]
        return total


@dataclass(frozen=True)
class FunctionClaim:
    """The coefficient of x^n is a(n), from `start` on or else from the first that is not 0."""

    function: Ratio  # without a pole at 0
    start: int | None = None


def rational_power(base: Any, n: int, work: Work) -> Any:
    if abs(base) == 1:
        return base ** (n % 2)
    require_arithmetic(abs(n) * base.height_bits(), work, "the power r^n at so large an n")
    return base**n


def require_arithmetic(bits: int, work: Work, what: str, products: int = GCD_PRODUCTS) -> None:
    """FLINT can be neither interrupted nor refused memory."""
    work.check()
    if bits > 10**5:
        require_memory(bits, what)
        if products * multiplication_seconds(bits) > work.seconds_left:
            raise LimitError(f"{what} would run past the time limit of {work.time_limit:g} s")


def integer_roots(polynomial: Any, work: Work) -> list[int]:
    """By Hensel lifting, since factoring can take minutes, in one call."""
    simple = polynomial // polynomial.gcd(polynomial.derivative())
    prime = 2**31
    while True:
        prime += 1
        if fmpz(prime).is_prime():
            image = nmod_poly(simple.coeffs(), prime)
            if image.degree() == simple.degree() and image.gcd(image.derivative()) == 1:
                break
    x, roots = nmod_poly([0, 1], prime), []
    for residue, _ in image.gcd(x.pow_mod(prime, image) - x).roots() if image.degree() else ():
        root, modulus = symmetric(int(residue), prime), prime
        inverse = int(1 / image.derivative()(residue))
        # No root exceeds twice the height (Cauchy), and a nonzero one divides the constant term.
        while (root and simple[0] % root) or simple(root) != 0:
            work.check()
            if modulus.bit_length() > simple.height_bits() + 3:
                break
            modulus *= modulus
            root = symmetric(root - _value(simple, root, modulus, work) * inverse, modulus)
            inverse = inverse * (2 - _value(simple.derivative(), root, modulus, work) * inverse) % modulus
        else:
            roots.append(root)
    return sorted(roots)


def _value(polynomial: Any, x: int, modulus: int, work: Work) -> int:
    total = fmpz(0)
    for coefficient in reversed(polynomial.coeffs()):
        work.check()
        total = (total * x + coefficient) % modulus
    return int(total)
