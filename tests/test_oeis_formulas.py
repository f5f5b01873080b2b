"""The published terms of matrices that a formula gives."""

from fractions import Fraction

import pytest
from conftest import reference_cases

import bandperm as bp
from benchmarks.formulas import EXTENDED, matrix_of

SECONDS = 0.05


@pytest.mark.parametrize("case", reference_cases("formulas.json"))
def test_terms(case, request):
    """`--all` checks those too that take longer."""
    checked = 0
    for n, term in case["terms"].items():
        matrix = matrix_of(case["id"], int(n))
        if not request.config.getoption("--all") and bp.explain(matrix).seconds > SECONDS:
            break
        assert Fraction(bp.permanent(matrix)).numerator == int(term)
        checked += 1
    assert checked >= 9
    assert EXTENDED.get(case["id"], [case["largest_n"]])[0] == case["largest_n"]
