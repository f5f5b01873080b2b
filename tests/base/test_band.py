import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import bands, defined_sizes, table_of

import bandperm as bp


@given(bands(), st.integers(0, 7))
def test_matrix(band, n):
    defined_sizes(band, [n])
    assert band.matrix(n).tolist() == table_of(band, n)


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        ([2], "int64"),
        ([2**63], "object"),
        ([0.5], "float64"),
        ([1j], "complex128"),
        ([Fraction(1, 3)], "object"),
    ],
)
def test_matrix_type(values, dtype):
    assert bp.circulant(values).matrix(2).dtype == dtype


def test_a_band_is_a_value():
    band = bp.circulant([2, "a"]).with_defects({(0, -1): Fraction(1, 2)})
    assert pickle.loads(pickle.dumps(band)) == band
    assert len({bp.circulant([2]), bp.circulant({0: np.int8(2)}), bp.circulant([2.0]), bp.toeplitz([2])}) == 3
    with pytest.raises(AttributeError):
        band.background = 2


def test_warns_where_the_band_vanishes_into_a_default_background(recwarn):
    bp.toeplitz([1, 1, 1], background=1)
    bp.circulant([])
    assert not recwarn
    with pytest.warns(UserWarning, match="all ones"):
        bp.toeplitz([1, 1, 1])


def test_diagonals_that_meet():
    assert list(bp.sequence(bp.circulant({0: 0, 5: 0}), range(1, 6))) == [0, 0, 1, 2, 44]
    with pytest.raises(bp.InputError, match=r"diagonals 0 and 2 meet.* 2 and 5.*n = 3"):
        bp.permanent(bp.circulant([2, 3, 5]), 2)
    with pytest.raises(bp.InputError, match="meet"):
        bp.sequence(bp.circulant({0: 2, 10**6: 3}), range(600_000, 10**6 + 5), mod=7)


def test_defects_that_do_not_fit():
    band = bp.circulant([2]).with_defects({(2, 0): 5, (-1, 0): 7})
    with pytest.raises(bp.InputError, match="outside"):
        band.matrix(2)
    with pytest.raises(bp.InputError, match=r"5.*n = 4|7.*n = 4"):
        band.matrix(3)


@pytest.mark.parametrize(
    "values",
    ["235", 7, {2, 3}, [None], [[1]], ["n"], ["i"], ["1/2"], ["a+b"], [float("nan")], [np.inf], {0.5: 1}],
)
def test_bad_values(values):
    with pytest.raises(bp.InputError):
        bp.circulant(values)


def test_a_matrix_too_large_to_hold():
    with pytest.raises(bp.LimitError):
        bp.circulant([2]).matrix(10**7)


def test_a_pickle_neither_holds_nor_restores_the_cached_identity():
    band = bp.circulant([2, 3])
    plain = pickle.dumps(band)
    assert {band} == {bp.circulant([2, 3])} and pickle.dumps(band) == plain
    loaded = object.__new__(type(band))
    loaded.__setstate__(vars(band) | {"_identity": ("fewer", "fields")})
    assert loaded == band and hash(loaded) == hash(band)
