"""The advice in a refusal works when it is followed."""

import random
import re
from contextlib import suppress
from fractions import Fraction as F
from itertools import islice

import pytest

import bandperm as bp
from bandperm._runtime.work import Work

LIMIT = 0.1
PATIENCE = 10  # seconds, for a busy machine


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """Estimates are held to the limit, while the clock is given room."""
    check = Work.check
    monkeypatch.setattr(Work, "check", lambda work: work.seconds_left > -PATIENCE or check(work))
    monkeypatch.setattr("bandperm._planning.refusals._ADVICE_SECONDS", 3)


def terms(band, n, **options):
    return list(islice(bp.sequence(band, range(n - 20, n + 1), **options), 1))


def random_call(chance):
    values = chance.choice([[0], [0, 1, 2, -3], [F(1, 997), F(2, 3), 0], [F(1, 2), -1, 1], ["a", 0]])
    diagonals = chance.choices(values, k=chance.randint(1, 3))
    band = chance.choice([bp.circulant, bp.toeplitz])(diagonals, background=chance.choice([0, 1, 1, 997]))
    options = {"time_limit": LIMIT, "workers": 1}
    function = chance.choice([bp.permanent, bp.permanent, bp.permanent, terms, bp.rook_numbers])
    if values == [0] and band.background == 1 and function is not bp.rook_numbers:
        function, more = chance.choice([(bp.hit_counts, {}), (function, {"hits": 2})])
        options |= more
    if chance.random() < 0.3:
        options["method"] = chance.choice(["transfer", "sparse"])
    elif "a" not in diagonals and chance.random() < 0.2:
        options["mod"] = 2**61 - 1
    return function, band, chance.choice([30000, 10**6 + 1, 10**9, 10**18 + 1]), options


def follow(advice, function, band, n, options):
    """True if this advice was tried."""
    if advice == "the default method":
        function(band, n, **options | {"method": None})
    elif advice.startswith("approximate"):
        bp.approximate(band, n, **options)
    elif found := re.search(r"mod=(\d+)", advice):
        function(band, n, **options, mod=int(found[1]))
    elif found := re.search(r"about (\d+) would work", advice):
        function(band, int(found[1]), **options)
    elif found := re.search(r"time_limit=(\d+)", advice):

        def stop(done, total):
            raise KeyboardInterrupt  # it has been accepted, which is all that a quick test can wait for

        with suppress(KeyboardInterrupt):
            function(band, n, **options | {"time_limit": int(found[1]), "progress": stop})
    else:
        assert advice == "a smaller n"
        return False
    return True


def test_advice_works():
    followed = set()
    for seed in range(20):
        function, band, n, options = random_call(random.Random(seed))
        try:
            function(band, n, **options)
        except bp.UnsupportedError:
            continue
        except bp.LimitError as refusal:
            for advice in str(refusal).partition(". Try ")[2].split(", or "):
                if follow(advice, function, band, n, options):
                    followed.add(advice[:5])
    assert followed >= {"the d", "appro", "a res", "a sma", "a hig"}


@pytest.mark.parametrize(("value", "modulus"), [(0, 997), (F(1, 997), 991)])
def test_the_modulus_is_named(value, modulus):
    with pytest.raises(bp.LimitError, match=f"small modulus, such as mod={modulus} "):
        bp.permanent(bp.circulant([value]), 10**18)
    assert 0 <= bp.permanent(bp.circulant([value]), 10**18, mod=modulus) < modulus
