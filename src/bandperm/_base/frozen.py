"""FLINT's balls and polynomials as entries that can be compared, hashed and pickled, as a band's must."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import acb, arb, fmpq, fmpq_mpoly_ctx, fmpz_mpoly_ctx

Dyadic = tuple[int, int]  # a mantissa, and the exponent of 2


def dyadic_fraction(number: Dyadic) -> Fraction:
    return int(number[0]) * Fraction(2) ** int(number[1])


@dataclass(frozen=True, repr=False)
class FrozenBall:
    parts: tuple[
        tuple[Dyadic, Dyadic], ...
    ]  # midpoint and radius: of the real part, and of any imaginary part

    @classmethod
    def of(cls, ball: Any) -> "FrozenBall":
        def dyadic(point: Any) -> Dyadic:
            mantissa, exponent = point.man_exp()
            return int(mantissa), int(exponent)

        parts = (ball.real, ball.imag) if isinstance(ball, acb) else (ball,)
        return cls(tuple((dyadic(part.mid()), dyadic(part.rad())) for part in parts))

    def thawed(self) -> Any:
        parts = [arb(*part) for part in self.parts]
        return acb(*parts) if len(parts) == 2 else parts[0]

    def __repr__(self) -> str:
        return repr(self.thawed())


@dataclass(frozen=True, repr=False)
class FrozenPolynomial:
    names: tuple[str, ...]
    terms: tuple[tuple[tuple[int, ...], Fraction], ...]  # exponents and coefficient
    is_whole: bool

    @classmethod
    def of(cls, polynomial: Any) -> "FrozenPolynomial":
        terms = ((powers, fmpq(coefficient)) for powers, coefficient in polynomial.terms())
        return cls(
            tuple(polynomial.context().names()),
            tuple((tuple(map(int, powers)), Fraction(int(x.p), int(x.q))) for powers, x in terms),
            isinstance(polynomial.context(), fmpz_mpoly_ctx),
        )

    def thawed(self) -> Any:
        if self.is_whole:
            return fmpz_mpoly_ctx.get(self.names, "lex").from_dict({k: int(x) for k, x in self.terms})
        terms = {powers: fmpq(x.numerator, x.denominator) for powers, x in self.terms}
        return fmpq_mpoly_ctx.get(self.names, "lex").from_dict(terms)

    def __repr__(self) -> str:
        return repr(self.thawed())


def thawed(value: Any) -> Any:
    return value.thawed() if isinstance(value, FrozenBall | FrozenPolynomial) else value


def names_of(value: Any) -> tuple[str, ...]:
    if isinstance(value, FrozenPolynomial):
        return value.names
    return (value,) if isinstance(value, str) else ()
