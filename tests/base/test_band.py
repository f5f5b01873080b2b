import pickle
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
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


ONES = [
    1,
    True,
    1.0,
    1 + 0j,
    Fraction(1),
    bp.GaussianRational(1),
    flint.arb(1),
    sympy.Float(1),
    mpmath.mpf(1),
]


@pytest.mark.parametrize("one", [*ONES, flint.fmpz_mpoly_ctx.get(("a",), "lex").constant(1)], ids=type)
def test_a_band_that_vanishes_into_the_default_background_is_refused(one):
    for build in (bp.toeplitz, bp.circulant):
        for values in ([one, 1, one], {0: [1, one], 2: one}):
            with pytest.raises(bp.InputError, match="background="):
                build(values)


def test_a_band_of_ones_with_its_background(run):
    assert bp.permanent(bp.toeplitz([1, 1, 1], offset=-1, background=0), 6) == 13  # a Fibonacci number
    assert bp.permanent(bp.toeplitz([1, 1, 1], background=1), 6) == bp.permanent(bp.circulant([]), 6) == 720
    words = "value", "1,1,1", "--toeplitz", "--offset", -1, "-n", 6
    refused = run(*words)
    assert (refused.status, refused.out) == (2, "") and "--background 0" in refused.err
    assert run(*words, "--background", 0).out == "13\n"


def test_a_series_gives_its_labels():
    assert bp.toeplitz(pd.Series({1: 5, -1: 2, 0: 3})) == bp.toeplitz([2, 3, 5], offset=-1)
    assert bp.circulant(pd.Series([2, 3, 5, 7])[::2]) == bp.circulant({0: 2, 2: 5})
    assert bp.toeplitz(pd.Series([2, 3, 5]), offset=-1) == bp.toeplitz([2, 3, 5], offset=-1)
    assert bp.toeplitz({0: pd.Series([2, 3])}) == bp.toeplitz({0: [2, 3]})
    pairs = {(0, 1): 2, (1, 0): 3}
    assert bp.grid(2, pd.Series(pairs)) == bp.grid(2, pairs)
    assert bp.toeplitz([0]).with_defects(pd.Series(pairs)) == bp.toeplitz([0]).with_defects(pairs)


@pytest.mark.parametrize(
    ("values", "offset"),
    [
        (pd.Series([2, 3], index=["-1", "0"]), 0),
        (pd.Series([2, 3], index=[4, 4]), 0),
        (pd.Series([2, 3], index=[4, 5]), -1),
        ({0: pd.Series([2, 3], index=[1, 0])}, 0),
        (pd.DataFrame([[2, 3, 5]]), 0),
    ],
)
def test_labels_are_never_ignored(values, offset):
    with pytest.raises(bp.InputError):
        bp.toeplitz(values, offset=offset)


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
