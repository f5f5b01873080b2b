"""SymPy values as polynomials in whatever is not a Gaussian rational in them, and back."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy
from flint import fmpz

from bandperm._arithmetic.rings import Element, Pair
from bandperm._base.frozen import FrozenPolynomial
from bandperm._base.gaussian import GaussianRational
from bandperm._base.kinds import Value
from bandperm._base.memory import require_memory
from bandperm._base.watching import watched


class SympyTerms:
    def __init__(self, values: Sequence[Value]) -> None:
        expressions = [_expression(value) for value in watched(values)]
        floats = {number for expression in expressions for number in expression.atoms(sympy.Float)}
        # Floats are computed with exactly, and rounded once at the end.
        self._digits = min((sympy.core.evalf.prec_to_dps(number._prec) for number in floats), default=None)
        exact = {number: sympy.Rational(number) for number in floats}
        split = [
            [_split(term) for term in sympy.Add.make_args(x.xreplace(exact))] for x in watched(expressions)
        ]
        self.generators = list(dict.fromkeys(g for terms in split for *_, powers in terms for g in powers))
        require_memory(10 * sum(map(len, split)) * len(self.generators), "a matrix with so many symbols")
        self.terms = [self._collected(terms) for terms in watched(split)]

    def _collected(self, terms: list[Any]) -> dict[tuple[int, ...], tuple[Fraction, Fraction]]:
        collected: dict[tuple[int, ...], GaussianRational] = {}
        for coefficient, powers in terms:
            exponents = tuple(powers.get(generator, 0) for generator in self.generators)
            collected[exponents] = coefficient + collected.get(exponents, 0)
        return {exponents: (total.real, total.imag) for exponents, total in collected.items()}

    def quotient(self, element: Element, divisor: fmpz) -> Any:
        is_pair = isinstance(element, Pair)
        parts = [(1, element.real), (sympy.I, element.imag)] if is_pair else [(1, element)]
        are_symbols = all(generator.is_Symbol for generator in self.generators)
        terms = []
        for unit, part in parts:
            for powers, coefficient in part.terms() if self.generators else [((), part)]:
                factors = (
                    generator ** int(power) for generator, power in zip(self.generators, powers) if power
                )
                term = sympy.Mul(unit, sympy.Rational(int(coefficient), int(divisor)), *factors)
                # Powers such as exp(iπ/4)^6 combine into numbers that the first pass leaves uncollected.
                terms.append(term if are_symbols else sympy.Mul(*sympy.Mul.make_args(term)))
        total = sympy.Add(*terms)
        return total if self._digits is None else total.evalf(self._digits)


def gaussian_rational(number: Any) -> Fraction | GaussianRational | None:
    """The number that this is as it stands, with a float taken exactly; None if it holds anything else."""
    exact = number.xreplace({x: sympy.Rational(x) for x in number.atoms(sympy.Float)})
    terms = [_split(term) for term in sympy.Add.make_args(exact)]
    if any(powers for _, powers in terms):
        return None
    total = sum((coefficient for coefficient, _ in terms), GaussianRational(0))
    return total if total.imag else Fraction(total.real)


def _expression(value: Value) -> Any:
    if isinstance(value, FrozenPolynomial):
        symbols = list(map(sympy.Symbol, value.names))
        terms = (sympy.Mul(sympy.Rational(x), *map(pow, symbols, powers)) for powers, x in value.terms)
        return sympy.Add(*terms)
    if isinstance(value, str):
        return sympy.Symbol(value)
    if isinstance(value, GaussianRational):
        return sympy.Rational(value.real) + sympy.I * sympy.Rational(value.imag)
    return sympy.sympify(value, strict=True)


def _split(term: Any) -> tuple[GaussianRational, dict[Any, int]]:
    """A product as its numeric coefficient and the positive powers of its other factors."""
    coefficient = GaussianRational(1)
    powers: dict[Any, int] = {}
    for factor in sympy.Mul.make_args(term):
        if factor.is_Rational:
            coefficient *= Fraction(int(factor.p), int(factor.q))
        elif factor is sympy.I:
            coefficient *= GaussianRational(0, 1)
        else:
            base, power = factor.as_base_exp()
            if not (power.is_Integer and power > 0):
                base, power = factor, 1
            powers[base] = powers.get(base, 0) + int(power)
    return coefficient, powers
