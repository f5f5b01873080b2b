"""The boards of families, through each transfer row and as generating functions, against the explicit matrices."""

from itertools import islice

import oracles
import pytest
from oracles import random_family, small_indices, table_of
from routes import by_row

import bandperm as bp
from bandperm._api.problem import lowered_band
from bandperm._arithmetic.rooks import permanent_from_skips
from bandperm._runtime.work import Work
from bandperm._transfer.generating_function import band_function, expand, function_start
from bandperm._transfer.path_sums import Tally

ROWS = ("row by row", "power series", "bostan mori", "multimodular")


def long_indices(band):
    return [n for n in range(30) if band.has_size(n) and band.rows(n) <= 24]


def by_matrix(band, n, **options):
    return bp.permanent(table_of(band, n), **options)


@pytest.mark.parametrize("seed", range(160))
def test_each_row(seed):
    band = random_family(seed)
    indices = long_indices(band)
    expected = [by_matrix(band, n) for n in indices]
    assert by_row(ROWS[seed % 4], band, indices) == expected
    assert by_row(ROWS[seed // 4 % 4], band, indices[-1:], mod=720) == [expected[-1] % 720]
    n = small_indices(band)[-1]
    assert bp.rook_numbers(band, n, method="transfer") == oracles.rook_numbers(table_of(band, n))


@pytest.mark.parametrize("seed", range(160))
def test_generating_functions(seed):
    band = random_family(seed)
    lowered, listed = lowered_band(band)
    ring, pattern, index = lowered.ring, listed.trimmed(), (band.rows(1) - band.rows(0), band.rows(0))
    tally = Tally(ring, band.background == 0)
    sums = list(islice(expand(band_function(ring, pattern, Work(), *index), tally, lambda c: c), 30))
    compared = [n for n in long_indices(band) if n >= function_start(ring, pattern, *index)]
    values = [
        permanent_from_skips(tally.listed(sums[n]), pattern.background, pattern.spare) for n in compared
    ]
    assert len(compared) >= 2
    assert values == [by_matrix(band, n) for n in compared]


@pytest.mark.parametrize("shape", [bp.circulant, bp.toeplitz])
@pytest.mark.parametrize("offset", [-6, -1, 4])
@pytest.mark.parametrize("background", [0, 1])
def test_defects_far_from_the_band(shape, offset, background):
    defects = {(-1, 0): 7, (0, -1): 2, (5, 1): 3, (-4, -7): -1}
    band = shape([2, 3], offset=offset, background=background).with_defects(defects)
    assert list(bp.sequence(band, range(9, 30), method="transfer")) == [
        by_matrix(band, n) for n in range(9, 30)
    ]
