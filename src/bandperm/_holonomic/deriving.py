"""A recurrence from the first linear dependency among F, θF, θ²F, …. It is proved by its derivation."""

from collections.abc import Sequence
from typing import Any

from flint import fmpz_poly

from bandperm._arithmetic.ratios import whole
from bandperm._holonomic.hermite import Reduction
from bandperm._runtime.work import Work
from bandperm._tasks.claim import Claim


def derive(reduction: Reduction, work: Work) -> tuple[Claim, list[Any]]:
    """A recurrence for the coefficients of F, and its left side at n = 0, 1, …, which is 0 after those listed.

    Terms of negative index count as 0.
    """
    width = reduction.dimension + 1
    # A row is a combination of the θ^g F in the basis, times the denominator, then its multipliers.
    pivots: list[tuple[int, list[Any]]] = []
    for g, vector in enumerate(reduction.vectors()):
        multipliers = [fmpz_poly()] * width
        multipliers[g] = reduction.denominator * reduction.step**g
        row = _primitive(vector + multipliers)
        for column, pivot in pivots:
            work.check()
            if row[column] != 0:
                common = row[column].gcd(pivot[column])
                mine, theirs = row[column] // common, pivot[column] // common
                row = _primitive([x * theirs - y * mine for x, y in zip(row, pivot)])
        columns = [column for column in range(1, width) if row[column] != 0]
        if not columns:
            return _recurrence(row[width : width + g + 1], row[0])
        pivots.append((min(columns, key=lambda column: row[column].degree()), row))
        work.reached(len(pivots) ** 3 / width**3)
    raise AssertionError("the vectors never end")


def _primitive(row: Sequence[Any]) -> list[Any]:
    common = fmpz_poly()
    for entry in sorted(row, key=lambda entry: entry.degree()):
        common = common.gcd(entry)
    return [entry // common for entry in row]


def _recurrence(operator: list[Any], right: Any) -> tuple[Claim, list[Any]]:
    """From Σ operator[g](z) θ^g F = right(z): z^i θ^g takes a(n) to (n − i)^g a(n − i)."""
    # The left side is a power series, so `right` has every factor z that the operator has.
    while all(polynomial[0] == 0 for polynomial in operator):
        operator, right = [polynomial.right_shift(1) for polynomial in operator], right.right_shift(1)
    order = max(polynomial.degree() for polynomial in operator)
    coefficients = [
        fmpz_poly([polynomial[lag] for polynomial in operator])(fmpz_poly([-lag, 1]))
        for lag in range(order + 1)
    ]
    sign = 1 if coefficients[0].leading_coefficient() > 0 else -1
    *coefficients, right = whole([sign * polynomial for polynomial in (*coefficients, right)])
    return Claim(tuple(coefficients)), right.coeffs()
