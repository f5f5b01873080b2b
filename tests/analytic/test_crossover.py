"""`crossover`, against closed forms, published check values and the permanents at finite sizes."""

import math
import pickle
import random
from dataclasses import replace
from fractions import Fraction as F

import flint
import numpy as np
import pytest

import bandperm as bp
from bandperm._base.band import mapped
from bandperm._costs import perron as costs

SQUARE = [(0, 1), (0, -1), (1, 0), (-1, 0)]


def circulant(values):
    return bp.circulant(values, background=0)


def toeplitz(values, **options):
    return bp.toeplitz(values, background=0, **options)


def close(expected, tolerance=1e-10):
    return pytest.approx(expected, abs=tolerance, rel=0)


def finite_logarithm(band, beta, n):
    """ln per, with β/N added to the matrix itself."""
    added = F(beta) / band.rows(n)
    ball = bp.approximate(replace(mapped(lambda x: x + added, band), background=added), n, digits=20)
    with flint.ctx.workprec(80):
        return float(ball.log())


def extrapolated(band, beta, indices):
    """The slope f of ln per = f·N + a·ln N + b + c/N + d/N²."""
    rows = np.array([band.rows(n) for n in indices], float)
    columns = np.column_stack([rows, np.log(rows), rows**0, 1 / rows, 1 / rows**2])
    return np.linalg.solve(columns, [finite_logarithm(band, beta, n) for n in indices])[0]


def test_the_check_values():
    found = bp.crossover(circulant([0.5, 1, 0.5]), [0, 1, 3])
    assert found.log_per_site == close([0.1882264065, 0.2392640132, 0.6476181766])
    assert found.fraction == close([0, 0.18849, 0.54751], 5e-6)
    assert found.critical == close(2 - math.sqrt(2), 1e-13)


@pytest.mark.parametrize("beta", [0, 1, 2, 2 + 1e-9, 3, 1e300])
def test_one_diagonal(beta):
    """λ = 2 + x, wherever the diagonal lies."""
    fraction = 1 - 2 / max(beta, 2)
    for band in (circulant([2]), circulant({10**30: 2}), toeplitz([2])):
        found = bp.crossover(band, beta)
        assert (found.fraction, found.critical) == close((fraction, 2))
        assert found.log_per_site == close(math.log(max(beta, 2)) - fraction)


def test_no_diagonal_leaves_the_factorial():
    found = bp.crossover(circulant([]), [0, 1e-300, 5])
    assert found.log_per_site == close([-math.inf, math.log(1e-300) - 1, math.log(5) - 1])
    assert (list(found.fraction), found.critical) == (close([0, 1, 1]), 0)


@pytest.mark.parametrize("beta", [1e-300, 1e-20, 1e-9, 1e-3, 1, 100])
def test_tied_sectors(beta):
    """For (1, 1), λ = 1 + x/2 + √(x + x²/4) and λ′/λ = 1/√(x² + 4x), so β²τ² + 4βτ = β²."""
    fraction = beta / (2 + math.hypot(2, beta))
    x, found = beta * fraction, bp.crossover(circulant([1, 1]), beta)
    assert (found.critical, found.fraction) == (0, close(fraction))
    assert 0 <= found.log_per_site == close(math.log1p(x / 2 + math.sqrt(x + x * x / 4)) - fraction, 1e-12)


@pytest.mark.parametrize("gap", [1, 1e-3, 1e-9])
def test_a_near_tie_has_a_small_critical_value(gap):
    """For (a, b) with a > b, λ = a + x·a/(a − b) + O(x²)."""
    assert bp.crossover(circulant([1 + gap, 1]), 1).critical == close(gap, 1e-13)


@pytest.mark.parametrize(
    ("band", "beta"),
    [
        (circulant([2, 3, 5]), 20),
        (circulant([1, 5, 1]), 1),  # below the critical value
        (circulant([1, 1, 1, 1]), 4),  # tied
        (circulant({0: 1, 1: 2, 4: 1}), 6),
        (circulant({0: 1, 2: 2, 6: 1}), 6),
        (toeplitz([1, 2], offset=1), 8),  # the band alone has the permanent 0
        (toeplitz([1, 9]), 1),  # the background lets it change its sector
        (toeplitz([1, 2, 1], offset=-1, extra_columns=2), 7),
        (circulant([1, 2]).with_defects({(0, 0): 0, (-1, 2): 9}), 7),
        (circulant({0: [1, 0], 1: [2, 3], 2: [0, 1]}), 9),
        (toeplitz({0: [1, 0], 2: [3, 0]}), 5),  # half of the rows are empty
        (bp.grid(2, SQUARE), 6),
    ],
    ids=repr,
)
def test_the_limit_of_finite_permanents(band, beta):
    indices = [n // band.width for n in (160, 200, 240, 280, 320)]
    assert bp.crossover(band, beta).log_per_site == close(extrapolated(band, beta, indices), 2e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_fraction_is_the_slope_and_leaves_0_at_the_critical_value(seed):
    """By the envelope theorem, τ = d(ln per / N) / d ln β."""
    chance, period = random.Random(seed), 1 + seed % 3
    band = circulant({d: [chance.uniform(0.1, 3) for _ in range(period)] for d in range(2 + seed % 4)})
    critical = bp.crossover(band, []).critical
    factors = np.array([1 - 1e-6, 1 + 1e-3, 3 * math.exp(-1e-4), 3, 3 * math.exp(1e-4)])
    found = bp.crossover(band, critical * factors)
    assert found.fraction[0] == 0 < found.fraction[1] < 1e-3
    assert found.fraction[3] == close((found.log_per_site[4] - found.log_per_site[2]) / 2e-4, 1e-8)
    rate = bp.growth(band.reindexed(step=period)).rate
    assert found.log_per_site[0] == close(math.log(rate) / period)


@pytest.mark.parametrize(
    "band",
    [
        toeplitz([1, 9]),
        toeplitz([1, 2], offset=1),
        toeplitz({-1: 2, 1: 3}),
        toeplitz({-1: 2, 1: 3}).reindexed(step=2, shift=1),  # these sizes have no matching
        toeplitz([3, 1, 4, 1, 5, 9, 2, 6, 5], offset=-3),
        toeplitz({-6: 1, 0: 2, 3: 5}),
        circulant([1, 9]).with_defects({(0, 1): 0}),
        bp.grid(4, SQUARE),
    ],
    ids=repr,
)
def test_without_a_background_the_ends_count(band):
    first, second = (bp.permanent(band, n) for n in (600, 1200))
    expected = (
        (math.log(second) - math.log(first)) / (band.rows(1200) - band.rows(600)) if first else -math.inf
    )
    found = bp.crossover(band, 0)
    assert (found.log_per_site, found.fraction) == (close(expected), 0)


@pytest.mark.parametrize("scale", [F(10) ** 300, F(10) ** -300])
def test_a_common_factor_only_adds_its_logarithm(scale):
    plain, found = (bp.crossover(circulant([x, 2 * x, x / 3]), 7 * x) for x in (F(1), scale))
    assert found.log_per_site == close(plain.log_per_site + math.log(scale))
    assert (found.fraction, found.critical / scale) == close((plain.fraction, plain.critical))


def test_values_far_apart():
    """Beside 1, the others and their products are nothing, so this is one diagonal."""
    found = bp.crossover(circulant([F(1, 10**500), 1e-200, 1, 5e-324]), [F(1, 10**400), 2, 10**400])
    assert found.log_per_site == close([0, math.log(2) - 0.5, 400 * math.log(10) - 1])
    assert (*found.fraction, found.critical) == close((0, 0.5, 1, 1))


def test_a_wide_band_is_the_same_by_all_linear_solvers(monkeypatch):
    band, found = circulant({d: math.exp(-abs(d) / 2) for d in range(-3, 5)}), []
    for dense, factored in ((0, 0), (0, 128), (128, 128)):
        monkeypatch.setattr(costs, "DENSE_STATES", dense)
        monkeypatch.setattr(costs, "FACTORED_STATES", factored)
        result = bp.crossover(band, 3)
        found.append((result.log_per_site, result.fraction, result.critical))
    assert found[1:] == [close(found[0])] * 2


def test_arrays_keep_their_shape_and_results_pickle():
    band, betas, reports = circulant([1, 3]), np.array([[9, 0, 2.5], [1, 9, 4]]), []
    found = pickle.loads(pickle.dumps(bp.crossover(band, betas, progress=lambda *x: reports.append(x))))
    assert reports == sorted(reports) and reports[-1][0] == reports[-1][1]
    for index, beta in np.ndenumerate(betas):
        single = bp.crossover(band, beta)
        assert {type(x) for x in vars(single).values()} == {float}
        assert (found.log_per_site[index], found.fraction[index]) == close(
            (single.log_per_site, single.fraction)
        )


@pytest.mark.parametrize(
    ("band", "beta", "error", "words"),
    [
        *((circulant([1, 2]), x, bp.InputError, "beta") for x in (-1, math.nan, math.inf, 1j, "1", np.str_("a"), None)),
        *((circulant([1, 2]), x, bp.InputError, "beta") for x in ([1, -1e-300], [[1], [2, 3]], np.array([math.nan]))),
        *((circulant([1, x]), 1, bp.InputError, "≥ 0") for x in (-1, 1j)),
        (circulant([1, 2]).with_defects({(0, 0): -1}), 1, bp.InputError, "≥ 0"),
        (bp.circulant([2, 3]), 1, bp.InputError, "background=0"),
        ([[1, 2], [3, 4]], 1, bp.InputError, "band"),
        (circulant([1, "a"]), 1, bp.UnsupportedError, "names"),
        (circulant([1] * 40), 1, bp.LimitError, "states"),
        (circulant([10**400]), 1, bp.LimitError, "no float holds"),
    ],
)  # fmt: skip
def test_bad_input(band, beta, error, words):
    with pytest.raises(error, match=words):
        bp.crossover(band, beta)
