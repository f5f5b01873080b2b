"""Giant steps and periods, against plain steps, the word loop, the transfer matrix and known congruences."""

import math
import re
from concurrent.futures import ThreadPoolExecutor

import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from routes import by_row

import bandperm as bp
from bandperm._arithmetic.modular import coprime_parts
from bandperm._holonomic import giant_steps, periods
from bandperm._runtime.work import Work

PRIME, MERSENNE = 10**9 + 7, 2**61 - 1
DERANGEMENTS, ZEROS = bp.circulant([0]), bp.toeplitz([0, 0, 0])
BANDS = [
    bp.circulant([]),
    DERANGEMENTS,
    ZEROS,
    bp.circulant([2, 3, 5]),
    bp.toeplitz([4, -3], offset=2, background=-2),
    bp.circulant([2, 3, 5, 7]),
]


def by(variant, band, sizes, modulus, **options):
    return by_row(variant, band, sizes, Work(**options), mod=modulus)


@pytest.fixture
def short_blocks(monkeypatch):
    """Small sizes then take every turn that large ones do: doubling, several windows, remainders."""
    monkeypatch.setattr(giant_steps, "DIRECT_STEPS", 8)
    monkeypatch.setattr(giant_steps, "_MAX_BLOCK_WORDS", 8)
    monkeypatch.setattr(giant_steps, "_LEAST_BATCH", 5)


@settings(max_examples=50)
@given(
    oracles.bands(width=3).filter(lambda band: band.span < 3),
    st.lists(st.integers(10, 1500), min_size=1, max_size=4, unique=True).map(sorted),
    oracles.moduli,
)
def test_short_blocks_against_exact_values(short_blocks, band, sizes, modulus):
    if band.background % modulus:
        expected = [value % modulus for value in bp.sequence(band, sizes)]
        assert by("giant steps", band, sizes, modulus) == expected


@pytest.mark.parametrize("modulus", [MERSENNE, 2**64, 101, 11**2])
def test_every_size_alone_across_blocks_and_periods(short_blocks, modulus):
    band, sizes = bp.toeplitz([2, 5]), range(270)
    expected = [value % modulus for value in bp.sequence(band, sizes)]
    assert [by("giant steps", band, [n], modulus)[0] for n in sizes] == expected
    for step in (1, 8, 9):
        assert by("giant steps", band, sizes[::step], modulus) == expected[::step]


@pytest.mark.parametrize("band", BANDS, ids=str)
@pytest.mark.parametrize("modulus", [MERSENNE, 10007, 5003**2])
def test_against_the_word_loop(band, modulus):
    sizes = sorted({0, 5, 2**14 + 3, 10006, 10007, 10008, 4 * 10007 - 1, 9 * 5003 + 1, 2**16, 70_001})
    assert by("giant steps", band, sizes, modulus) == by("montgomery", band, sizes, modulus)


def test_a_long_modulus_that_cannot_be_factored():
    modulus = (2**521 - 1) * (2**607 - 1)
    assert coprime_parts(6 * modulus, 10**18) == [2, 3, modulus]
    assert by("giant steps", ZEROS, [9000], modulus) == [bp.permanent(ZEROS, 9000) % modulus]


@pytest.mark.parametrize("band", BANDS, ids=str)
@pytest.mark.parametrize("modulus", [5, 13**3, 2**64 * 97, 720720])
def test_periods_against_the_transfer_matrix(band, modulus):
    far = modulus * 10**12
    sizes = [far - 1, far, far + 1, 7 * far + 5]
    expected = by("bostan mori", band, sizes, modulus)
    assert by("coprime parts" if modulus > 13**3 else "giant steps", band, sizes, modulus) == expected


def test_a_wide_band():
    band = bp.toeplitz([0] * 5, offset=-1)
    assert by("giant steps", band, [10**18], 2 * 11**2) == by("bostan mori", band, [10**18], 2 * 11**2)


def derangements(n, modulus):
    """Σ (−1)^(n−j) · n(n−1)…(n−j+1), as far as the products do not vanish."""
    total, product = 0, 1
    while product:
        total, product, n = total + (-1) ** (n % 2) * product, product * n % modulus, n - 1
    return total % modulus


@pytest.mark.parametrize("modulus", [100_003**3, 2**70 * 100_003 * 100_019, 100_003**5, 30_011 * 100_003**2])
@pytest.mark.parametrize("n", [10**18, 10**400 + 1], ids=["10^18", "10^400 + 1"])
def test_composite_moduli_with_large_primes(n, modulus):
    assert bp.permanent(DERANGEMENTS, n, mod=modulus) == derangements(n, modulus)


def test_a_billion_steps():
    assert bp.permanent(DERANGEMENTS, 10**18, mod=PRIME) == 498443406
    assert bp.permanent(bp.circulant([]), PRIME - 1, mod=PRIME) == PRIME - 1  # Wilson's theorem


@pytest.mark.parametrize(
    ("values", "background", "modulus"),
    [
        ([212, 3, 5, 7], 1, 211**2),
        ([212, 3, 5, 224], 1, 211 * 223),
        ([2, 3, 5, 7], 211, 211**2 * 223),
        ([2, 3, 5, 7], 1, 2**5 * 3**4 * 211),
    ],
)
def test_a_prime_that_divides_the_leading_coefficient(values, background, modulus):
    band = bp.circulant(values, background=background)
    expected = by("bostan mori", band, [10**12], modulus)
    assert [bp.permanent(band, 10**12, mod=modulus, method="recurrence")] == expected


def test_another_system_where_such_a_prime_is_too_large_for_the_transfer_matrix():
    band, modulus = bp.toeplitz([PRIME + 1, 0, 1, 0]), PRIME**2
    assert by("giant steps", band, [4500], modulus) == [bp.permanent(band, 4500) % modulus]


def test_workers_change_nothing(monkeypatch):
    monkeypatch.setattr(periods, "GIANT_WORKERS_FROM_SECONDS", 0)
    sizes = [30_000, 10**6 + 1, 10**18]
    for modulus in (10007**2, 100_003):
        expected = by("giant steps", ZEROS, sizes, modulus, workers=1)
        with ThreadPoolExecutor(2) as executor:
            assert by("giant steps", ZEROS, sizes, modulus, workers=3, executor=executor) == expected


def test_progress_can_stop_the_work():
    def progress(done, total):
        if done > 0:
            raise KeyboardInterrupt(done / total)

    with pytest.raises(KeyboardInterrupt) as stop:
        bp.permanent(ZEROS, 10**11, mod=MERSENNE, workers=1, progress=progress)
    assert stop.value.args[0] < 0.1


def test_what_is_out_of_reach_is_refused_with_time_and_memory(monkeypatch):
    monkeypatch.setattr("bandperm._planning.refusals._ADVICE_SECONDS", 60)
    with pytest.raises(bp.LimitError, match=r"about [\d.]+ years and [\d.]+ .iB of memory") as refusal:
        bp.permanent(ZEROS, 10**18, mod=MERSENNE, workers=1)
    assert "giant steps" in str(refusal.value)
    suggested = re.search(r"about (\S+) would work", str(refusal.value))
    assert 11 < math.log10(float(suggested[1])) < 14


def test_short_memory_makes_the_blocks_shorter(monkeypatch):
    roomy = bp.explain(ZEROS, 10**12, mod=MERSENNE, workers=1)
    monkeypatch.setattr("bandperm._base.memory.available_bytes", lambda: 2**27)
    tight = bp.explain(ZEROS, 10**12, mod=MERSENNE, workers=1)
    assert tight.bytes < 2**27 < roomy.bytes
    assert tight.seconds > roomy.seconds
