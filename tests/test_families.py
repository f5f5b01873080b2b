"""Periodic diagonals, grids, extra columns, defects and indices, against their explicit matrices."""

import pickle
import re
from fractions import Fraction

import numpy as np
import oracles
import pytest
from flint import fmpz_poly
from oracles import random_family, small_indices, table_of

import bandperm as bp
from bandperm._base.band import first_index

ROOK = [(0, 1), (0, -1), (1, 0), (-1, 0)]


@pytest.mark.parametrize("seed", range(150))
def test_values(seed):
    band = random_family(seed)
    indices = small_indices(band)
    tables = [table_of(band, n) for n in indices]
    expected = list(map(oracles.permanent, tables))
    assert [band.matrix(n).tolist() for n in indices] == tables
    assert [bp.permanent(band, n) for n in indices] == expected == list(bp.sequence(band, indices))
    assert list(bp.sequence(band, indices[::-1], mod=12)) == [value % 12 for value in expected[::-1]]
    assert bp.rook_numbers(band, indices[-1]) == oracles.rook_numbers(tables[-1])
    assert pickle.loads(pickle.dumps(band)) == band == eval(repr(band), vars(bp).copy())


@pytest.mark.parametrize("seed", range(40))
def test_kinds_of_numbers(seed):
    band = random_family(seed, values=(Fraction(1, 2), 0, 3, "a"), backgrounds=(0, 1, Fraction(2, 3)))
    n = small_indices(band, 8)[-1]
    expected = oracles.permanent([[5 if x == "a" else x for x in row] for row in table_of(band, n)])
    value = bp.permanent(band, n)
    assert Fraction(str(value(5) if band.names else value)) == expected
    if band.names:
        assert bp.sweep(band, n, {"a": np.full(20, 5.0)}) == pytest.approx(float(expected), rel=1e-10)

    band = random_family(seed, values=(0.1, -2.5, 0.0, 1j), backgrounds=(0.0, 0.3))
    n = small_indices(band, 8)[-1]
    exact = oracles.permanent([list(map(oracles.exact, row)) for row in table_of(band, n)])
    assert bp.permanent(band, n) == pytest.approx(complex(exact.real, exact.imag), rel=1e-15)
    assert oracles.contains(bp.approximate(band, n), exact)


@pytest.mark.parametrize("seed", range(40))
def test_hits_of_a_family_and_of_its_matrix(seed):
    band = random_family(seed, values=(0, 0, 1), backgrounds=(1,))
    n = small_indices(band, 8)[-1]
    table = table_of(band, n)
    counts = fmpz_poly(1) * oracles.permanent([[fmpz_poly([x, 1 - x]) for x in row] for row in table])
    expected = [counts[j] for j in range(len(table) + 1)]
    assert bp.hit_counts(band, n) == expected == bp.hit_counts(table) == bp.hit_counts(band.matrix(n).T * 1.0)
    assert bp.permanent(band, n, hits=1) == counts[1] == bp.permanent(table, hits=1)
    assert bp.hit_counts(table, mod=7) == [int(count) % 7 for count in expected]


def test_known_counts():
    # Squares of the numbers of domino tilings: of the 3 x 4 board, and of the 4 x 4 torus.
    assert bp.permanent(bp.grid(3, ROOK), 4) == 11**2
    assert bp.permanent(bp.grid(4, ROOK, wrap="both"), 4) == 272**2


def test_indices_compose():
    band = bp.circulant([0, 0]).reindexed(step=2, shift=1).reindexed(step=3, shift=-1)
    assert bp.permanent(band, 2) == bp.permanent(bp.circulant([0, 0]), 11)


def test_a_weight_that_never_fits_still_gives_its_kind():
    assert bp.permanent(bp.grid(1, {(0, 0): 2, (0, 5): 0.5}), 3) == 8.0
    assert isinstance(bp.permanent(bp.grid(1, {(0, 0): 2, (0, 5): 0.5}), 3), float)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bp.toeplitz({0: []}), "empty period"),
        (lambda: bp.toeplitz([[0, 1]]), "mapping"),
        (lambda: bp.toeplitz({0: [0, None]}), "item of diagonal 0"),
        (lambda: bp.toeplitz({k: [0] + [1] * k for k in (96, 100, 102, 106)}), "period"),
        (lambda: bp.toeplitz([0], extra_columns=-1), "extra_columns"),
        (lambda: bp.grid(0, ROOK), "width"),
        (lambda: bp.grid(10**9, ROOK), "wide"),
        (lambda: bp.grid(3, [(0, 1, 2)]), "along, across"),
        (lambda: bp.grid(3, ROOK, wrap=True), "wrap"),
        (lambda: bp.grid(2, {(0, 1): 2, (0, -1): 3}, wrap="across"), "different weights"),
        (lambda: bp.permanent(bp.grid(2, {(1, 0): 2, (-1, 0): 3}, wrap="along"), 2), "from n = 3 on"),
        (lambda: bp.permanent(bp.circulant({0: [0, 2]}), 5), "reindexed"),
        (lambda: bp.sequence(bp.circulant({0: [0, 2]}), range(4, 10**9)), "reindexed"),
        (lambda: bp.sequence(bp.circulant({0: [0, 2]}), [4, 6, 8, 9]), "reindexed"),
        (lambda: bp.permanent(bp.circulant([0]).reindexed(shift=-3), 2), "negative.*n = 3"),
        (lambda: bp.circulant([0]).reindexed(step=0), "step"),
        (lambda: bp.permanent(bp.grid(2, ROOK).with_defects({(6, 0): 1}), 3), "outside.*n = 4"),
        (lambda: bp.hit_counts([[0, 2], [1, 1]]), "0 and 1"),
        (lambda: bp.hit_counts([[0, 0.5], [0.5, 0.5]]), "0 and 1"),
        (lambda: bp.paper.matrix("C", bp.circulant([0]).reindexed(shift=1), 4), "plain"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(bp.BandpermError, match=cause):
        call()


@pytest.mark.parametrize(
    "band",
    [
        bp.circulant([0]).reindexed(step=1000, shift=-5000),
        bp.grid(2, ROOK, background=2),
        bp.circulant({0: [0, 2, 3, 5, 7, 0, 0]}),
        bp.circulant([2, 3]).with_defects({(-1, 0): 7}),
    ],
    ids=str,
)
def test_a_refusal_names_a_size_in_the_bands_own_index(band, monkeypatch):
    monkeypatch.setattr("bandperm._planning.refusals._ADVICE_SECONDS", 3)
    with pytest.raises(bp.LimitError) as refusal:
        bp.permanent(band, 7 * 10**9, time_limit=5, workers=1)
    n = int(re.search(r"about (\d+) would work", str(refusal.value))[1])
    assert bp.explain(band, n, workers=1).seconds < 5 < bp.explain(band, 14 * n, workers=1).seconds


@pytest.mark.parametrize("seed", range(200))
def test_the_first_index(seed):
    band = random_family(seed)
    assert first_index(band) == max([0, *(n + 1 for n in range(20) if not band.has_size(n))])


def test_the_first_index_of_far_defects():
    assert first_index(bp.circulant([0]).with_defects({(10**9, 0): 2, (-(10**9), 0): 3})) == 2 * 10**9 + 1
    assert first_index(bp.circulant([0]).with_defects({(10**9, 0): 2, (-(10**9), 1): 3})) == 10**9 + 1
