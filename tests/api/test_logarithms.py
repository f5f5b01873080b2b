"""`log_permanent`, against sums over all permutations in ball arithmetic."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from flint import arb, fmpz

import bandperm as bp
from bandperm._arithmetic.balls import precision


def by_definition(logs):
    logs = logs.T if len(logs) > len(logs.T) else logs
    chosen = (
        logs[range(len(logs)), columns] for columns in itertools.permutations(range(len(logs.T)), len(logs))
    )
    sums = [sum(map(Fraction, entries), Fraction(0)) for entries in chosen if np.isfinite(entries).all()]
    top = max(sums, default=None)
    return (
        -math.inf if top is None else float(top) + math.log(sum(math.exp(max(x - top, -800)) for x in sums))
    )


def near(expected):
    return pytest.approx(expected, rel=1e-10, abs=1e-10)


def odd_logs(seed):
    """Far from 0, widely spread, masked by −inf or by a huge number, and with rows that must take a bad column."""
    chance = np.random.default_rng(seed)
    shape = chance.integers(1, 6, 2) if seed % 2 else (5, 5)
    logs = chance.normal(size=shape) * chance.choice([1, 300, 1e4, 1e9])
    logs += chance.choice([0, -3000, 3000], (shape[0], 1)) + chance.choice([0, 0, -2e5], shape[1])
    logs[chance.random(shape) < chance.choice([0, 0.3, 0.6])] = chance.choice(
        [-math.inf, -1e9, -1e30, -1e300]
    )
    return logs


@pytest.mark.parametrize("seed", range(150))
def test_log_entries(seed):
    logs = odd_logs(seed)
    assert bp.log_permanent(logs, log_entries=True) == near(by_definition(logs))


def test_large_shifts_that_cancel_lose_nothing():
    logs = np.random.default_rng(0).integers(-64, 64, (6, 6)) / 64
    shifted = logs + np.array([3000, -3000, 2**40, -(2**40), 0, 0])[:, None] + [1e6, 0, 0, 0, 0, -1e6]
    assert bp.log_permanent(shifted.tolist(), log_entries=True) == near(by_definition(logs))
    assert bp.log_permanent([shifted, logs], log_entries=True) == near([by_definition(logs)] * 2)


def test_entries_far_below_a_float_count_where_many_paths_lead_through_them(monkeypatch):
    """Its corner closes a cycle through any of 2^(n−2) rising paths."""
    monkeypatch.setattr("bandperm._reductions.exponentials.IN_RANGE", 20)
    monkeypatch.setattr("bandperm._reductions.exponentials.NARROW", 20)
    n = 120
    logs = np.where(np.tri(n, dtype=bool).T, 0.0, -math.inf)
    logs[-1, 0] = -(n - 2) * math.log(2)
    assert bp.log_permanent(logs, log_entries=True) == near(math.log(2))


@pytest.mark.parametrize("shape", [(3, 3), (2, 4), (4, 2), (0, 3), (9, 9)])
def test_stacks(shape):
    chance = np.random.default_rng(1)
    stack = chance.random((2, 3, *shape)) * 10.0 ** chance.choice([-200, 0, 200], (2, 3, shape[0], 1))
    stack[0, 0] = 0
    exact = [bp.permanent([list(map(Fraction, row)) for row in x.tolist()]) for x in stack.reshape(6, *shape)]
    expected = np.reshape(
        [math.log(x.numerator) - math.log(x.denominator) if x else -math.inf for x in exact], (2, 3)
    )
    assert bp.log_permanent(stack) == near(expected)
    with np.errstate(divide="ignore"):
        assert bp.log_permanent(np.log(stack), log_entries=True) == near(expected)


def test_exact_entries_signs_and_repeats():
    assert bp.log_permanent([[10**400, -1], [-1, Fraction(1, 10**800)]]) == near(0)
    assert bp.log_permanent([[[1, 2], [3, 4]], [[10**30, 0], [0, 1]]]) == near(
        [math.log(10), 30 * math.log(10)]
    )
    assert bp.log_permanent([[1, -1], [1, 1]]) == bp.log_permanent([[1.0, 0], [1, 0]]) == -math.inf
    assert bp.log_permanent([[2, 1j], [-1j, 3]]) == near(math.log(7))
    assert bp.log_permanent([[0.5]], rows=[1000], columns=[1000]) == near(
        math.lgamma(1001) - 1000 * math.log(2)
    )
    assert bp.log_permanent([]) == 0


@pytest.mark.parametrize("method", [None, "sparse", "dense"])
def test_a_likelihood_far_below_a_float(method):
    matrix = np.random.default_rng(2).integers(1, 9, (12, 12))
    expected = math.log(bp.permanent(matrix)) - 12 * 900 * math.log(2)
    assert bp.log_permanent(matrix * 2.0**-900, method=method) == near(expected)
    with pytest.raises(bp.LimitError, match="log_permanent"):
        bp.permanent(matrix * 2.0**-900)


def test_bands():
    with precision(100):
        assert bp.log_permanent(bp.circulant([0]), 10**18) == near(float(arb(10**18 + 1).lgamma() - 1))
        tridiagonal = bp.toeplitz([1, 1, 1], offset=-1, background=0)
        assert bp.log_permanent(tridiagonal, 2000) == near(float(arb(fmpz.fib_ui(2001)).log()))
    assert bp.log_permanent(scipy.sparse.csr_array(tridiagonal.matrix(2000) / 8)) == near(
        bp.log_permanent(tridiagonal, 2000) - 2000 * math.log(8)
    )
    logs = bp.circulant([-3000, -2999.5], background=-3001)
    assert bp.log_permanent(logs, 6, log_entries=True) == near(by_definition(logs.matrix(6)))
    assert bp.log_permanent(bp.toeplitz([1], offset=1, background=0), 10**9) == -math.inf


@pytest.mark.parametrize(
    ("source", "log_entries", "words"),
    [
        ([[1, -2], [3, 4]], False, "-2"),
        ([[[1.0, 1], [1, 1]], [[1, -2], [3, 4]]], False, r"matrix \[1\].*-2"),
        ([[1j]], False, "real"),
        ([["a"]], False, "names"),
        ([[math.nan]], False, "NaN"),
        ([[0, math.nan]], True, "row 0, column 1 is nan"),
        ([[math.inf]], True, "inf"),
        ([[1j]], True, "real numbers"),
        ([["1"]], True, "real numbers"),
        ([[None]], True, "real numbers"),
        ([[1], [2, 3]], True, "row 1 has 2 entries"),
        (scipy.sparse.eye_array(2) * math.inf, True, "row 0, column 0 is inf"),
        (np.full((2, 2), -1e308), True, "so large"),
    ],
)
def test_bad_input(source, log_entries, words):
    with pytest.raises(bp.BandpermError, match=words):
        bp.log_permanent(source, log_entries=log_entries)


def test_a_refusal_names_bounds_for_nonnegative_matrices_only():
    matrix = np.random.default_rng(0).integers(1, 99, (60, 60))
    for source, is_named in ((matrix, True), (matrix * Fraction(1, 3), True), (matrix - 50, False)):
        with pytest.raises(bp.LimitError) as refusal:
            bp.permanent(source)
        assert all((word in str(refusal.value)) == is_named for word in ("--bounds", "--estimate", "--log"))


def test_the_command(run, tmp_path):
    (path := tmp_path / "a.csv").write_text("1e-400,0\n0,1\n")
    assert float(run("matrix", path, "--log").out) == near(-400 * math.log(10))
    assert float(run("value", "0,0", "-n", 6, "--log").out) == near(math.log(80))
    assert "--mod does not go with --log" in run("value", "0,0", "-n", 6, "--log", "--mod", 7).err
