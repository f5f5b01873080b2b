"""Floats keep their promised accuracy where roundings line up."""

from fractions import Fraction
from itertools import islice

import numpy as np
import pytest

import bandperm as bp
from benchmarks.floats import hard_matrices, relative_error


@pytest.mark.parametrize("noise", [0, 1e-30, 1e-17])
def test_a_nearly_diagonal_matrix_that_cancels(noise):
    matrix = np.diag([0, 0] + [0.95] * 18) + noise * (1 - np.eye(20))
    matrix[:2, :2] = [[0.4, 1.8], [1.3, -5.849993]]
    a, b, c, d = map(Fraction, matrix[:2, :2].flat)
    expected = float((a * d + b * c) * Fraction(0.95) ** 18)
    assert bp.permanent(matrix) == pytest.approx(expected, rel=1e-10, abs=0)
    assert bp.permanents([matrix])[0] == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("sizes", [range(5, 9), range(9, 17)], ids=str)
def test_structured_matrices(sizes):
    assert max(map(relative_error, islice(hard_matrices(1, sizes), 120))) < 1e-10
